"""A zone's summary: its tables, headline figures and caveats, computed once for the terminal, workbook and page."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from revenue_index import calendar
from revenue_index.arrays import Days, Floats
from revenue_index.calendar import DAYS_PER_YEAR, is_among
from revenue_index.catalogue import BACKTEST, MARKETS, Market, column_name, headline_market
from revenue_index.config import Settings
from revenue_index.config.battery import choose_lead_battery
from revenue_index.config.settings import required_inputs, stored_form
from revenue_index.index import periods
from revenue_index.index.dominant_days import DOMINANT_SHARE, known_values
from revenue_index.index.result import Result
from revenue_index.notices import Notice, texts
from revenue_index.prices.model import NO_DAYS
from revenue_index.prices.publishers import list_publishers
from revenue_index.results.caveats import caveat_notices
from revenue_index.results.site_manifest import Origins
from revenue_index.results.timeline import Timeline
from revenue_index.versions import METHOD_VERSION, PACKAGE_VERSION
from revenue_index.zones import ZONES

MONTH_DAYS = 30
BEST_DAYS = 10
_MONTHLY_COLUMNS = ("eur_per_mw_year", "days", "is_thin")
_FEWEST_DAYS = 20  # with fewer, it is not odd that one day makes much of a period


@dataclass(frozen=True)
class Figure:
    """A series' annualised revenue over a period."""

    period_days: int
    days: int  # with a value
    eur_per_mw_year: float

    @property
    def is_thin(self) -> bool:
        """Return whether it has days, but too few for its period."""
        return periods.is_thin(self.days, self.period_days)

    @property
    def is_sound(self) -> bool:
        """Return whether it has enough days for its period."""
        return self.days > 0 and not self.is_thin


@dataclass(frozen=True)
class BacktestFigures:
    """The backtest over a period, beside the headline."""

    figure: Figure
    share_of_headline: float | None  # on the days that both have
    share_accepted: float | None  # of its aFRR bids, if it placed any
    uses_hindsight: bool  # it trades a market whose prices of the day before come too late to plan on


