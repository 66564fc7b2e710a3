"""Running the backtest on a user's own forecasts and bids."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import pandas as pd

from revenue_index import calendar, display
from revenue_index.arrays import Days
from revenue_index.calendar import DayLike
from revenue_index.catalogue import BACKTEST
from revenue_index.config import Settings
from revenue_index.config.settings import Batteries, with_batteries
from revenue_index.errors import NothingToValueError, RevenueIndexError
from revenue_index.index.compute import compute_days, compute_inputs, days_to_value, describe_coverage, markets_to_value
from revenue_index.index.result import Result
from revenue_index.markets.backtest import with_own_inputs
from revenue_index.markets.valuation import absent_marginal_notice, inputs_on, priced_days
from revenue_index.notices import Notice, texts
from revenue_index.prices.model import Prices
from revenue_index.prices.own_inputs import OwnInputs
from revenue_index.studies.own_backtest.inputs import Source, as_own_inputs, choose_sources, read_sources
from revenue_index.studies.own_backtest.notices import Given, hindsight_notices, left_out_days, level_notices
from revenue_index.studies.own_backtest.tables import MIX, daily_table, gain_table, yearly_table
from revenue_index.verification.audit import audit

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class OwnBacktest:
    """What `backtest` returns. All amounts are in EUR per MW installed, and cover the same days."""

    daily: pd.DataFrame  # the columns of backtest.csv
    yearly: pd.DataFrame  # by battery, year and strategy, with the stages and the share of bids accepted
    gain: pd.DataFrame  # by battery: the gain over the backtest before and after ageing, with a verdict
    gaps: pd.DataFrame  # the days that are left out, and why
    notices: tuple[Notice, ...]
    inputs: tuple[str, ...]  # what was given, such as "da forecast"
    prices: Prices
    settings: Settings
    # It holds the user's values as those of the market `backtest`, so it must never be written as a result.
    _result: Result = field(kw_only=True)

    def __repr__(self) -> str:
        days = self._result.days
        prices = ", generated prices" if self.prices.generated else ""
        return f"<Backtest of your {', '.join(self.inputs)} in {self.prices.zone}, {days[0]} to {days[-1]}{prices}>"

    def _repr_html_(self) -> str:
        return display.to_html(self)

    @property
    def warnings(self) -> tuple[str, ...]:
        """Return what a reader of these figures should know, such as signs of hindsight and the days left out."""
        return texts(self.notices)

    def schedule(self, battery: str, day: DayLike | None = None) -> pd.DataFrame:
        """Return the trading schedule of your plan at the real prices, as `Result.schedule` does."""
        return self._result.schedule(battery, f"{BACKTEST}_trading", day)

    def uses(self, battery: str, day: DayLike | None = None) -> pd.DataFrame:
        """Return each block's use in your plan, and the FCR and aFRR that it offers [MW], as `Result.uses` does."""
        return self._result.uses(battery, BACKTEST, day)

    def plot(self, *, ax: "Axes | None" = None) -> "Axes":
        """Plot each battery's gain over the backtest as it adds up.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            By default, those of a new figure.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> ten = lambda starts, known: [[10, 10]] * len(starts)
        >>> ri.backtest(ri.generate_prices(), bids=ten, batteries="2h2c", last_day="2025-01-31").plot().get_ylabel()
        'kEUR/MW'
        """
        return display.plot(self, ax)


