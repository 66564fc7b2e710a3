"""An independent check of every schedule and value, with one module for each kind of market.

Nothing here comes from `markets`: limits are derived again from the settings, and revenue from the raw
prices, so that a fault there cannot hide itself. Only the schedules and values under test are taken over.
"""

from collections.abc import Callable, Iterator
from itertools import product

import numpy as np
import pandas as pd

from revenue_index.catalogue import MARKETS, for_kind
from revenue_index.index.result import Result
from revenue_index.prices.own_inputs import NO_OWN_INPUTS, OwnInputs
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


def audit(result: Result, own: OwnInputs = NO_OWN_INPUTS) -> pd.DataFrame:
    """Run all checks, and return a row for each failure. Its `excess` is in MWh or products, or EUR/MW for revenue.

    `own` holds the user's forecasts and bids, if the backtest was planned on any.
    """
    rows = []
    for name, market in product(result.settings.batteries, result.markets):
        evidence = Evidence(result, name, MARKETS[market], own)
        for finding in _findings(evidence):
            failed = ~(finding.excess <= _slack(finding, evidence))  # so that NaN fails too
            for day, excess in zip(finding.days[failed], finding.excess[failed], strict=True):
                rows.append((day, name, finding.series, finding.check, excess))
    return pd.DataFrame(rows, columns=COLUMNS)


def _slack(finding: Finding, evidence: Evidence) -> float:
    """Return the excess that rounding can explain."""
    if finding.check == "revenue":
        return _MONEY_SLACK_EUR_PER_MW
    return _ENERGY_SLACK * evidence.battery.energy_mwh


def _findings(evidence: Evidence) -> Iterator[Finding]:
    """Run the checks of the market's kind, and check that its stages add up to it."""
    market = evidence.market
    check = for_kind(AUDITS, market.kind, "audit")
    if not len(evidence.days):
        # Without prices, no series may have a value.
        for series in (market.name, *market.stage_names):
            yield evidence.revenue(series, np.empty(0))
        return

    yield from check(evidence)
    if market.stages:
        stages_eur_per_mw = np.sum([evidence.stated(stage) for stage in market.stage_names], axis=0)
        yield evidence.revenue(market.name, stages_eur_per_mw[evidence.rows] * evidence.battery.power_mw)
