"""Zones side by side: over their own days, ranked over the days that they have in common, and what is not alike."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np
import pandas as pd

from revenue_index import calendar
from revenue_index.arrays import Days, Floats
from revenue_index.calendar import DAYS_PER_YEAR, common_days
from revenue_index.catalogue import FIRST_MARKET, LABELS, MARKETS, market_caveats
from revenue_index.config import Settings
from revenue_index.config.base import flatten
from revenue_index.config.battery import batteries_known_by_name, choose_lead_battery
from revenue_index.config.settings import required_inputs
from revenue_index.errors import counted
from revenue_index.index.dominant_days import dominant_days
from revenue_index.index.periods import is_thin
from revenue_index.prices.assemble import HOURLY_MEANS
from revenue_index.results.caveats import EXACT_CAVEAT, reserve_notes, reserves_sold
from revenue_index.results.provenance import define
from revenue_index.results.summary import ZoneSummary, annualised
from revenue_index.zones import ZONES

COLUMNS = ["zone", "battery", "market", "days", "eur_per_mw_year", "common_days", "common_eur_per_mw_year"]
_NOTABLE_SHARE = 0.02  # of the optimum: a wider gap between zones may change their order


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
        """Return each battery with the first zone that has it."""
        pairs = [(name, summary) for summary in self.zones.values() for name in summary.batteries]
        return {name: next(summary for other, summary in pairs if other == name) for name, _ in pairs}

    @property
    def lead_battery(self) -> str:
        """Return the battery to show where there is room for one only."""
        return choose_lead_battery(list(self.batteries))

    @cached_property
    def _values(self) -> dict[tuple[str, str, str], tuple[Days, Floats]]:
        """Return the days that have a value, and those values, by zone, battery and series."""
        pairs = [(zone, each, key) for zone, each in self.zones.items() for key in each.known]
        return {(zone, *key): each.known[key] for zone, each, key in pairs if key[0] in each.batteries}

    @cached_property
    def _common(self) -> dict[tuple[str, str], Days]:
        """Return, by battery and series, the days of all the zones that have any value for it."""
        common: dict[tuple[str, str], Days] = {}
        for (_, battery, series), (days, _) in self._values.items():
            common[battery, series] = common_days(days, common.get((battery, series), days))
        return common

    @cached_property
    def table(self) -> pd.DataFrame:
        """Return the rows of zones.csv."""
        rows = []
        for (zone, battery, series), (days, eur_per_mw) in self._values.items():
            shared = eur_per_mw[calendar.is_among(days, self._common[battery, series])]
            rows.append((zone, battery, series, *annualised(eur_per_mw), *annualised(shared)))
        return pd.DataFrame(rows, columns=COLUMNS)

    def zones_with(self, battery: str, market: str) -> list[str]:
        """Return the zones in which the battery has a value in the market."""
        return [zone for zone in self.zones if (zone, battery, market) in self._values]

    def ranked(self, battery: str) -> dict[str, Ranked]:
        """Return the ranking in each market that several zones have, the most widespread first."""
        own = self.table[self.table["battery"] == battery].set_index("zone")
        counts = {market: len(self.zones_with(battery, market)) for market in MARKETS}
        found = {}
        for market in sorted((name for name in MARKETS if counts[name] > 1), key=lambda name: -counts[name]):
            figures = own.loc[own["market"] == market, "common_eur_per_mw_year"].dropna()
            in_order = figures.sort_values(ascending=False, kind="stable").to_dict()
            found[market] = Ranked(len(self._common[battery, market]), in_order)
        return found

    def order(self, battery: str) -> list[str]:
        """Return the zones that have the battery, in the order of the most widespread market."""
        first = next((each.eur_per_mw_year for each in self.ranked(battery).values()), {})
        return list(dict.fromkeys([*first, *self.table.loc[self.table["battery"] == battery, "zone"]]))

    def caveats(self, markets: list[str]) -> list[str]:
        """Return what the figures of these markets rest on in every zone."""
        return [*[EXACT_CAVEAT] * self.exact, *market_caveats(markets)]

    def licence_notes(self, zones: list[str]) -> list[str]:
        """Return the warnings of those of the zones whose prices have no open licence."""
        closed = [ZONES[zone].licence_warning for zone in zones if not self.generated]
        return [*filter(None, closed), *(line for zone in zones for line in self.zones[zone].restrictions)]

    def unlike_notes(self, battery: str, markets: list[str]) -> list[str]:
        """Return what is not alike between the zones in these markets, each going by its own settings."""
        settings, sold = {}, {}
        for market in markets:
            if zones := self.zones_with(battery, market):
                settings[market] = {zone: self.zones[zone].settings_for(battery, market) for zone in zones}
                sold[market] = {zone: reserves_sold(zone, market, own) for zone, own in settings[market].items()}
        notes = reserve_notes(sold)
        for market, by_zone in settings.items():
            notes += self._product_notes(battery, market, by_zone)
            notes += _settings_notes(battery, market, by_zone)
            notes += self._optimum_notes(battery, market)
            notes += self._day_notes(battery, market)
        shown = [zone for zone in self.zones if any(zone in by_zone for by_zone in settings.values())]
        return list(dict.fromkeys([*notes, *self.licence_notes(shown)]))

    def _product_notes(self, battery: str, market: str, settings: Mapping[str, Settings]) -> Iterator[str]:
        """Yield the zones whose day-ahead products are longer than the others' on the ranked days."""
        days = self._common[battery, market]
        zones = [zone for zone, own in settings.items() if FIRST_MARKET in required_inputs([market], own, ZONES[zone])]
        hourly = {zone: calendar.traded_hours(days, ZONES[zone]) for zone in zones}
        for zone in zones:
            if (hourly[zone] & ~np.all(list(hourly.values()), axis=0)).any():
                since = ZONES[zone].quarter_hours_since
                when = f"traded hours up to {np.datetime64(since) - 1}" if since else "still trades hours"
                yield f"{zone} {when}, where the other zones had turned to quarter-hours, which earn more."
        ranked_days = set(calendar.iso_days(days))
        means = [(zone, each.days) for zone in zones for each in self.zones[zone].notices if each.code == HOURLY_MEANS]
        averaged = dict.fromkeys(zone for zone, own in means if not own or not ranked_days.isdisjoint(own))
        if names := ", ".join(averaged):
            yield f"Some prices of {names} are hourly means of quarter-hour products, which understates the revenue."

    def _optimum_notes(self, battery: str, market: str) -> Iterator[str]:
        """Yield each zone's share of the optimum, if the shares are far enough apart to matter."""
        measured = {zone: self.zones[zone].share_of_optimum(battery, market) for zone in self.zones}
        shares = sorted(((share, zone) for zone, share in measured.items() if share is not None), reverse=True)
        if shares and shares[0][0] - shares[-1][0] > _NOTABLE_SHARE:
            listed = ", ".join(f"{100 * share:.1f} % in {zone}" for share, zone in shares)
            yield f"{LABELS[market]}: the greedy method reaches other shares of the optimum: {listed}."

    def _day_notes(self, battery: str, market: str) -> Iterator[str]:
        """Yield the zone whose few days alone cut the ranking short of a year, and days that make much of a year."""
        values = {zone: self._values[zone, battery, market] for zone in self.zones_with(battery, market)}
        common = self._common[battery, market]
        if len(values) > 2:
            shortest = min(values, key=lambda zone: len(values[zone][0]))
            others = reduce(common_days, [days for zone, (days, _) in values.items() if zone != shortest])
            if is_thin(len(common), min(len(others), DAYS_PER_YEAR)):
                yield (
                    f"{shortest} limits the {LABELS[market]} ranking to {counted(len(common), 'day')}. "
                    f"Without it, the others have {len(others):,} in common."
                )
        for zone, (days, eur_per_mw) in values.items():
            for row, note in dominant_days(days, eur_per_mw, market, zone).items():
                if len(values) > 1 and (is_common := np.isin(days, common))[row]:
                    share = eur_per_mw[row] / eur_per_mw[is_common].sum()
                    note = f"{note.removesuffix('.')}, and {share:.0%} of its ranked figure."
                yield note


