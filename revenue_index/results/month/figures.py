"""All figures of one month's report, computed once for its page, its workbook and its slides."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from revenue_index.catalogue import BACKTEST, MARKETS, headline_market
from revenue_index.results.month.changes import MarketMonth, MonthRank, market_month, rank_month
from revenue_index.results.month.dates import Month
from revenue_index.results.month.history import ZoneHistory
from revenue_index.results.month.indicators import Indicator, activity_indicators, market_indicators

_BEST_DAYS = 3


@dataclass(frozen=True)
class DayRevenue:
    """One day of the headline, in EUR/MW."""

    day: date
    eur_per_mw: float
    by_stage: dict[str, float]  # a market without stages is its own only stage
    backtest_eur_per_mw: float | None


@dataclass(frozen=True)
class ShownMarket:
    """A market that the report shows in full."""

    result: MarketMonth
    rank: MonthRank | None
    activity: list[Indicator]


@dataclass(frozen=True)
class MonthFigures:
    """One zone's month. It holds plain values only, so that its `repr` changes whenever its report would."""

    month: Month
    battery: str
    headline: ShownMarket
    backtest: ShownMarket | None  # beside the market that it plans like
    prices: list[Indicator]
    days: list[DayRevenue]  # those that have a value
    results: dict[str, dict[str, MarketMonth]]  # by battery and market

    @property
    def market(self) -> str:
        """Return the headline's market."""
        return self.headline.result.market

    @property
    def shown(self) -> list[ShownMarket]:
        """List the headline, and the backtest if it stands beside it."""
        return [self.headline, self.backtest] if self.backtest else [self.headline]

    @property
    def shown_markets(self) -> list[str]:
        """List the names of the markets that are shown in full."""
        return [shown.result.market for shown in self.shown]

    @property
    def stages(self) -> list[str]:
        """List the series that the days are split into."""
        return list(self.days[0].by_stage)

    @property
    def markets(self) -> list[str]:
        """List the markets in which any battery has a value: the shown ones first."""
        with_values = [market for market in MARKETS if any(market in results for results in self.results.values())]
        return list(dict.fromkeys([*self.shown_markets, *with_values]))

    def batteries_that_fit(self, most: int) -> list[str]:
        """Choose at most so many batteries, in their order. The report's own is always among them."""
        others = [battery for battery in self.results if battery != self.battery]
        return [battery for battery in self.results if battery not in others[most - 1 :]]

    @property
    def best_and_worst_days(self) -> dict[str, DayRevenue]:
        """Pick the three best days and the worst, by what to call them. Equal days go by their dates."""
        best_first = sorted(self.days, key=lambda day: -day.eur_per_mw)
        picked = dict(zip(("Best", "Second", "Third"), best_first, strict=False))
        if len(best_first) > _BEST_DAYS:
            picked["Worst"] = best_first[-1]
        return picked

    @property
    def backtest_share(self) -> float | None:
        """Divide the backtest's revenue by the headline's on the days that both have, if that is positive."""
        headline_total = 0.0
        backtest_total = 0.0
        for day in self.days:
            if day.backtest_eur_per_mw is not None:
                headline_total += day.eur_per_mw
                backtest_total += day.backtest_eur_per_mw
        return backtest_total / headline_total if headline_total > 0 else None


def month_headline(history: ZoneHistory, battery: str, month: Month) -> str:
    """Choose the headline among the markets that have a value in the month. There must be one."""
    return headline_market(history.markets(battery, month)).name


def month_figures(history: ZoneHistory, month: Month, battery: str, market: str) -> MonthFigures:
    """Compute the month's figures for every battery, and in full for this one in this market."""
    results = {}
    for name in history.summary.batteries:
        by_market = {other: market_month(history, name, other, month) for other in history.markets(name, month)}
        if by_market:
            results[name] = by_market

    backtest = None
    if market == MARKETS[BACKTEST].plans_like and BACKTEST in results[battery]:
        backtest = _shown_market(history, results[battery][BACKTEST])

    return MonthFigures(
        month=month,
        battery=battery,
        headline=_shown_market(history, results[battery][market]),
        backtest=backtest,
        prices=market_indicators(history, battery, month),
        days=_days(history, battery, market, month, with_backtest=backtest is not None),
        results=results,
    )


def _shown_market(history: ZoneHistory, result: MarketMonth) -> ShownMarket:
    subject = (result.battery, result.market, result.figure.month)
    return ShownMarket(result, rank_month(history, *subject), activity_indicators(history, *subject))


def _days(history: ZoneHistory, battery: str, market: str, month: Month, with_backtest: bool) -> list[DayRevenue]:
    """List the days that have a value. A stage that earned nothing all month is left out."""
    totals = history.by_day(battery, market, month)
    backtest = history.by_day(battery, BACKTEST, month)
    has_backtest = with_backtest & ~np.isnan(backtest)

    all_stages = {stage: history.by_day(battery, stage, month) for stage in MARKETS[market].stage_names}
    stages = {stage: values for stage, values in all_stages.items() if np.nan_to_num(values).any()}
    if not stages:
        stages = {market: totals}

    days = []
    for position in np.flatnonzero(~np.isnan(totals)).tolist():
        revenue = DayRevenue(
            day=month.first_day.replace(day=position + 1),
            eur_per_mw=totals.item(position),
            by_stage={stage: values.item(position) for stage, values in stages.items()},
            backtest_eur_per_mw=backtest.item(position) if has_backtest[position] else None,
        )
        days.append(revenue)
    return days
