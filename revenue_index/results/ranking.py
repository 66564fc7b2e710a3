"""Zones side by side: their figures, and their ranking over one stated period."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, reduce

import numpy as np
import pandas as pd

from revenue_index import calendar, display
from revenue_index.arrays import Days, Floats
from revenue_index.calendar import DAYS_PER_YEAR, common_days
from revenue_index.catalogue import MARKETS
from revenue_index.config import Settings
from revenue_index.config.battery import choose_lead_battery
from revenue_index.errors import InputError, shown
from revenue_index.index.dominant_days import DOMINANT_SHARE
from revenue_index.index.periods import ENOUGH_DAYS, is_thin
from revenue_index.notices import Notice, texts
from revenue_index.prices.model import NO_DAYS
from revenue_index.prices.publishers import licence_notices
from revenue_index.results.caveats import method_notices
from revenue_index.results.ranking_notices import ComparedZones, unlike_notices
from revenue_index.results.ranking_periods import RankingPeriod, Span, overlap_period, usual_periods
from revenue_index.results.summary import ZoneSummary, annualised
from revenue_index.zones import ZONES

COLUMNS = ["zone", "battery", "market", "days", "eur_per_mw_year", "common_days", "common_eur_per_mw_year"]
RANK_COLUMNS = [
    "period",
    "first_day",
    "last_day",
    "battery",
    "market",
    "zone",
    "rank",
    "days",
    "shared_days",
    "eur_per_mw_year",
    "dominant_day_share",
]
_FEWEST_DAYS = 20  # with fewer, it is not odd that one day makes much of a figure


@dataclass(frozen=True)
class BestDay:
    """The day that brought the most of a ranked figure."""

    day: np.datetime64
    share: float  # of the figure


@dataclass(frozen=True, eq=False)
class Ranked:
    """One battery in one market over one period."""

    days_by_zone: dict[str, int]  # the period's days with a value, for every zone that has the market
    shared_days: Days  # on which all ranked zones have a value
    eur_per_mw_year: dict[str, float]  # of the ranked zones over those days, the highest first
    dominant_days: dict[str, BestDay]  # of the ranked zones in which one day makes much of the figure

    @property
    def days(self) -> int:
        """Count the days over which the zones are compared."""
        return len(self.shared_days)

    @property
    def is_thin(self) -> bool:
        """Tell whether it has too few days to stand for a year."""
        return is_thin(self.days, DAYS_PER_YEAR)

    @property
    def unranked(self) -> dict[str, int]:
        """List the zones that are not ranked, with their count of days, the highest first."""
        zones = [zone for zone in self.days_by_zone if zone not in self.eur_per_mw_year]
        zones.sort(key=lambda zone: -self.days_by_zone[zone])
        return {zone: self.days_by_zone[zone] for zone in zones}


@dataclass(frozen=True, eq=False, repr=False)
class Ranking:
    """Several zones' summaries, set against each other once for the terminal, the workbook and the page."""

    zones: Mapping[str, ZoneSummary]
    period_name: str | None = None  # without one, the data decide
    # Checking settings is slow, so the rankings of all periods share them, by zone, battery and market.
    _settings: dict[tuple[str, str, str], Settings] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.period_name is not None and self.period_name not in self.periods:
            raise InputError(
                f"the zones cannot be ranked over the period {shown(self.period_name)}.",
                f"Choose one of {', '.join(self.periods)}, where 365 means the last 365 days.",
                code="unknown_period",
            )

    def __repr__(self) -> str:
        return f"<Ranking of {', '.join(self.zones)} over {self.period.words}>"

    def _repr_html_(self) -> str:
        return display.to_html(self)

    def over(self, period: str | int | None) -> "Ranking":
        """Rank the same zones over the period of that name, or without one over the default period."""
        return replace(self, period_name=None if period is None else str(period))

    @property
    def generated(self) -> bool:
        """Return whether any zone's prices are generated."""
        return any(summary.generated for summary in self.zones.values())

    @property
    def exact(self) -> bool:
        """Return whether any zone's values are exact."""
        return any(summary.exact for summary in self.zones.values())

    @cached_property
    def batteries(self) -> dict[str, ZoneSummary]:
        """Map each battery to the summary of the first zone that has it."""
        first_summaries: dict[str, ZoneSummary] = {}
        for summary in self.zones.values():
            for battery in summary.batteries:
                first_summaries.setdefault(battery, summary)
        return first_summaries

    @property
    def lead_battery(self) -> str:
        """Choose the battery to show where there is room for one only."""
        return choose_lead_battery(list(self.batteries))

    @cached_property
    def _values(self) -> dict[tuple[str, str, str], tuple[Days, Floats]]:
        """Collect the days that have a value, and those values, by zone, battery and series."""
        values = {}
        for zone, summary in self.zones.items():
            for (battery, series), days_and_values in summary.known.items():
                if battery in summary.batteries:  # ended batteries are not ranked
                    values[zone, battery, series] = days_and_values
        return values

    @cached_property
    def _common_days(self) -> dict[tuple[str, str], Days]:
        """Find, by battery and series, the days that are common to all zones with any value for it."""
        common: dict[tuple[str, str], Days] = {}
        for (_, battery, series), (days, _) in self._values.items():
            common_so_far = common.get((battery, series), days)
            common[battery, series] = common_days(days, common_so_far)
        return common

    def _common_values(self, zone: str, battery: str, series: str) -> Floats:
        """Select the zone's values on the common days."""
        days, eur_per_mw = self._values[zone, battery, series]
        return eur_per_mw[calendar.is_among(days, self._common_days[battery, series])]

    @cached_property
    def table(self) -> pd.DataFrame:
        """Compute the rows of zones.csv."""
        rows = []
        for (zone, battery, series), (days, eur_per_mw) in self._values.items():
            common = self._common_values(zone, battery, series)
            rows.append((zone, battery, series, len(days), annualised(eur_per_mw), len(common), annualised(common)))
        return pd.DataFrame(rows, columns=COLUMNS)

    @cached_property
    def _spans(self) -> list[Span]:
        """List each zone's first and last day."""
        return [(summary.current["day"].min().date(), summary.last_day.date()) for summary in self.zones.values()]

    @cached_property
    def periods(self) -> dict[str, RankingPeriod]:
        """List the periods on offer by name. The zones' overlap is one only if no usual period ranks enough zones."""
        periods = usual_periods(self._spans)
        overlap = overlap_period(self._spans)
        if overlap and not any(self._ranks_enough(period) for period in periods):
            periods.append(overlap)
        return {period.name: period for period in periods}

    @property
    def latest_period(self) -> RankingPeriod:
        """Return the last 365 days, or all days of a shorter run."""
        return next(iter(self.periods.values()))

    @cached_property
    def period(self) -> RankingPeriod:
        """Choose the period: the named one, or else the newest that ranks enough zones, a whole year if possible."""
        if self.period_name is not None:
            return self.periods[self.period_name]

        latest, *others = self.periods.values()
        by_preference = [latest, *sorted(others, key=lambda period: period.is_short)]
        for period in by_preference:
            if self._ranks_enough(period):
                return period
        return max(by_preference, key=self.most_zones_ranked)

    def most_zones_ranked(self, period: RankingPeriod) -> int:
        """Count the zones that the period ranks in its fullest market."""
        counts = [len(self._rank(self.lead_battery, market, period).eur_per_mw_year) for market in MARKETS]
        return max(counts)

    def _ranks_enough(self, period: RankingPeriod) -> bool:
        """Tell whether the period ranks several zones, and at least half of all."""
        count = self.most_zones_ranked(period)
        return count > 1 and 2 * count >= len(self.zones)

    def zones_with(self, battery: str, market: str) -> list[str]:
        """List the zones in which the battery has a value in the market, in any period."""
        return [zone for zone in self.zones if (zone, battery, market) in self._values]

    def _rank(self, battery: str, market: str, period: RankingPeriod) -> Ranked:
        values = {zone: self._values[zone, battery, market] for zone in self.zones_with(battery, market)}
        return rank_zones(values, period)

    def ranked(self, battery: str) -> dict[str, Ranked]:
        """Rank the zones in each market that several of them have. The market that ranks the most comes first."""
        markets = [market for market in MARKETS if len(self.zones_with(battery, market)) > 1]
        by_market = {market: self._rank(battery, market, self.period) for market in markets}
        markets.sort(key=lambda market: -len(by_market[market].eur_per_mw_year))
        return {market: by_market[market] for market in markets}

    def order(self, battery: str) -> list[str]:
        """List the zones that are ranked in any market: as the first market ranks them, and then the others."""
        zones: list[str] = []
        for ranked in self.ranked(battery).values():
            zones += ranked.eur_per_mw_year
        return list(dict.fromkeys(zones))

    @property
    def ranks(self) -> pd.DataFrame:
        """Tabulate the period's ranking for every battery and market. A zone that is not ranked has only its days."""
        period = self.period
        rows = []
        for battery in self.batteries:
            for market, ranked in self.ranked(battery).items():
                rows += [{"battery": battery, "market": market} | row for row in _rank_rows(ranked)]

        table = pd.DataFrame(rows, columns=RANK_COLUMNS)
        table = table.astype({"rank": "Int64", "shared_days": "Int64"})
        return table.assign(
            period=period.name, first_day=pd.Timestamp(period.first_day), last_day=pd.Timestamp(period.last_day)
        )

    def caveats(self, markets: list[str]) -> list[str]:
        """Word the caveats on these markets that hold in every zone, for printing."""
        return list(texts(method_notices(markets, self.exact)))

    def licence_notes(self, zones: list[str]) -> list[str]:
        """Word the warnings about these zones' licences, for printing."""
        return list(texts(self._licence_notices(zones)))

    def unlike_notes(self, battery: str, markets: list[str]) -> list[str]:
        """Word `unlike_notices`, for printing."""
        return list(texts(self.unlike_notices(battery, markets)))

    def unlike_notices(self, battery: str, markets: list[str]) -> list[Notice]:
        """List what is not alike between the zones that these markets rank, and the terms that bind their figures."""
        compared_markets = []
        shown_zones: set[str] = set()
        for market in markets:
            ranked = self._rank(battery, market, self.period)
            if ranked.eur_per_mw_year:
                compared_markets.append(self._compared_zones(battery, market, ranked))
                shown_zones.update(ranked.eur_per_mw_year)

        notices = unlike_notices(compared_markets)
        notices += self._licence_notices([zone for zone in self.zones if zone in shown_zones])
        return list(dict.fromkeys(notices))

    def _compared_zones(self, battery: str, market: str, ranked: Ranked) -> ComparedZones:
        summaries = {zone: summary for zone, summary in self.zones.items() if zone in ranked.eur_per_mw_year}
        settings = {zone: self._settings_for(zone, battery, market) for zone in summaries}
        return ComparedZones(battery, market, ranked.shared_days, summaries, settings)

    def _settings_for(self, zone: str, battery: str, market: str) -> Settings:
        if (zone, battery, market) not in self._settings:
            self._settings[zone, battery, market] = self.zones[zone].settings_for(battery, market)
        return self._settings[zone, battery, market]

    def _licence_notices(self, zones: list[str]) -> list[Notice]:
        """Warn of sources without an open licence, and of price files whose terms forbid passing figures on."""
        notices = []
        for zone in zones:
            if not self.generated:
                notices += licence_notices(ZONES[zone], self.zones[zone].publishers)
            notices += self.zones[zone].restrictions
        return notices