def _settings_notes(battery: str, market: str, settings: Mapping[str, Settings]) -> Iterator[str]:
    """Yield each setting of the battery and the market that is not the same in all zones."""
    first, *others = settings.values()
    if all(each == first for each in others):
        return
    flat = {zone: flatten(define(own, battery, market).settings) for zone, own in settings.items()}
    keys = dict.fromkeys(key for own in flat.values() for key in own)
    if standard := batteries_known_by_name().get(battery):
        # On the usual terms, a standard battery earns the same in full lots.
        usual = flatten(define(Settings(batteries={battery: standard}), battery, market).settings)
        if all(own.get(key) == usual.get(key) for own in flat.values() for key in keys if not _is_lots(key)):
            return
    for key in keys:
        zones_by_value: dict[str, list[str]] = {}
        for zone, own in flat.items():
            zones_by_value.setdefault(str(own.get(key, "not set")).lower(), []).append(zone)
        if len(zones_by_value) > 1:
            values = ", but ".join(f"{value} in {', '.join(zones)}" for value, zones in zones_by_value.items())
            effect = " Without partial trades, a battery trades full lots, and earns less." * _is_lots(key)
            yield f"The zones are not alike in their settings: {key} is {values}.{effect}"


def _is_lots(key: str) -> bool:
    return key.endswith(".partial_trades")
