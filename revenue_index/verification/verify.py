"""The audit, and the greedy result's distance to the optimum."""

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
import pandas as pd

from revenue_index.arrays import Days, Floats
from revenue_index.errors import expect
from revenue_index.index.result import Result
from revenue_index.markets import wholesale
from revenue_index.markets.optimum import DAYS_PER_RUN
from revenue_index.markets.shapes import Pass, Valuation
from revenue_index.markets.valuation import inputs_on, value
from revenue_index.parallel import Progress, map_threads
from revenue_index.verification.audit import audit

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
        """Return whether no check failed."""
        return bool(self.failures.empty)

    @cached_property
    def summary(self) -> pd.DataFrame:
        """Return the result's and the optimum's sums and their ratio, by battery and market."""
        return shares_of_optimum(self.daily)

    def worst_days(self, count: int = 5) -> pd.DataFrame:
        """Return the days on which the greedy result falls furthest short."""
        table = self.daily.assign(shortfall_eur=self.daily["optimum_eur"] - self.daily["greedy_eur"])
        return table[table["shortfall_eur"] >= 0.005].nlargest(count, "shortfall_eur").reset_index(drop=True)


def shares_of_optimum(daily: pd.DataFrame) -> pd.DataFrame:
    """Return both sums and their ratio, by battery and market."""
    groups = daily.groupby(["battery", "market"], sort=False)
    table = groups.agg(days=("day", "size"), greedy_eur=("greedy_eur", "sum"), optimum_eur=("optimum_eur", "sum"))
    table["share_of_optimum"] = table["greedy_eur"] / table["optimum_eur"].where(table["optimum_eur"] > 1e-6)
    return table.reset_index()


def verify(result: Result, *, threads: int | None = None, progress: Progress | None = None) -> Verification:
    """Audit the result, solve each day of each pass and of the mix exactly, and return the findings.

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
        (battery, series, valuation.days[first : first + DAYS_PER_RUN])
        for battery in result.settings.batteries
        for market in result.markets
        if (valuation := result.valuations.get((battery, market)))
        for series in optimised_series(market, valuation)
        for first in range(0, len(valuation.days), DAYS_PER_RUN)
    ]
    parts = list(map_threads(partial(_compare, result), tasks, threads, progress))
    failures = audit(result)
    if not parts:
        empty = {name: np.empty(0, "datetime64[s]" if name == "day" else float) for name in COLUMNS}
        return Verification(pd.DataFrame(empty), failures)
    daily = pd.concat(parts, ignore_index=True)

    energy_mwh = np.array([result.settings.batteries[name].energy_mwh for name in daily["battery"].tolist()])
    excess = daily["greedy_eur"].to_numpy() - daily["optimum_eur"].to_numpy()
    if (is_beaten := excess > _SLACK_EUR_PER_MWH * energy_mwh).any():
        beaten = daily.assign(check="above the optimum", excess=excess).loc[is_beaten, failures.columns]
        failures = pd.concat([table for table in (failures, beaten) if len(table)], ignore_index=True)
    return Verification(daily, failures)


def optimised_series(market: str, valuation: Valuation) -> list[str]:
    """Return the series that have an optimum: a market that chooses its uses as a whole, or else each pass."""
    if valuation.follows_rule:
        return []
    return [market] if valuation.uses else list(valuation.passes)


def against_optimum(result: Result, battery: str, series: str, days: Days) -> tuple[Floats, Floats]:
    """Return each day's revenue less ageing in EUR: the result's own, and the best."""
    if own := result.passes.get((battery, series)):
        return own.on(days).net_eur(), optimal_pass(own.on(days)).net_eur()
    own_mix = Valuation({name: stage.on(days) for name, stage in result.valuations[battery, series].chosen.items()})
    return own_mix.net_eur(), optimal_valuation(result, battery, series, days).net_eur()


def optimal_pass(done: Pass) -> Pass:
    """Return the same pass with the best schedule. Earlier flows stay as they are."""
    return wholesale.trade(done.products, done.limits, done.base_mwh, exact=True)


def optimal_valuation(result: Result, battery: str, market: str, days: Days) -> Valuation:
    """Return the exact valuation of one of the result's batteries and markets, on some of its days."""
    inputs = inputs_on(result.prices, market, result.settings, days)
    return value(market, inputs, result.settings.batteries[battery], result.settings, exact=True)


def _compare(result: Result, task: tuple[str, str, Days]) -> pd.DataFrame:
    """Return the rows of verification.csv for one battery, series and run of days."""
    battery, series, days = task
    values = (days.astype("datetime64[s]"), battery, series, *against_optimum(result, battery, series, days))
    return pd.DataFrame(dict(zip(COLUMNS, values, strict=True)))
