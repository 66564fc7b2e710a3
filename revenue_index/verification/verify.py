"""The audit, and the greedy result's distance to the optimum."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd

from revenue_index import calendar
from revenue_index.arrays import Days, Floats
from revenue_index.catalogue import SERIES
from revenue_index.errors import expect
from revenue_index.index.result import Result
from revenue_index.markets import wholesale
from revenue_index.markets.optimum import DAYS_PER_RUN
from revenue_index.markets.shapes import Pass, Valuation
from revenue_index.markets.valuation import inputs_on, value
from revenue_index.notices import Notice, texts
from revenue_index.optimise.search_limit import daily_limit_notices
from revenue_index.parallel import Progress, map_threads
from revenue_index.verification.audit import audit

# Per MWh of battery: what the solver's tolerances can amount to.
_SLACK_EUR_PER_MWH = 1e-4
_HALF_A_CENT = 0.005
# A share of an optimum below this, in EUR, would be noise.
_SMALLEST_OPTIMUM_EUR = 1e-6
COLUMNS = ["day", "battery", "market", "greedy_eur", "optimum_eur"]


@dataclass(frozen=True, eq=False)
class Verification:
    """`daily` has the columns of verification.csv. `failures` has a row for each failed check.

    On a day on which the solver stopped at its limit, `optimum_eur` is its bound, and `warnings` gives the gap.
    """

    daily: pd.DataFrame
    failures: pd.DataFrame
    notices: tuple[Notice, ...] = ()

    @property
    def warnings(self) -> tuple[str, ...]:
        """Return the notices as text."""
        return texts(self.notices)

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
        return table[table["shortfall_eur"] >= _HALF_A_CENT].nlargest(count, "shortfall_eur").reset_index(drop=True)


class _Comparison(NamedTuple):
    """One unit of work: a run of days to solve for one battery and series."""

    battery: str
    series: str
    days: Days


class DayValues(NamedTuple):
    """Each day's revenue less ageing."""

    greedy_eur: Floats  # the result's own
    optimum_eur: Floats  # the solver's bound, where it stopped at its limit
    gap_eur: Floats  # from the best schedule found to that bound


def shares_of_optimum(daily: pd.DataFrame) -> pd.DataFrame:
    """Sum the greedy values and the optima, with their ratio, by battery and market."""
    groups = daily.groupby(["battery", "market"], sort=False)
    table = groups.agg(days=("day", "size"), greedy_eur=("greedy_eur", "sum"), optimum_eur=("optimum_eur", "sum"))
    optimum_eur = table["optimum_eur"].where(table["optimum_eur"] > _SMALLEST_OPTIMUM_EUR)
    table["share_of_optimum"] = table["greedy_eur"] / optimum_eur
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
    comparisons = list(_comparisons(result))
    parts = list(map_threads(partial(_compare, result), comparisons, threads, progress))
    failures = audit(result)
    if not parts:
        empty = {name: np.empty(0, "datetime64[s]" if name == "day" else float) for name in COLUMNS}
        return Verification(pd.DataFrame(empty), failures)

    with_gaps = pd.concat(parts, ignore_index=True)
    daily = with_gaps[COLUMNS]
    too_good = _above_the_optimum(result, daily)[failures.columns]
    if failures.empty and not too_good.empty:
        failures = too_good.reset_index(drop=True)
    elif not too_good.empty:
        failures = pd.concat([failures, too_good], ignore_index=True)
    return Verification(daily, failures, tuple(bound_notices(with_gaps)))


def _comparisons(result: Result) -> Iterator[_Comparison]:
    """Split the work into runs of days, for each battery and each series that has an optimum."""
    for battery, market in product(result.settings.batteries, result.markets):
        valuation = result.valuations.get((battery, market))
        if valuation is None:
            continue
        for series in optimised_series(market, valuation):
            for first in range(0, len(valuation.days), DAYS_PER_RUN):
                yield _Comparison(battery, series, valuation.days[first : first + DAYS_PER_RUN])


def _compare(result: Result, comparison: _Comparison) -> pd.DataFrame:
    """Build the rows of verification.csv for one battery, series and run of days, each with its gap."""
    battery, series, days = comparison
    keys = {"day": days.astype("datetime64[s]"), "battery": battery, "market": series}
    return pd.DataFrame(keys | against_optimum(result, battery, series, days)._asdict())


def bound_notices(daily: pd.DataFrame) -> Iterator[Notice]:
    """Warn of the days whose optimum is only a bound. `daily` has the columns of verification.csv, and `gap_eur`."""
    stopped = daily[daily["gap_eur"] > 0]
    for (battery, series), rows in stopped.groupby(["battery", "market"], sort=False):
        gap_eur = rows["gap_eur"].to_numpy()
        yield from daily_limit_notices(
            f"the optimum of {battery} in {series}",
            calendar.as_days(rows["day"]),
            gap_eur,
            rows["optimum_eur"].to_numpy() - gap_eur,
            market=SERIES[series].name,
            postscripts=("That bound stands in for the optimum.",),
        )


def _above_the_optimum(result: Result, daily: pd.DataFrame) -> pd.DataFrame:
    """Find the days on which the result beats the optimum, which only a fault can cause."""
    energy_mwh = np.array([result.settings.batteries[name].energy_mwh for name in daily["battery"].tolist()])
    excess = daily["greedy_eur"].to_numpy() - daily["optimum_eur"].to_numpy()
    is_above = excess > _SLACK_EUR_PER_MWH * energy_mwh
    return daily.assign(check="above the optimum", excess=excess)[is_above]


def optimised_series(market: str, valuation: Valuation) -> list[str]:
    """List the series that have an optimum: a market that chooses its uses as a whole, or else each pass."""
    if valuation.follows_rule:
        return []
    return [market] if valuation.uses else list(valuation.passes)


def against_optimum(result: Result, battery: str, series: str, days: Days) -> DayValues:
    """Compute each day's revenue less ageing in EUR: the result's own, and the most that any schedule can earn."""
    if (battery, series) in result.passes:
        schedule = result.passes[battery, series].on(days)
        greedy = Valuation({series: schedule})
        best = Valuation({series: optimal_pass(schedule)})
    else:
        stages = result.valuations[battery, series].chosen
        greedy = Valuation({name: stage.on(days) for name, stage in stages.items()})
        best = optimal_valuation(result, battery, series, days)

    gap_eur = best.gap_eur()
    return DayValues(greedy.net_eur(), best.net_eur() + gap_eur, gap_eur)


def optimal_pass(schedule: Pass) -> Pass:
    """Solve the same pass for its best schedule. Earlier flows stay as they are."""
    return wholesale.trade(schedule.products, schedule.limits, schedule.base_mwh, exact=True)


def optimal_valuation(result: Result, battery: str, market: str, days: Days) -> Valuation:
    """Value one of the result's batteries and markets exactly, on some of its days."""
    inputs = inputs_on(result.prices, market, result.settings, days)
    return value(market, inputs, result.settings.batteries[battery], result.settings, exact=True)