@dataclass(frozen=True, eq=False)
class ZoneSummary:
    """All that a report shows of one zone, whether it comes from a result, a result folder or a publication."""

    daily: pd.DataFrame  # a row for every day of the span and every battery
    gaps: pd.DataFrame
    settings: dict[str, Any]
    zone: str
    generated: bool = False
    exact: bool = False
    publishers: list[str] = field(default_factory=list)
    notices: list[Notice] = field(default_factory=list)  # fit for the public: no paths
    method_version: int = METHOD_VERSION
    package_version: str = PACKAGE_VERSION
    bids: pd.DataFrame | None = None  # the columns of bids.csv
    # The rows of streams.csv and price_statistics.csv. What an earlier release stored has neither.
    streams: pd.DataFrame | None = None
    price_statistics: pd.DataFrame | None = None
    verification: pd.DataFrame | None = None
    passed_audit: bool | None = None  # the verdict behind `verification`, where it is known
    # Only a publication has the fields below.
    restatements: pd.DataFrame | None = None  # a withdrawal has no new value, and a day that returns no old one
    origins: Origins | None = None
    late: dict[str, str] = field(default_factory=dict)  # by market, the days that are due but missing
    ended: dict[str, str] = field(default_factory=dict)  # batteries that are no longer published, with their last day
    ended_markets: dict[str, str] = field(default_factory=dict)  # long without a value, with their last day
    timeline: Timeline | None = None
    reported_months: list[str] = field(default_factory=list)  # those that have a report on the site, oldest first
    # The settings that each battery is published with in each market. They may differ from `settings`.
    own_settings: Mapping[tuple[str, str], dict[str, Any]] = field(default_factory=dict)

    @classmethod
    def from_result(cls, result: Result) -> "ZoneSummary":
        """Summarise a result."""
        prices = result.used_prices
        return cls(
            daily=result.daily,
            gaps=result.gaps,
            settings=stored_form(result.settings),
            zone=prices.zone,
            generated=prices.generated,
            exact=result.exact,
            bids=result.bids if len(result.bids) else None,
            streams=result.streams,
            price_statistics=result.price_statistics,
            publishers=list_publishers(prices.files),
            notices=public_notices(result.notices),
        )

    @property
    def notes(self) -> list[str]:
        """Word the notices, for printing."""
        return list(texts(self.notices))

    @cached_property
    def listed_settings(self) -> Settings:
        """Check the settings, and fill in their defaults."""
        return Settings(**self.settings)

    def settings_for(self, battery: str, market: str) -> Settings:
        """Return the settings under which the battery is valued in the market."""
        published = self.own_settings.get((battery, market))
        return Settings(**published) if published else self.listed_settings

    @cached_property
    def current(self) -> pd.DataFrame:
        """Select the daily rows of the batteries that are still published, or all rows if every one has ended."""
        if not self.ended:
            return self.daily
        rows = self.daily[~self.daily["battery"].isin(self.ended)]
        return rows if len(rows) else self.daily

    @cached_property
    def batteries(self) -> list[str]:
        """List the batteries that the headline figures and the charts show."""
        return list(self.current["battery"].unique())

    @property
    def lead_battery(self) -> str:
        """Choose the battery to show where there is room for one only."""
        return choose_lead_battery(self.batteries)

    @cached_property
    def known(self) -> dict[tuple[str, str], tuple[Days, Floats]]:
        """Collect the days that have a value, and those values in EUR/MW, by battery and series."""
        return known_values(self.daily)

    def days_with_values(self, battery: str, series: str) -> Days:
        """Return the days on which the battery has a value in the series."""
        days, _ = self._known_or_empty(battery, series)
        return days

    def _known_or_empty(self, battery: str, series: str) -> tuple[Days, Floats]:
        return self.known.get((battery, series), (NO_DAYS, np.empty(0)))

    def _known_by_battery(self, series: str) -> list[tuple[Days, Floats]]:
        """Return the series' days and values, for each of `batteries` that has any."""
        return [self.known[battery, series] for battery in self.batteries if (battery, series) in self.known]

    @cached_property
    def markets(self) -> list[str]:
        """List the markets that have a value on any day."""
        return [market for market in MARKETS if self._known_by_battery(market)]

    @property
    def headline(self) -> Market:
        """Choose the market that best answers what a battery could have earned."""
        return headline_market(self.markets)

    @cached_property
    def headline_inputs(self) -> list[str]:
        """List the markets whose prices the headline needs, and the headline itself."""
        headline = self.headline.name
        inputs = required_inputs([headline], self.listed_settings, ZONES[self.zone])
        return list(dict.fromkeys([*inputs, headline]))

    @property
    def staged(self) -> list[Market]:
        """List the markets with values that have stages."""
        return [MARKETS[name] for name in self.markets if MARKETS[name].stages]

    def earning_stages(self, market: Market) -> list[str]:
        """List the market's stages without those that never earn anything, such as a reserve that the zone lacks."""
        return [stage for stage in market.stage_names if self._ever_earns(stage)]

    def _ever_earns(self, series: str) -> bool:
        return any(eur_per_mw.any() for _, eur_per_mw in self._known_by_battery(series))

    def caveat_notices(self, markets: list[str]) -> list[Notice]:
        """List the caveats that must be shown beside the figures of these markets."""
        general = caveat_notices(self.zone, markets, self.listed_settings, self.generated, self.exact, self.publishers)
        return [*general, *self.restrictions]

    def caveats_for(self, markets: list[str]) -> list[str]:
        """Word the caveats on these markets, for printing."""
        return list(texts(self.caveat_notices(markets)))

    @cached_property
    def caveats(self) -> list[str]:
        """Word the caveats on all markets, for printing."""
        return self.caveats_for(self.markets)

    @property
    def restrictions(self) -> list[Notice]:
        """List the notices about price files whose terms forbid passing figures on."""
        return [notice for notice in self.notices if notice.code == "restricted"]

    @property
    def bounds(self) -> tuple[pd.Timestamp, pd.Timestamp]:
        """Find the first and the last day of the daily table, which includes ended batteries."""
        return self.daily["day"].min(), self.daily["day"].max()

    @property
    def span(self) -> str:
        """Word the first and the last day, such as "2025-01-01 to 2025-01-31"."""
        first, last = self.bounds
        return f"{first:%Y-%m-%d} to {last:%Y-%m-%d}"

    @cached_property
    def last_day(self) -> pd.Timestamp:
        """Find the last day of the current batteries. Every period of `figure` ends on it."""
        return self.current["day"].max()

    @cached_property
    def span_days(self) -> int:
        """Count the days from the current batteries' first day to their last."""
        first_day = self.current["day"].min()
        return int((self.last_day - first_day).days) + 1

    def covered(self, series: str) -> tuple[date, date]:
        """Find the first and the last day with a value, for a series that has any."""
        days_by_battery = [days for days, _ in self._known_by_battery(series)]
        first = min(days[0] for days in days_by_battery)
        last = max(days[-1] for days in days_by_battery)
        return first.item(), last.item()

    @property
    def latest_days(self) -> dict[str, str]:
        """Find each market's last day with a value."""
        latest = {}
        for market in self.markets:
            _, last = self.covered(market)
            latest[market] = str(last)
        return latest

    @cached_property
    def monthly(self) -> pd.DataFrame:
        """Compute the rows of monthly.csv."""
        return periods.monthly(self.daily)

    @cached_property
    def yearly(self) -> pd.DataFrame:
        """Compute the rows of yearly.csv."""
        return periods.yearly(self.daily)

    def months(self, battery: str, column: str = "eur_per_mw_year") -> pd.DataFrame:
        """Tabulate `eur_per_mw_year`, `days` or `is_thin`, with a row for each month and a column for each series."""
        return self._months[battery, column]

    @cached_property
    def _months(self) -> dict[tuple[str, str], pd.DataFrame]:
        """Build every table that `months` offers. Their rows are labelled with the month's first day."""
        starts = pd.to_datetime(self.monthly["month"], format="%Y-%m")
        is_thin = list(map(periods.is_thin, self.monthly["days"].tolist(), starts.dt.days_in_month.tolist()))
        long = self.monthly.assign(month=starts, is_thin=is_thin).set_index(["battery", "month", "market"])

        tables = {}
        for column in _MONTHLY_COLUMNS:
            wide = long[column].unstack()
            for battery in self.by_battery:
                tables[battery, column] = wide.loc[battery]
        return tables

    @cached_property
    def by_battery(self) -> dict[str, pd.DataFrame]:
        """Split the daily rows by battery, and index them by day."""
        groups = self.daily.set_index("day").groupby("battery", sort=False)
        return dict(iter(groups))

    def values(self, battery: str, series: str) -> pd.Series:
        """Return EUR/MW by day. The series is empty for an unknown battery."""
        rows = self.by_battery.get(battery)
        if rows is None:
            rows = self.daily.head(0).set_index("day")
        return rows[column_name(series)]

    def _in_period(self, battery: str, series: str, period_days: int, years_back: int = 0) -> tuple[Days, Floats]:
        """Select the days with a value, and those values, in a period that ends on `last_day` or years before it."""
        period_end = self.last_day
        if years_back:
            period_end -= pd.DateOffset(years=years_back)
        last_day = np.datetime64(period_end, "D")

        days, eur_per_mw = self._known_or_empty(battery, series)
        start, stop = days.searchsorted([last_day - period_days, last_day], side="right")
        return days[start:stop], eur_per_mw[start:stop]

    def figure(self, battery: str, series: str, period_days: int | None = None, years_back: int = 0) -> Figure:
        """Annualise the series over the last `period_days`, or by default over all days."""
        period_days = period_days or self.span_days
        days, eur_per_mw = self._in_period(battery, series, period_days, years_back)
        return Figure(period_days, len(days), annualised(eur_per_mw))

    def change_on_year(self, battery: str, series: str, period_days: int) -> float | None:
        """Compute the change as a fraction of the year before. It is None if either period has too few days."""
        now = self.figure(battery, series, period_days)
        before = self.figure(battery, series, period_days, years_back=1)
        if now.is_sound and before.is_sound and before.eur_per_mw_year > 0:
            return now.eur_per_mw_year / before.eur_per_mw_year - 1
        return None

    def best_days(self, battery: str, period_days: int, count: int = BEST_DAYS) -> pd.Series:
        """Find the headline's best days, each with its share of the period's revenue.

        The series is empty if the period has few days, or earned nothing.
        """
        days, eur_per_mw = self._in_period(battery, self.headline.name, period_days)
        total = eur_per_mw.sum()
        if len(days) < _FEWEST_DAYS or total <= 0:
            count = 0

        best = np.argsort(-eur_per_mw, kind="stable")[:count]
        return pd.Series(eur_per_mw[best] / total, index=days[best].astype("datetime64[s]"))

    def worst_day(self, battery: str, period_days: int) -> pd.Timestamp | None:
        """Find the headline's worst day, unless the period has few days."""
        days, eur_per_mw = self._in_period(battery, self.headline.name, period_days)
        if len(days) < _FEWEST_DAYS:
            return None
        return pd.Timestamp(days[eur_per_mw.argmin()])

    def dominant_day(self, battery: str, period_days: int) -> tuple[pd.Timestamp, float] | None:
        """Find the day that makes much of the headline's period, with its share, if there is one."""
        best = self.best_days(battery, period_days, count=1)
        if best.empty or best.iloc[0] < DOMINANT_SHARE:
            return None
        return best.index[0], float(best.iloc[0])

    def headline_stages(self, battery: str) -> list[tuple[str, float]]:
        """List the headline's stages over the last 365 days, in EUR/MW a year, the largest first."""
        stages = self.earning_stages(self.headline)
        by_stage = {stage: self.figure(battery, stage, DAYS_PER_YEAR).eur_per_mw_year for stage in stages}
        largest_first = pd.Series(by_stage, dtype=float).dropna().sort_values(ascending=False)
        return list(largest_first.items())

    def backtest(self, battery: str, period_days: int | None = None) -> BacktestFigures | None:
        """Sum up the backtest over the last `period_days` or all days. It is None without a value in them."""
        if BACKTEST not in self.markets:
            return None
        figure = self.figure(battery, BACKTEST, period_days)
        if not figure.days:
            return None

        traded_market = self.settings_for(battery, BACKTEST).mix.trading.market
        return BacktestFigures(
            figure=figure,
            share_of_headline=self._backtest_share(battery, figure.period_days),
            share_accepted=self._share_of_bids_accepted(battery, figure.period_days),
            uses_hindsight=MARKETS[traded_market].is_continuous,
        )

    def _backtest_share(self, battery: str, period_days: int) -> float | None:
        """Divide the backtest's revenue by the headline's, on the days that both have."""
        if self.headline.name != MARKETS[BACKTEST].plans_like:
            return None

        backtest_days, backtest = self._in_period(battery, BACKTEST, period_days)
        headline_days, headline = self._in_period(battery, self.headline.name, period_days)
        backtest_total = backtest[is_among(backtest_days, headline_days)].sum()
        headline_total = headline[is_among(headline_days, backtest_days)].sum()
        return backtest_total / headline_total if headline_total > 0 else None

    def _share_of_bids_accepted(self, battery: str, period_days: int) -> float | None:
        """Divide the backtest's accepted aFRR bids by all that it placed, on the days with a value."""
        if self.bids is None:
            return None

        days, _ = self._in_period(battery, BACKTEST, period_days)
        is_battery = (self.bids["battery"] == battery).to_numpy()
        is_counted = is_battery & is_among(calendar.as_days(self.bids["day"]), days)
        placed = self.bids["bids"].to_numpy()[is_counted].sum()
        accepted = self.bids["accepted"].to_numpy()[is_counted].sum()
        return accepted / placed if placed else None

    @cached_property
    def shares_of_optimum(self) -> pd.DataFrame | None:
        """Set the index against the optimum, by battery and series. It is None if nothing was verified."""
        if self.verification is None:
            return None
        from revenue_index.verification.verify import shares_of_optimum  # it loads the solver

        return shares_of_optimum(self.verification)

    def share_of_optimum(self, battery: str, series: str) -> float | None:
        """Look up the share of the optimum that the series reaches, where that was measured."""
        return self._share_by_series.get((battery, series))

    @cached_property
    def _share_by_series(self) -> dict[tuple[str, str], float]:
        if self.shares_of_optimum is None:
            return {}
        shares = self.shares_of_optimum.set_index(["battery", "market"])["share_of_optimum"]
        return dict(shares.dropna().items())

    def gap_spans(self) -> pd.DataFrame:
        """Group the gaps into runs of days that a market lacks for the same reason."""
        rows = []
        for (market, reason), gaps in self.gaps.groupby(["market", "reason"], sort=False):
            days = np.unique(calendar.as_days(gaps["day"]))
            for run in calendar.consecutive_runs(days):
                rows.append((market, run[0], run[-1], len(run), reason))

        table = pd.DataFrame(rows, columns=["market", "first_day", "last_day", "days", "reason"])
        return table.sort_values(["market", "first_day"], ignore_index=True)


def annualised(eur_per_mw: Floats) -> float:
    """Scale the mean of daily values to a year. It is NaN if there are none."""
    if not len(eur_per_mw):
        return np.nan
    return float(eur_per_mw.mean()) * DAYS_PER_YEAR


def public_notices(notices: Iterable[Notice]) -> list[Notice]:
    """Prepare notices for the public: drop paths and remedies, and the notices about the owner's folders."""
    public = []
    for notice in notices:
        is_about_a_folder = notice.file and not notice.file_name
        if not is_about_a_folder:
            public.append(notice.public())
    return list(dict.fromkeys(public))
