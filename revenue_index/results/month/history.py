"""A zone's months, indexed once, so that each month's report only has to look its figures up."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from revenue_index import calendar
from revenue_index.arrays import Floats
from revenue_index.calendar import DAYS_PER_YEAR
from revenue_index.catalogue import MARKETS
from revenue_index.config import Settings
from revenue_index.config.settings import required_inputs
from revenue_index.index.dominant_days import DOMINANT_SHARE
from revenue_index.results.month.bridge import Sale
from revenue_index.results.month.dates import Month
from revenue_index.results.summary import Figure, ZoneSummary
from revenue_index.zones import ZONES

_FEWEST_DAYS = 10  # with fewer, it is not odd that one day makes a fifth of them


@dataclass(frozen=True)
class MonthFigure(Figure):
    """A series' revenue in one month."""

    month: Month

    @property
    def eur_per_mw(self) -> float:
        """Return the sum of the days that have a value."""
        return self.eur_per_mw_year * self.days / DAYS_PER_YEAR


class MonthDominantDay(NamedTuple):
    """A day that makes much of its month."""

    day: date
    share: float
    others_eur_per_mw_year: float  # the month's other days, annualised


class RestatedDays(NamedTuple):
    """The days whose values have changed since they were first published."""

    corrected: list[str]
    withdrawn: list[str]


class ZoneHistory:
    """One zone's figures by month."""

    def __init__(self, summary: ZoneSummary) -> None:
        self.summary = summary
        self._settings: dict[tuple[str, str], Settings] = {}

    @cached_property
    def unverified_summary(self) -> ZoneSummary:
        """Return the summary without its shares of the optimum, which are about other days than a month's."""
        return replace(self.summary, verification=None)

    def settings(self, battery: str, market: str) -> Settings:
        """Return the battery's settings in the market. Checking settings is slow, so they are kept."""
        if (battery, market) not in self._settings:
            self._settings[battery, market] = self.summary.settings_for(battery, market)
        return self._settings[battery, market]

    def inputs(self, battery: str, market: str) -> list[str]:
        """List the markets whose prices the battery needs in this one."""
        return required_inputs([market], self.settings(battery, market), ZONES[self.summary.zone])

    def figures(self, battery: str, series: str) -> dict[Month, MonthFigure]:
        """Return the series' figure for each month that has a value, the oldest first."""
        return self._figures.get((battery, series), {})

    def markets(self, battery: str, month: Month) -> list[str]:
        """List the markets in which the battery has a value in the month."""
        return [market for market in MARKETS if month in self.figures(battery, market)]

    @cached_property
    def _figures(self) -> dict[tuple[str, str], dict[Month, MonthFigure]]:
        monthly = self.summary.monthly
        figures: dict[tuple[str, str], dict[Month, MonthFigure]] = defaultdict(dict)
        for month, battery, series, days, annualised in _rows(monthly, "battery", "market", "days", "eur_per_mw_year"):
            if days:
                figures[battery, series][month] = MonthFigure(month.length, days, annualised, month)
        return figures

    def sales(self, battery: str, market: str, figure: MonthFigure) -> dict[str, Sale] | None:
        """Return the streams behind a month's figure, or None unless their volumes are known on all of its days."""
        return self._sales.get((battery, market, figure.month, figure.days))

    @cached_property
    def _sales(self) -> dict[tuple[str, str, Month, int], dict[str, Sale]]:
        """Index the streams by battery, market, month and number of days."""
        if self.summary.streams is None:
            return {}

        sales: dict[tuple[str, str, Month, int], dict[str, Sale]] = defaultdict(dict)
        rows = _rows(self.summary.streams, "battery", "market", "stream", "days", *Sale._fields)
        for month, battery, market, stream, days, *amounts in rows:
            sales[battery, market, month, days][stream] = Sale(*amounts)
        return sales

    def statistic(self, month: Month, column: str) -> float | None:
        """Look up a cell of price_statistics.csv, or return None if it is empty."""
        value = self._statistics.get(month, {}).get(column, np.nan)
        return None if np.isnan(value) else value

    @cached_property
    def _statistics(self) -> dict[Month, dict[str, float]]:
        if self.summary.price_statistics is None:
            return {}
        return {Month.parse(row["month"]): row for row in self.summary.price_statistics.to_dict("records")}

    def share_of_bids_accepted(self, battery: str, month: Month) -> float | None:
        """Divide the backtest's accepted aFRR bids by all that it placed, or return None if it placed none."""
        return self._shares_accepted.get((battery, month.year, month.number))

    @cached_property
    def _shares_accepted(self) -> dict[tuple[str, int, int], float]:
        bids = self.summary.bids
        if bids is None:
            return {}

        sums = bids.groupby(["battery", bids["day"].dt.year, bids["day"].dt.month])[["bids", "accepted"]].sum()
        placed = sums[sums["bids"] > 0]
        return dict((placed["accepted"] / placed["bids"]).items())

    def by_day(self, battery: str, series: str, month: Month) -> Floats:
        """List the series' value for each day of the month in EUR/MW, with NaN where there is none."""
        values = np.full(month.length, np.nan)
        if (battery, series) in self.summary.known:
            days, eur_per_mw = self.summary.known[battery, series]
            first_day = np.datetime64(month.first_day)
            rows = slice(*days.searchsorted([first_day, first_day + month.length]))
            values[(days[rows] - first_day).astype(np.int64)] = eur_per_mw[rows]
        return values

    def dominant_day(self, battery: str, market: str, figure: MonthFigure) -> MonthDominantDay | None:
        """Find the day that makes a fifth or more of a month's figure, if there is one."""
        if figure.days < _FEWEST_DAYS or figure.eur_per_mw <= 0:
            return None

        eur_per_mw = self.by_day(battery, market, figure.month)
        best = int(np.nanargmax(eur_per_mw))
        share = eur_per_mw.item(best) / figure.eur_per_mw
        if share < DOMINANT_SHARE:
            return None

        other_days = (figure.eur_per_mw - eur_per_mw.item(best)) / (figure.days - 1)
        return MonthDominantDay(figure.month.first_day.replace(day=best + 1), share, other_days * DAYS_PER_YEAR)

    def restated_days(self, battery: str, market: str, month: Month) -> RestatedDays:
        """List the month's days on which the battery's value in the market was corrected, or is withdrawn."""
        return self._restated_days.get((battery, market, str(month)), RestatedDays([], []))

    @cached_property
    def _restated_days(self) -> dict[tuple[str, str, str], RestatedDays]:
        restatements = self.summary.restatements
        if restatements is None:
            return {}

        of_markets = restatements[restatements["market"].isin(MARKETS)]
        newest = of_markets.drop_duplicates(["day", "battery", "market"], keep="last").sort_values("day")
        days = calendar.as_days(newest["day"])
        newest = newest.assign(day=days.astype(str), month=days.astype("datetime64[M]").astype(str))

        restated: dict[tuple[str, str, str], RestatedDays] = defaultdict(lambda: RestatedDays([], []))
        for row in newest.itertuples():
            days_of_month = restated[row.battery, row.market, row.month]
            if np.isnan(row.new_eur_per_mw):
                days_of_month.withdrawn.append(row.day)
            else:
                days_of_month.corrected.append(row.day)
        return restated


def _rows(table: pd.DataFrame, *columns: str) -> Iterator[tuple[Any, ...]]:
    """Give each row's month, followed by these of its cells. That is several times as quick as `itertuples`."""
    texts = table["month"].tolist()
    months = {text: Month.parse(text) for text in set(texts)}
    return zip(map(months.get, texts), *(table[column].tolist() for column in columns), strict=True)
