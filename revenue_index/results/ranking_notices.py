"""Notices on what is not alike between the zones of a ranking."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from revenue_index import calendar
from revenue_index.arrays import Days
from revenue_index.catalogue import FIRST_MARKET, LABELS
from revenue_index.config import Settings
from revenue_index.config.base import flatten
from revenue_index.config.battery import batteries_known_by_name
from revenue_index.config.settings import required_inputs
from revenue_index.notices import Notice
from revenue_index.prices.assemble import HOURLY_MEANS
from revenue_index.results.caveats import (
    foreign_rules_notices,
    reserves_by_zone,
    reserves_sold_notices,
    values_with_zones,
)
from revenue_index.results.provenance import define
from revenue_index.results.summary import ZoneSummary
from revenue_index.zones import ZONES

_NOTABLE_SHARE = 0.02  # of the optimum: a wider gap between zones may change their order
_FULL_LOTS = "Without partial trades, a battery trades full lots, and earns less."


@dataclass(frozen=True)
class ComparedZones:
    """The zones that are compared for one battery in one market, each with its own settings."""

    battery: str
    market: str
    days: Days  # over which they are compared
    summaries: Mapping[str, ZoneSummary]
    settings: Mapping[str, Settings]

    @property
    def day_ahead_zones(self) -> list[str]:
        """List the zones in which the market needs day-ahead prices."""
        return [
            zone
            for zone, settings in self.settings.items()
            if FIRST_MARKET in required_inputs([self.market], settings, ZONES[zone])
        ]


def unlike_notices(markets: list[ComparedZones]) -> list[Notice]:
    """List what is not alike between the zones that each market compares."""
    notices = [*_reserve_notices(markets), *_hourly_mean_notices(markets)]
    for compared in markets:
        notices += _hourly_product_notices(compared)
        notices += _settings_notices(compared.battery, compared.market, compared.settings)
        notices += _optimum_notices(compared)
    return notices


def _reserve_notices(markets: list[ComparedZones]) -> list[Notice]:
    """Say where the zones sell different reserves, and where reserves are valued under foreign rules."""
    sold = {compared.market: reserves_by_zone(compared.market, compared.settings) for compared in markets}
    differing = {market: by_zone for market, by_zone in sold.items() if len(set(by_zone.values())) > 1}
    return [*reserves_sold_notices(differing), *foreign_rules_notices(sold)]


def _hourly_product_notices(compared: ComparedZones) -> Iterator[Notice]:
    """Name each zone that traded hours on a ranked day on which another zone traded quarter-hours."""
    hourly = {zone: calendar.traded_hours(compared.days, ZONES[zone]) for zone in compared.day_ahead_zones}
    is_hourly_everywhere = np.all(list(hourly.values()), axis=0)

    for zone, is_hourly in hourly.items():
        if not (is_hourly & ~is_hourly_everywhere).any():
            continue
        since = ZONES[zone].quarter_hours_since
        when = f"traded hours up to {np.datetime64(since) - 1}" if since else "still trades hours"
        problem = f"{zone} {when}, where the other zones had turned to quarter-hours, which earn more."
        yield Notice("hourly_products", problem, zone=zone)


def _hourly_mean_notices(markets: list[ComparedZones]) -> Iterator[Notice]:
    """Name the zones whose prices on a ranked day are hourly means of quarter-hour products."""
    zones = []
    for compared in markets:
        ranked_days = set(calendar.iso_days(compared.days))
        zones += [zone for zone in compared.day_ahead_zones if _has_hourly_means(compared.summaries[zone], ranked_days)]

    if zones:
        names = ", ".join(dict.fromkeys(zones))
        problem = f"Some prices of {names} are hourly means of quarter-hour products, which understates the revenue."
        yield Notice(HOURLY_MEANS, problem)


def _optimum_notices(compared: ComparedZones) -> Iterator[Notice]:
    """Give the highest and the lowest share of the optimum, if they are far enough apart to matter."""
    shares = {}
    for zone, summary in compared.summaries.items():
        share = summary.share_of_optimum(compared.battery, compared.market)
        if share is not None:
            shares[zone] = share
    if not shares or max(shares.values()) - min(shares.values()) <= _NOTABLE_SHARE:
        return

    highest = max(shares, key=shares.__getitem__)
    lowest = min(shares, key=shares.__getitem__)
    problem = (
        f"{LABELS[compared.market]}: the greedy method reaches {100 * shares[highest]:.1f} % of the optimum in "
        f"{highest}, but {100 * shares[lowest]:.1f} % in {lowest}."
    )
    yield Notice("unlike_shares_of_optimum", problem)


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