def rank_zones(values_by_zone: Mapping[str, tuple[Days, Floats]], period: RankingPeriod) -> Ranked:
    """Rank the zones that have values on enough of the period's days, over the days that they share."""
    known = {zone: period.select(days, eur_per_mw) for zone, (days, eur_per_mw) in values_by_zone.items()}
    days_by_zone = {zone: len(days) for zone, (days, _) in known.items()}
    full_zones = [zone for zone in known if days_by_zone[zone] >= ENOUGH_DAYS * period.days]

    days_of_full_zones = [days for zone, (days, _) in known.items() if zone in full_zones]
    shared_days = reduce(common_days, days_of_full_zones) if full_zones else NO_DAYS
    if not len(shared_days):
        return Ranked(days_by_zone, NO_DAYS, {}, {})

    figures = {}
    dominant_days = {}
    for zone in full_zones:
        days, eur_per_mw = known[zone]
        shared_values = eur_per_mw[calendar.is_among(days, shared_days)]
        figures[zone] = annualised(shared_values)
        dominant = _dominant_day(shared_days, shared_values)
        if dominant:
            dominant_days[zone] = dominant

    highest_first = sorted(figures, key=lambda zone: -figures[zone])
    return Ranked(days_by_zone, shared_days, {zone: figures[zone] for zone in highest_first}, dominant_days)


def _dominant_day(days: Days, eur_per_mw: Floats) -> BestDay | None:
    """Find the day that makes much of these days' revenue, if there is one."""
    total = eur_per_mw.sum()
    if len(days) < _FEWEST_DAYS or total <= 0:
        return None

    best = eur_per_mw.argmax()
    share = float(eur_per_mw[best] / total)
    return BestDay(days[best], share) if share >= DOMINANT_SHARE else None


def _rank_rows(ranked: Ranked) -> Iterable[dict[str, object]]:
    """Describe the ranked zones in their order, and then the others."""
    for rank, (zone, eur_per_mw_year) in enumerate(ranked.eur_per_mw_year.items(), start=1):
        dominant = ranked.dominant_days.get(zone)
        yield {
            "zone": zone,
            "rank": rank,
            "days": ranked.days_by_zone[zone],
            "shared_days": ranked.days,
            "eur_per_mw_year": eur_per_mw_year,
            "dominant_day_share": dominant.share if dominant else np.nan,
        }
    for zone, days in ranked.unranked.items():
        yield {"zone": zone, "days": days}
