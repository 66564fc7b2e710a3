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
from revenue_index.prices.model import NO_DAYS, Prices
from revenue_index.results.caveats import caveats as caveats
from revenue_index.versions import METHOD_VERSION, PACKAGE_VERSION
from revenue_index.zones import ZONES

OWN_TABLES = "the author's own tables"
MONTH_DAYS = 30
BEST_DAYS = 10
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
    verification: pd.DataFrame | None = None
    passed_audit: bool | None = None  # the verdict behind `verification`, where it is known
    # The rest is of publications.
    restatements: pd.DataFrame | None = None  # a withdrawal has no new value, and a day that returns no old one
    late: dict[str, str] = field(default_factory=dict)  # by market, the days that are due but missing
    ended: dict[str, str] = field(default_factory=dict)  # batteries that are no longer published, with their last day
    ended_markets: dict[str, str] = field(default_factory=dict)  # those long without a value, with their last day
    # By battery and market, the settings that it is published with, which need not be the listed ones.
    own_settings: Mapping[tuple[str, str], dict[str, Any]] = field(default_factory=dict)

    @classmethod
    def from_result(cls, result: Result) -> "ZoneSummary":
        """Return the summary of a result."""
        prices = result.used_prices
        return cls(
            result.daily,
            result.gaps,
            stored_form(result.settings),
            prices.zone,
            prices.generated,
            result.exact,
            bids=result.bids if len(result.bids) else None,
            publishers=list_publishers(prices),
            notices=public_notices(result.notices),
        )

    @property
    def notes(self) -> list[str]:
        """Return the notices as text."""
        return list(texts(self.notices))

    @cached_property
    def listed_settings(self) -> Settings:
        """Return the settings, checked and with their defaults."""
        return Settings(**self.settings)

    def settings_for(self, battery: str, market: str) -> Settings:
        """Return the settings under which the battery is valued in the market."""
        own = self.own_settings.get((battery, market))
        return Settings(**own) if own else self.listed_settings

    @cached_property
    def current(self) -> pd.DataFrame:
        """Return the daily rows behind headline figures and charts: without ended batteries, unless all have ended."""
        if not self.ended:
            return self.daily
        rows = self.daily[~self.daily["battery"].isin(self.ended)]
        return rows if len(rows) else self.daily

    @cached_property
    def batteries(self) -> list[str]:
        """Return the batteries of the headline."""
        return list(self.current["battery"].unique())

    @property
    def lead_battery(self) -> str:
        """Return the battery to show where there is room for one only."""
        return choose_lead_battery(self.batteries)

    @cached_property
    def known(self) -> dict[tuple[str, str], tuple[Days, Floats]]:
        """Return the days that have a value, and those values in EUR/MW, by battery and series."""
        return known_values(self.daily)

    def days_with_values(self, battery: str, series: str) -> Days:
        """Return the days on which the battery has a value in the series."""
        days, _ = self.known.get((battery, series), (NO_DAYS, None))
        return days

    def _known_by_battery(self, series: str) -> list[tuple[Days, Floats]]:
        """Return the series' days and values, for each of `batteries` that has any."""
        return [self.known[battery, series] for battery in self.batteries if (battery, series) in self.known]

    @cached_property
    def markets(self) -> list[str]:
        """Return the markets that have a value on any day."""
        return [market for market in MARKETS if self._known_by_battery(market)]

    @property
    def headline(self) -> Market:
        """Return the market that best answers what a battery could have earned."""
        return headline_market(self.markets)

    @cached_property
    def headline_inputs(self) -> list[str]:
        """Return the headline and the markets whose prices it rests on."""
        name = self.headline.name
        return list(dict.fromkeys([*required_inputs([name], self.listed_settings, ZONES[self.zone]), name]))

    @property
    def staged(self) -> list[Market]:
        """Return those of the markets that have stages."""
        return [MARKETS[name] for name in self.markets if MARKETS[name].stages]

    def earning_stages(self, market: Market) -> list[str]:
        """Return the market's stages without those that never earn anything, such as a reserve that the zone lacks."""
        return [name for name in market.stage_names if any(values.any() for _, values in self._known_by_battery(name))]

    @cached_property
    def caveats(self) -> list[str]:
        """Return what the figures rest on. It belongs wherever they stand."""
        return self.caveats_for(self.markets)

    def caveats_for(self, markets: list[str]) -> list[str]:
        """Return what the figures of some of the markets rest on."""
        own = caveats(self.zone, markets, self.listed_settings, self.generated, self.exact)
        return [*own, *self.restrictions]

    @property
    def restrictions(self) -> list[str]:
        """Return the warnings of price files whose terms forbid passing figures on."""
        return list(texts(notice for notice in self.notices if notice.code == "restricted"))

    @property
    def span(self) -> str:
        """Return the first and the last day in words."""
        return f"{self.daily['day'].min():%Y-%m-%d} to {self.daily['day'].max():%Y-%m-%d}"

    @cached_property
    def last_day(self) -> pd.Timestamp:
        """Return the last day of any market, on which the headline's periods end."""
        return self.current["day"].max()

    @cached_property
    def span_days(self) -> int:
        """Return the number of days from the headline's first to its last."""
        return int((self.last_day - self.current["day"].min()).days) + 1

    def covered(self, series: str) -> tuple[date, date]:
        """Return the first and the last day with a value, for a series that has any."""
        ends = np.concatenate([days[[0, -1]] for days, _ in self._known_by_battery(series)])
        return ends.min().item(), ends.max().item()

    @property
    def latest_days(self) -> dict[str, str]:
        """Return each market's last day with a value."""
        return {market: str(self.covered(market)[1]) for market in self.markets}

    @cached_property
    def monthly(self) -> pd.DataFrame:
        """Return the rows of monthly.csv."""
        return periods.monthly(self.daily)

    @cached_property
    def yearly(self) -> pd.DataFrame:
        """Return the rows of yearly.csv."""
        return periods.yearly(self.daily)

    def months(self, battery: str, column: str = "eur_per_mw_year") -> pd.DataFrame:
        """Return `eur_per_mw_year`, `days` or `is_thin`, by month (its first day) and series."""
        return self._months[battery, column]

    @cached_property
    def _months(self) -> dict[tuple[str, str], pd.DataFrame]:
        starts = pd.to_datetime(self.monthly["month"], format="%Y-%m")
        is_thin = list(map(periods.is_thin, self.monthly["days"].tolist(), starts.dt.days_in_month.tolist()))
        table = self.monthly.assign(month=starts, is_thin=is_thin).set_index(["battery", "month", "market"])
        wide = {column: table[column].unstack() for column in ("eur_per_mw_year", "days", "is_thin")}
        return {(battery, column): wide[column].loc[battery] for battery in self.by_battery for column in wide}

    @cached_property
    def by_battery(self) -> dict[str, pd.DataFrame]:
        """Return each battery's daily rows, indexed by day."""
        return dict(iter(self.daily.set_index("day").groupby("battery", sort=False)))

    def values(self, battery: str, series: str) -> pd.Series:
        """Return EUR/MW by day. A battery without rows has no days."""
        rows = self.by_battery[battery] if battery in self.by_battery else self.daily[:0].set_index("day")
        return rows[column_name(series)]

    def _in_period(self, battery: str, series: str, period_days: int, years_back: int = 0) -> tuple[Days, Floats]:
        """Return the days with a value and those values, up to the last day or up to that date in an earlier year."""
        last = np.datetime64(self.last_day - pd.DateOffset(years=years_back) if years_back else self.last_day, "D")
        days, values = self.known.get((battery, series), (NO_DAYS, np.empty(0)))
        first, end = days.searchsorted([last - period_days, last], side="right")
        return days[first:end], values[first:end]

    def figure(self, battery: str, series: str, period_days: int | None = None, years_back: int = 0) -> Figure:
        """Return the series over the last days, or by default over all days."""
        period_days = period_days or self.span_days
        return Figure(period_days, *annualised(self._in_period(battery, series, period_days, years_back)[1]))

    def change_on_year(self, battery: str, series: str, period_days: int) -> float | None:
        """Return the change as a fraction of the year before, unless one of the two figures may lack a season."""
        now, before = (self.figure(battery, series, period_days, years_back) for years_back in (0, 1))
        if now.is_sound and before.is_sound and before.eur_per_mw_year > 0:
            return now.eur_per_mw_year / before.eur_per_mw_year - 1
        return None

    def best_days(self, battery: str, period_days: int, count: int = BEST_DAYS) -> pd.Series:
        """Return each of the headline's best days with its share of the period, or none if the period has few days."""
        days, values = self._in_period(battery, self.headline.name, period_days)
        has_shares = len(values) >= _FEWEST_DAYS and values.sum() > 0
        best = np.argsort(-values, kind="stable")[: count if has_shares else 0]
        return pd.Series(values[best] / values.sum(), days[best].astype("datetime64[s]"))

    def dominant_day(self, battery: str, period_days: int) -> tuple[pd.Timestamp, float] | None:
        """Return the day that makes much of the headline's period, if there is one, with its share."""
        best = self.best_days(battery, period_days, 1).items()
        return next(((day, share) for day, share in best if share >= DOMINANT_SHARE), None)

    def headline_stages(self, battery: str) -> list[tuple[str, float]]:
        """Return the headline's stages over the last 365 days, in EUR/MW a year, the largest first."""
        stages = self.earning_stages(self.headline)
        found = {stage: self.figure(battery, stage, DAYS_PER_YEAR).eur_per_mw_year for stage in stages}
        return list(pd.Series(found, dtype=float).dropna().sort_values(ascending=False).items())

    def backtest(self, battery: str, period_days: int | None = None) -> BacktestFigures | None:
        """Return the backtest over the last days or all days, or None if it has no value in them."""
        if BACKTEST not in self.markets or not (figure := self.figure(battery, BACKTEST, period_days)).days:
            return None
        days, own = self._in_period(battery, BACKTEST, figure.period_days)
        headline_days, headline = self._in_period(battery, self.headline.name, figure.period_days)
        own, headline = own[is_among(days, headline_days)], headline[is_among(headline_days, days)]
        share = accepted = None
        if self.headline.name == MARKETS[BACKTEST].plans_like and headline.sum() > 0:
            share = own.sum() / headline.sum()
        if self.bids is not None:
            rows = (self.bids["battery"] == battery).to_numpy() & is_among(calendar.as_days(self.bids["day"]), days)
            if placed := self.bids["bids"].to_numpy()[rows].sum():
                accepted = self.bids["accepted"].to_numpy()[rows].sum() / placed
        traded = self.settings_for(battery, BACKTEST).mix.trading.market
        return BacktestFigures(figure, share, accepted, MARKETS[traded].is_continuous)

    @cached_property
    def shares_of_optimum(self) -> pd.DataFrame | None:
        """Return the days, both sums and their ratio by battery and series, or None if nothing was verified."""
        if self.verification is None:
            return None
        from revenue_index.verification.verify import shares_of_optimum  # it loads the solver

        return shares_of_optimum(self.verification)

    def share_of_optimum(self, battery: str, series: str) -> float | None:
        """Return the share of the optimum that the series reaches, where that was measured."""
        return self._shares.get((battery, series))

    @cached_property
    def _shares(self) -> dict[tuple[str, str], float]:
        table = self.shares_of_optimum
        return {} if table is None else table.set_index(["battery", "market"])["share_of_optimum"].dropna().to_dict()

    def gap_spans(self) -> pd.DataFrame:
        """Return a row for each run of days that a market lacks for the same reason."""
        rows = [
            (market, run[0], run[-1], len(run), reason)
            for (market, reason), group in self.gaps.groupby(["market", "reason"], sort=False)
            for run in calendar.consecutive_runs(np.unique(calendar.as_days(group["day"])))
        ]
        table = pd.DataFrame(rows, columns=["market", "first_day", "last_day", "days", "reason"])
        return table.sort_values(["market", "first_day"], ignore_index=True)


def annualised(eur_per_mw: Floats) -> tuple[int, float]:
    """Return the number of daily values, and their mean times 365."""
    return len(eur_per_mw), float(eur_per_mw.mean()) * DAYS_PER_YEAR if len(eur_per_mw) else np.nan


def list_publishers(prices: Prices) -> list[str]:
    """Return who published the price files, each once."""
    return sorted({name for file in prices.files for name in (file.publisher or OWN_TABLES).split(", ")})


def public_notices(notices: Iterable[Notice]) -> list[Notice]:
    """Return the notices without paths and remedies, and without those about the owner's folders."""
    return list(dict.fromkeys(notice.public() for notice in notices if notice.file_name or not notice.file))
