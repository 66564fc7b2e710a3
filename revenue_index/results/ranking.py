"""Zones side by side: their figures, their ranking over common days, and notices on what is not alike."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Any

import numpy as np
import pandas as pd

from revenue_index import calendar
from revenue_index.arrays import Days, Floats
from revenue_index.calendar import DAYS_PER_YEAR, common_days
from revenue_index.catalogue import FIRST_MARKET, LABELS, MARKETS
from revenue_index.config import Settings
from revenue_index.config.base import flatten
from revenue_index.config.battery import batteries_known_by_name, choose_lead_battery
from revenue_index.config.settings import required_inputs
from revenue_index.errors import counted
from revenue_index.index.dominant_days import find_dominant_days
from revenue_index.index.periods import is_thin
from revenue_index.notices import Notice, texts
from revenue_index.prices.assemble import HOURLY_MEANS
from revenue_index.prices.model import NO_DAYS
from revenue_index.results.caveats import (
    foreign_rules_notices,
    licence_notices,
    method_notices,
    reserves_by_zone,
    reserves_sold_notices,
    values_with_zones,
)
from revenue_index.results.provenance import define
from revenue_index.results.summary import ZoneSummary, annualised
from revenue_index.zones import ZONES

COLUMNS = ["zone", "battery", "market", "days", "eur_per_mw_year", "common_days", "common_eur_per_mw_year"]
_NOTABLE_SHARE = 0.02  # of the optimum: a wider gap between zones may change their order
_FULL_LOTS = "Without partial trades, a battery trades full lots, and earns less."


@dataclass(frozen=True)
class Ranked:
    """One battery in one market, over the days that its zones have in common."""

    days: int
    eur_per_mw_year: dict[str, float]  # by zone, the highest first; empty if no day is common

    @property
    def is_thin(self) -> bool:
        """Return whether it has too few days to stand for a year."""
        return is_thin(self.days, DAYS_PER_YEAR)


@dataclass(frozen=True, eq=False)
class Ranking:
    """Several zones' summaries, set against each other once for the terminal, the workbook and the page."""

    zones: Mapping[str, ZoneSummary]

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

    def zones_with(self, battery: str, market: str) -> list[str]:
        """List the zones in which the battery has a value in the market."""
        return [zone for zone in self.zones if (zone, battery, market) in self._values]

    def ranked(self, battery: str) -> dict[str, Ranked]:
        """Rank the zones in each market that several of them have. The market with the most zones comes first."""
        zone_counts = {market: len(self.zones_with(battery, market)) for market in MARKETS}
        markets = [market for market in MARKETS if zone_counts[market] > 1]
        markets.sort(key=lambda market: -zone_counts[market])

        rows = self.table[self.table["battery"] == battery].set_index("zone")
        rankings = {}
        for market in markets:
            figures = rows.loc[rows["market"] == market, "common_eur_per_mw_year"].dropna()
            highest_first = figures.sort_values(ascending=False, kind="stable")
            rankings[market] = Ranked(len(self._common_days[battery, market]), highest_first.to_dict())
        return rankings

    def order(self, battery: str) -> list[str]:
        """List the zones that have the battery: as the first market ranks them, and then the unranked ones."""
        rankings = list(self.ranked(battery).values())
        ranked_zones = list(rankings[0].eur_per_mw_year) if rankings else []
        all_zones = self.table.loc[self.table["battery"] == battery, "zone"]
        return list(dict.fromkeys([*ranked_zones, *all_zones]))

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
        """List what is not alike between the zones in these markets. Each zone is judged by its own settings."""
        markets = [market for market in markets if self.zones_with(battery, market)]
        notices = self._reserve_notices(battery, markets)

        shown_zones = set()
        for market in markets:
            shown_zones.update(self.zones_with(battery, market))
            notices += self._hourly_product_notices(battery, market)
            notices += self._hourly_mean_notices(battery, market)
            notices += _settings_notices(battery, market, self._settings_by_zone(battery, market))
            notices += self._optimum_notices(battery, market)
            notices += self._short_zone_notices(battery, market)
            notices += self._dominant_day_notices(battery, market)

        notices += self._licence_notices([zone for zone in self.zones if zone in shown_zones])
        return list(dict.fromkeys(notices))

    def _settings_by_zone(self, battery: str, market: str) -> dict[str, Settings]:
        return {zone: self.zones[zone].settings_for(battery, market) for zone in self.zones_with(battery, market)}

    def _licence_notices(self, zones: list[str]) -> list[Notice]:
        """Warn of zones without an open licence, and of price files whose terms forbid passing figures on."""
        notices = [] if self.generated else licence_notices(zones)
        for zone in zones:
            notices += self.zones[zone].restrictions
        return notices

    def _reserve_notices(self, battery: str, markets: list[str]) -> list[Notice]:
        """Say where the zones sell different reserves, and where reserves are valued under foreign rules."""
        sold = {market: reserves_by_zone(market, self._settings_by_zone(battery, market)) for market in markets}
        differing = {market: by_zone for market, by_zone in sold.items() if len(set(by_zone.values())) > 1}
        return [*reserves_sold_notices(differing), *foreign_rules_notices(sold)]

    def _day_ahead_zones(self, battery: str, market: str) -> list[str]:
        """List the zones in which the market needs day-ahead prices."""
        return [
            zone
            for zone, settings in self._settings_by_zone(battery, market).items()
            if FIRST_MARKET in required_inputs([market], settings, ZONES[zone])
        ]

    def _hourly_product_notices(self, battery: str, market: str) -> Iterator[Notice]:
        """Name each zone that traded hours on a ranked day on which another zone traded quarter-hours."""
        days = self._common_days[battery, market]
        hourly = {zone: calendar.traded_hours(days, ZONES[zone]) for zone in self._day_ahead_zones(battery, market)}
        is_hourly_everywhere = np.all(list(hourly.values()), axis=0)

        for zone, is_hourly in hourly.items():
            if not (is_hourly & ~is_hourly_everywhere).any():
                continue
            since = ZONES[zone].quarter_hours_since
            when = f"traded hours up to {np.datetime64(since) - 1}" if since else "still trades hours"
            problem = f"{zone} {when}, where the other zones had turned to quarter-hours, which earn more."
            yield Notice("hourly_products", problem, zone=zone)

    def _hourly_mean_notices(self, battery: str, market: str) -> Iterator[Notice]:
        """Name the zones whose prices on a ranked day are hourly means of quarter-hour products."""
        ranked_days = set(calendar.iso_days(self._common_days[battery, market]))
        zones = [
            zone for zone in self._day_ahead_zones(battery, market) if _has_hourly_means(self.zones[zone], ranked_days)
        ]
        if zones:
            names = ", ".join(zones)
            problem = (
                f"Some prices of {names} are hourly means of quarter-hour products, which understates the revenue."
            )
            yield Notice(HOURLY_MEANS, problem)

    def _optimum_notices(self, battery: str, market: str) -> Iterator[Notice]:
        """Give each zone's share of the optimum, if the shares are far enough apart to matter."""
        shares = {}
        for zone, summary in self.zones.items():
            share = summary.share_of_optimum(battery, market)
            if share is not None:
                shares[zone] = share
        if not shares or max(shares.values()) - min(shares.values()) <= _NOTABLE_SHARE:
            return

        highest_first = sorted(shares, key=lambda zone: (shares[zone], zone), reverse=True)
        listed = ", ".join(f"{100 * shares[zone]:.1f} % in {zone}" for zone in highest_first)
        problem = f"{LABELS[market]}: the greedy method reaches other shares of the optimum: {listed}."
        yield Notice("unlike_shares_of_optimum", problem)

    def _short_zone_notices(self, battery: str, market: str) -> Iterator[Notice]:
        """Name the zone with the fewest days, if it alone cuts the ranking short of a year."""
        days = {zone: self.zones[zone].days_with_values(battery, market) for zone in self.zones_with(battery, market)}
        if len(days) <= 2:  # without one of two zones, nothing would be left to rank
            return

        shortest = min(days, key=lambda zone: len(days[zone]))
        days_with_it = len(self._common_days[battery, market])
        days_without_it = len(reduce(common_days, [days[zone] for zone in days if zone != shortest]))
        if is_thin(days_with_it, min(days_without_it, DAYS_PER_YEAR)):
            problem = (
                f"{shortest} limits the {LABELS[market]} ranking to {counted(days_with_it, 'day')}. "
                f"Without it, the others have {days_without_it:,} in common."
            )
            yield Notice("zone_limits_ranking", problem, zone=shortest)

    def _dominant_day_notices(self, battery: str, market: str) -> Iterator[Notice]:
        """Name the days that make much of a zone's year, with their share of its ranked figure where they count."""
        zones = self.zones_with(battery, market)
        ranked_days = self._common_days[battery, market] if len(zones) > 1 else NO_DAYS

        for zone in zones:
            days, eur_per_mw = self._values[zone, battery, market]
            for dominant in find_dominant_days(days, eur_per_mw, market, zone):
                share_of_ranked = None
                if dominant.day in ranked_days:
                    share_of_ranked = dominant.eur_per_mw / self._common_values(zone, battery, market).sum()
                yield dominant.notice(share_of_ranked)


