"""The audit, and the greedy result's distance to the optimum."""

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
import pandas as pd

from revenue_index.arrays import Days, Floats
from revenue_index.errors import expect
from revenue_index.index.result import Result
from revenue_index.markets.shapes import Valuation
from revenue_index.parallel import Progress, map_threads
from revenue_index.verification.audit import audit
from revenue_index.verification.mix_optimum import optimal_mix
from revenue_index.verification.optimum import optimal_pass

# Fixed, so that each solver sees the same run of days on any number of cores.
_DAYS_PER_TASK = 128
# Per MWh of battery: what the solver's tolerances can amount to.
_SLACK_EUR_PER_MWH = 1e-4
COLUMNS = ["day", "battery", "market", "greedy_eur", "optimum_eur"]


@dataclass(frozen=True, eq=False)
class Verification:
    """`daily` has the columns of verification.csv. `failures` has a row for each failed check."""

    daily: pd.DataFrame
    failures: pd.DataFrame

    @property
    def passed(self) -> bool:
        return bool(self.failures.empty)

    @cached_property
    def summary(self) -> pd.DataFrame:
        return shares_of_optimum(self.daily)

    def worst_days(self, count: int = 5) -> pd.DataFrame:
        """The days on which the greedy result falls furthest short."""
        table = self.daily.assign(shortfall_eur=self.daily["optimum_eur"] - self.daily["greedy_eur"])
        return table[table["shortfall_eur"] >= 0.005].nlargest(count, "shortfall_eur").reset_index(drop=True)


def shares_of_optimum(daily: pd.DataFrame) -> pd.DataFrame:
    """Both sums and their ratio, by battery and market."""
    groups = daily.groupby(["battery", "market"], sort=False)
    table = groups.agg(days=("day", "size"), greedy_eur=("greedy_eur", "sum"), optimum_eur=("optimum_eur", "sum"))
    table["share_of_optimum"] = table["greedy_eur"] / table["optimum_eur"].where(table["optimum_eur"] > 1e-6)
    return table.reset_index()


def verify(result: Result, *, threads: int | None = None, progress: Progress | None = None) -> Verification:
    """Audit the result, and solve each day of each wholesale pass, and of the mix, exactly.

    Both figures are revenue less ageing [EUR], for the whole battery and before the capture rate.

    Parameters
    ----------
    result : Result
        From `compute`.
    threads : int, optional
        By default one for each core.
    progress : callable, optional
        Takes the units of work done and their total.

    Examples
    --------
    >>> ri.verify(ri.compute(ri.generate_prices(), "2h2c", "mix", last_day="2025-01-07")).passed
    True
    """
    expect(result, Result, "compute(prices)")
    tasks = [
        (battery, series, valuation.days[first : first + _DAYS_PER_TASK])
        for battery in result.settings.batteries
        for market in result.markets
        if (valuation := result.valuations.get((battery, market)))
        for series in optimised_series(market, valuation)
        for first in range(0, len(valuation.days), _DAYS_PER_TASK)
    ]
    parts = list(map_threads(partial(_compare, result), tasks, threads, progress))
    empty = pd.DataFrame({name: np.empty(0, "datetime64[s]" if name == "day" else float) for name in COLUMNS})
    daily = pd.concat(parts or [empty], ignore_index=True)

    energy_mwh = daily["battery"].map({name: each.energy_mwh for name, each in result.settings.batteries.items()})
    beaten = daily.assign(check="above the optimum", excess=daily["greedy_eur"] - daily["optimum_eur"])
    failures = audit(result)
    beaten = beaten.loc[beaten["excess"] > _SLACK_EUR_PER_MWH * energy_mwh, failures.columns]
    found = [table for table in (failures, beaten) if len(table)]
    return Verification(daily, pd.concat(found or [failures], ignore_index=True))


def optimised_series(market: str, valuation: Valuation) -> list[str]:
    """Those that have an optimum: a market that chooses its uses as a whole, and otherwise each pass."""
    if valuation.follows_rule:
        return []
    return [market] if valuation.uses else list(valuation.passes)


def against_optimum(result: Result, battery: str, series: str, days: Days) -> tuple[Floats, Floats]:
    """By day, the greedy and the best revenue less ageing, in EUR."""
    if greedy := result.passes.get((battery, series)):
        return greedy.on(days).net_eur(), optimal_pass(greedy.on(days)).net_eur()
    greedy_mix = Valuation({name: stage.on(days) for name, stage in result.valuations[battery, series].chosen.items()})
    return greedy_mix.net_eur(), optimal_mix(result, battery, series, days).net_eur


def _compare(result: Result, task: tuple[str, str, Days]) -> pd.DataFrame:
    battery, series, days = task
    values = (days.astype("datetime64[s]"), battery, series, *against_optimum(result, battery, series, days))
    return pd.DataFrame(dict(zip(COLUMNS, values, strict=True)))
