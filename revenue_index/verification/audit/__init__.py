"""An independent check of every schedule and value, with one module for each kind of market.

Nothing here comes from `markets`: limits are derived again from the settings, and revenue from the raw
prices, so that a fault there cannot hide itself. Only the schedules and values under test are taken over.
"""

from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd

from revenue_index.catalogue import MARKETS, for_kind
from revenue_index.index.result import Result
from revenue_index.verification.audit import activation, backtest, mix, reserves, spread, stack, wholesale
from revenue_index.verification.audit.evidence import Evidence, Finding

_ENERGY_SLACK = 1e-7  # of the battery's energy; the kernel's own 1e-9 adds up over a day's trades
_MONEY_SLACK_EUR_PER_MW = 1e-5
COLUMNS = ["day", "battery", "market", "check", "excess"]

AUDITS: dict[str, Callable[[Evidence], Iterator[Finding]]] = {
    "wholesale": wholesale.check,
    "reserve": reserves.check,
    "stack": stack.check,
    "mix": mix.check,
    "spread": spread.check,
    "activation": activation.check,
    "backtest": backtest.check,
}


def audit(result: Result) -> pd.DataFrame:
    """Return a row for each failed check. Its `excess` is in MWh or products, or in EUR/MW for revenue."""
    rows = []
    for name, battery in result.settings.batteries.items():
        for market in result.markets:
            for series, check, days, excess in _findings(Evidence(result, name, MARKETS[market])):
                slack = _MONEY_SLACK_EUR_PER_MW if check == "revenue" else _ENERGY_SLACK * battery.energy_mwh
                failed = ~(excess <= slack)  # so that NaN fails too
                rows += [(day, name, series, check, by) for day, by in zip(days[failed], excess[failed], strict=True)]
    return pd.DataFrame(rows, columns=COLUMNS)


def _findings(evidence: Evidence) -> Iterator[Finding]:
    market = evidence.market
    check = for_kind(AUDITS, market.kind, "audit")
    if not len(evidence.days):
        yield from (evidence.revenue(series, np.empty(0)) for series in (market.name, *market.stage_names))
        return
    yield from check(evidence)
    if market.stages:
        stages_eur = (
            np.sum([evidence.stated(stage) for stage in market.stage_names], axis=0) * evidence.battery.power_mw
        )
        yield evidence.revenue(market.name, stages_eur[evidence.rows])