def _has_hourly_means(summary: ZoneSummary, days: set[str]) -> bool:
    """Check whether the zone has hourly means on any of the days. A notice without days may be about any day."""
    notices = [notice for notice in summary.notices if notice.code == HOURLY_MEANS]
    return any(not notice.days or not days.isdisjoint(notice.days) for notice in notices)


def _settings_notices(battery: str, market: str, settings_by_zone: Mapping[str, Settings]) -> Iterator[Notice]:
    """Name each setting of the battery and the market that is not the same in all zones."""
    first, *others = settings_by_zone.values()
    if all(other == first for other in others):
        return

    flat_by_zone = {zone: _flat_settings(settings, battery, market) for zone, settings in settings_by_zone.items()}
    keys = list(dict.fromkeys(key for flat in flat_by_zone.values() for key in flat))
    # With otherwise default settings, a standard battery earns the same in full lots as with partial trades.
    other_keys = [key for key in keys if not _is_partial_trades(key)]
    if all(_is_standard(flat, other_keys, battery, market) for flat in flat_by_zone.values()):
        return

    for key in keys:
        value_by_zone = {zone: str(flat.get(key, "not set")).lower() for zone, flat in flat_by_zone.items()}
        values = values_with_zones(value_by_zone)
        if len(values) > 1:
            notice = Notice(
                "unlike_settings", f"The zones are not alike in their settings: {key} is {', but '.join(values)}."
            )
            yield notice.followed_by(_FULL_LOTS) if _is_partial_trades(key) else notice


def _flat_settings(settings: Settings, battery: str, market: str) -> dict[str, Any]:
    """Collect the settings that decide the battery's value in the market, under dotted keys."""
    return flatten(define(settings, battery, market).settings)


def _is_standard(flat: Mapping[str, Any], keys: list[str], battery: str, market: str) -> bool:
    """Check whether the battery is a standard one, and these of its settings have their defaults."""
    standard = batteries_known_by_name().get(battery)
    if standard is None:
        return False
    defaults = _flat_settings(Settings(batteries={battery: standard}), battery, market)
    return all(flat.get(key) == defaults.get(key) for key in keys)


def _is_partial_trades(key: str) -> bool:
    return key.endswith(".partial_trades")