def backtest(
    prices: Prices,
    forecasts: Mapping[str, Source] | None = None,
    bids: Source | None = None,
    batteries: Batteries = None,
    *,
    settings: Settings | None = None,
    first_day: DayLike | None = None,
    last_day: DayLike | None = None,
    timezone: str | None = None,
    threads: int | None = None,
) -> OwnBacktest:
    """Run the backtest on your own forecasts or bids, and set it beside the simple rule and the mix.

    Each input is a file, a pandas object as for `make_prices`, or a function `f(starts, known)`. A function is called
    once for each day, in order. `starts` holds the starts of the day's products, and `known` the `Prices` that were
    public at 08:00 on the day before. It returns a price for each start (for aFRR two: up, then down), or None to
    leave the day out.

    Parameters
    ----------
    prices : Prices
    forecasts : mapping, optional
        By market: the traded one [EUR/MWh], "fcr" [EUR/MW per block] and "afrr" [EUR/MW per hour]. A market without a
        forecast expects the day before's prices.
    bids : path, DataFrame or function, optional
        The aFRR bids for each block and direction [EUR/MW per hour], in place of an aFRR forecast.
    batteries : batteries by name, or names, optional
        By default, all batteries of `settings`.
    settings : Settings, optional
    first_day, last_day : day, optional
        Both included. By default, all days with a backtest.
    timezone : str, optional
        Of a pandas object's times, if they have none.
    threads : int, optional
        By default one for each core.

    Returns
    -------
    OwnBacktest
        With the tables `daily`, `yearly`, `gain` and `gaps`, and `warnings`.

    Raises
    ------
    InputError
        If an input cannot be read or used, or a function fails or returns the wrong shape.

    Examples
    --------
    >>> def last_marginal(starts, known):
    ...     return known.table("afrr_marginal").tail(6).drop(columns="start")
    >>> tested = ri.backtest(ri.generate_prices(), bids=last_marginal, batteries="2h2c", last_day="2025-03-31")
    >>> tested.yearly[["year", "strategy", "days"]].tail(3).to_numpy().tolist()
    [['all', 'own', 89], ['all', 'backtest', 89], ['all', 'mix', 89]]
    """
    settings = with_batteries(settings, batteries)
    _check_has_backtest(prices, settings)
    sources = choose_sources(forecasts, bids, settings, prices.bidding_zone)
    span = days_to_value(prices, [BACKTEST], settings, first_day, last_day)
    backtest_days = calendar.common_days(priced_days(prices, BACKTEST, settings), span)

    given, reading_notices = read_sources(sources, prices, backtest_days, settings, timezone)
    days = _covered_days(given, backtest_days, reading_notices)
    gaps, gap_notices = left_out_days(given, prices, settings, span, backtest_days)

    own = _compute_own(prices, as_own_inputs(given), settings, days, threads)
    baseline = compute_days(prices, settings, [MIX, BACKTEST], days, threads)

    doubts = [*hindsight_notices(given, prices, days), *level_notices(given, prices, days)]
    notices = [*doubts, *reading_notices, *gap_notices, *baseline.notices]
    return OwnBacktest(
        daily=daily_table(own, baseline),
        yearly=yearly_table(own, baseline),
        gain=gain_table(own, baseline),
        gaps=gaps,
        notices=tuple(notices),
        inputs=tuple(role.name for role in given),
        prices=baseline.used_prices,
        settings=settings,
        _result=own,
    )


def _check_has_backtest(prices: Prices, settings: Settings) -> None:
    """Refuse a zone without reserves, and prices without the marginal ones."""
    markets_to_value(prices, BACKTEST, settings)
    notice = absent_marginal_notice(prices, BACKTEST, settings)
    if notice:
        raise NothingToValueError(notice)


def _covered_days(given: Given, backtest_days: Days, reading_notices: list[Notice]) -> Days:
    """Find the backtest's days that every input covers, and refuse to go on without any."""
    days = backtest_days
    for covered in given.values():
        days = calendar.common_days(days, covered.days)
    if len(days):
        return days

    coverage = [describe_coverage(role.name, covered) for role, covered in given.items()]
    coverage.append(f"{BACKTEST}: {calendar.describe_days(backtest_days, 2)}")
    problem = f"no day has both a backtest and all that was given ({'; '.join(coverage)})."
    remedy = "Give whole days among those of the backtest."
    raise NothingToValueError(problem, remedy, code="no_day_covered", causes=tuple(reading_notices))


def _compute_own(prices: Prices, own: OwnInputs, settings: Settings, days: Days, threads: int | None) -> Result:
    """Plan on the user's inputs, settle the plans, and audit them."""
    inputs = with_own_inputs(inputs_on(prices, BACKTEST, settings, days), own)
    result = compute_inputs(prices, settings, {BACKTEST: inputs}, days, threads)

    failures = audit(result, own)
    if len(failures):
        first = failures.iloc[0]
        problem = f"the plan for {first['battery']} on {first['day']:%Y-%m-%d} fails the audit of its {first['check']}."
        raise RevenueIndexError(problem, "This is a fault of revenue-index; please report it.", code="audit_failed")
    return result
