"""Everything that a report shows, whether it comes from a result, a result folder or a publication."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from revenue_index import calendar
from revenue_index.catalogue import MARKETS, Market, column_name, headline_market, market_caveats, series_in
from revenue_index.config import Settings
from revenue_index.config.battery import choose_lead_battery
from revenue_index.config.settings import stored_form
from revenue_index.index import periods
from revenue_index.index.result import Result
from revenue_index.index.zone_ranking import zone_caveats
from revenue_index.notices import Notice, texts
from revenue_index.prices.assemble import HOURLY_MEANS
from revenue_index.prices.model import Prices
from revenue_index.versions import METHOD_VERSION, PACKAGE_VERSION
from revenue_index.zones import GERMANY, ZONES

OWN_TABLES = "the author's own tables"


@dataclass(frozen=True, eq=False)
class ZoneSummary:
    daily: pd.DataFrame  # a row for every day of the span and every battery
    gaps: pd.DataFrame
    settings: dict[str, Any]
    generated: bool = False
    publishers: list[str] = field(default_factory=list)
    notices: list[Notice] = field(default_factory=list)  # fit for the public: no paths
    method_version: int = METHOD_VERSION
    package_version: str = PACKAGE_VERSION
    verification: pd.DataFrame | None = None
    restatements: pd.DataFrame | None = None  # a withdrawal has no new value, and a day that returns no old one
    late: dict[str, str] = field(default_factory=dict)  # by market, the days that are due but missing
    ended: dict[str, str] = field(default_factory=dict)  # batteries that are no longer published, with their last day
    zone: str = GERMANY.name
    # At the root of a site with several zones: each one's contents, this zone's among them.
    zones: Mapping[str, "ZoneSummary"] = field(default_factory=dict)
    passed_audit: bool | None = None  # the verdict behind `verification`, where it is known

    @classmethod
    def from_result(cls, result: Result, verification: pd.DataFrame | None = None) -> "ZoneSummary":
        prices = result.used_prices
        return cls(
            result.daily,
            result.gaps,
            stored_form(result.settings),
            prices.generated,
            publishers_of(prices),
            public_notices(result.notices),
            verification=verification,
            zone=prices.zone,
        )

    @property
    def notes(self) -> list[str]:
        """Return the notices as text."""
        return list(texts(self.notices))

    @cached_property
    def current(self) -> pd.DataFrame:
        """The daily rows that headline figures and charts rest on: without ended batteries, unless all have ended."""
        if not self.ended:
            return self.daily
        rows = self.daily[~self.daily["battery"].isin(self.ended)]
        return rows if len(rows) else self.daily

    @cached_property
    def batteries(self) -> list[str]:
        """Those of the headline."""
        return list(self.current["battery"].unique())

    @property
    def lead_battery(self) -> str:
        """The one that is shown where there is room for one only."""
        return choose_lead_battery(self.batteries)

    @cached_property
    def markets(self) -> list[str]:
        """Those with a value on any day."""
        present = series_in(self.daily.columns)
        return [market for market in MARKETS if market in present and self.current[column_name(market)].notna().any()]

    @property
    def headline(self) -> Market:
        return headline_market(self.markets)

    @cached_property
    def caveats(self) -> list[str]:
        """What the figures rest on. It belongs wherever they stand."""
        own = zone_caveats(ZONES[self.zone], self.markets, Settings(**self.settings), self.generated)
        return [*market_caveats(self.markets), *own]

    @property
    def staged(self) -> list[Market]:
        """Those of the markets that have stages."""
        return [MARKETS[name] for name in self.markets if MARKETS[name].stages]

    @property
    def span(self) -> str:
        return f"{self.daily['day'].min():%Y-%m-%d} to {self.daily['day'].max():%Y-%m-%d}"

    @cached_property
    def last_day(self) -> pd.Timestamp:
        """Of any market. The headline's periods end on it."""
        return self.current["day"].max()

    @cached_property
    def monthly(self) -> pd.DataFrame:
        return periods.monthly(self.daily)

    @cached_property
    def yearly(self) -> pd.DataFrame:
        return periods.yearly(self.daily)

    def summary(self, last_days: int | None = None) -> pd.DataFrame:
        """Over the whole span or its last days, indexed by battery and market."""
        daily = self.current
        if last_days is not None:
            daily = daily[daily["day"] > self.last_day - pd.Timedelta(days=last_days)]
        return periods.summary(daily).set_index(["battery", "market"]).sort_index()

    @cached_property
    def by_battery(self) -> dict[str, pd.DataFrame]:
        """Each battery's daily rows, indexed by day."""
        return dict(iter(self.daily.set_index("day").groupby("battery", sort=False)))

    def months(self, battery: str, column: str = "eur_per_mw_year") -> pd.DataFrame:
        """`eur_per_mw_year`, `days` or `is_thin`, by month (its first day) and series."""
        return self._months[battery, column]

    @cached_property
    def _months(self) -> dict[tuple[str, str], pd.DataFrame]:
        starts = pd.to_datetime(self.monthly["month"], format="%Y-%m")
        is_thin = list(map(periods.is_thin, self.monthly["days"].tolist(), starts.dt.days_in_month.tolist()))
        table = self.monthly.assign(month=starts, is_thin=is_thin).set_index(["battery", "month", "market"])
        wide = {column: table[column].unstack() for column in ("eur_per_mw_year", "days", "is_thin")}
        return {(battery, column): wide[column].loc[battery] for battery in self.by_battery for column in wide}

    def earning_stages(self, market: Market) -> list[str]:
        """Without those that never earn anything, such as a reserve that the zone lacks."""
        return [name for name in market.stage_names if np.nan_to_num(self.current[column_name(name)].to_numpy()).any()]

    def values(self, battery: str, series: str) -> pd.Series:
        """EUR/MW by day. A battery without rows has no days."""
        rows = self.by_battery[battery] if battery in self.by_battery else self.daily[:0].set_index("day")
        return rows[column_name(series)]

    def covered(self, series: str) -> tuple[pd.Timestamp, pd.Timestamp]:
        """The first and last day with a value."""
        days = self.current.loc[self.current[column_name(series)].notna(), "day"]
        return days.min(), days.max()

    def gap_spans(self) -> pd.DataFrame:
        rows = [
            (market, run[0], run[-1], len(run), reason)
            for (market, reason), group in self.gaps.groupby(["market", "reason"], sort=False)
            for run in calendar.consecutive_runs(np.unique(calendar.as_days(group["day"])))
        ]
        table = pd.DataFrame(rows, columns=["market", "first_day", "last_day", "days", "reason"])
        return table.sort_values(["market", "first_day"], ignore_index=True)


def publishers_of(prices: Prices) -> list[str]:
    names = (name for file in prices.files for name in (file.publisher or OWN_TABLES).split(", "))
    return sorted(set(names))


def public_notices(notices: Iterable[Notice]) -> list[Notice]:
    """Return the notices without paths and remedies, and without those about the owner's folders."""
    return list(dict.fromkeys(notice.public() for notice in notices if notice.file_name or not notice.file))


def stored_notices(notes: Iterable[str]) -> list[Notice]:
    """Return notices for warnings that were stored as text."""
    return [Notice(HOURLY_MEANS if "are hourly means of" in note else "note", note) for note in notes]
