"""Zones side by side: over their own days, over those that they have in common, and what is not alike."""

from collections.abc import Iterable, Mapping
from functools import reduce

import numpy as np
import pandas as pd

from revenue_index.arrays import Floats, Ints
from revenue_index.calendar import DAYS_PER_YEAR, as_days
from revenue_index.catalogue import LABELS, MARKETS, QUOTES, column_name, of_kind, series_in
from revenue_index.config import Settings
from revenue_index.config.settings import required_inputs
from revenue_index.errors import counted
from revenue_index.index.dominant_days import dominant_days
from revenue_index.index.periods import is_thin
from revenue_index.notices import Notice
from revenue_index.prices.assemble import HOURLY_MEANS
from revenue_index.zones import GERMANY, ZONES, Zone

COLUMNS = ["zone", "battery", "market", "days", "eur_per_mw_year", "common_days", "common_eur_per_mw_year"]

Dailies = Mapping[str, pd.DataFrame]  # by zone, tables like daily.csv
Warnings = Mapping[str, Iterable[Notice]]  # by zone


def zone_table(dailies: Dailies) -> pd.DataFrame:
    """The rows of zones.csv. A market's common days are those of all the zones that have a value for it."""
    values = {(zone, *key): found for zone, daily in dailies.items() for key, found in _values(daily).items()}
    common: dict[tuple[str, str], Ints] = {}
    for (_, battery, series), (days, _) in values.items():
        common[battery, series] = days[np.isin(days, common.get((battery, series), days))]
    rows = []
    for (zone, battery, series), (days, eur_per_mw) in values.items():
        shared = eur_per_mw[np.isin(days, common[battery, series])]
        rows.append((zone, battery, series, *_annualised(eur_per_mw), *_annualised(shared)))
    return pd.DataFrame(rows, columns=COLUMNS)


def _values(daily: pd.DataFrame, only: str | None = None) -> dict[tuple[str, str], tuple[Ints, Floats]]:
    """By battery and series: the days that have a value, as whole numbers, and those values."""
    days, (battery, names) = as_days(daily["day"]).view(np.int64), daily["battery"].factorize()
    columns = {series: daily[column_name(series)].to_numpy(float) for series in series_in(daily.columns)}
    found = {}
    for position, name in enumerate(names):
        for series, column in columns.items() if only in (None, name) else ():
            if len(rows := np.flatnonzero((battery == position) & ~np.isnan(column))):
                found[name, series] = days[rows], column[rows]
    return found


def _annualised(eur_per_mw: Floats) -> tuple[int, float]:
    return len(eur_per_mw), float(eur_per_mw.mean()) * DAYS_PER_YEAR if len(eur_per_mw) else np.nan


def ranking(table: pd.DataFrame, battery: str) -> pd.DataFrame:
    """From `zone_table`: annualised over the common days, with a column for each market that several zones have.

    The market that most zones have comes first, and orders the rows.
    """
    own = table[(table["battery"] == battery) & table["market"].isin(list(MARKETS))]
    wide = own.pivot(index="zone", columns="market", values="common_eur_per_mw_year").reindex(own["zone"].unique())
    counts = own["market"].value_counts()
    markets = sorted((name for name in MARKETS if counts.get(name, 0) > 1), key=lambda name: -counts[name])
    return wide[markets].sort_values(markets[:1], ascending=False, kind="stable")


def zone_caveats(zone: Zone, markets: Iterable[str], settings: Settings, generated: bool = False) -> list[str]:
    """What a zone's figures rest on, beyond what each market's own caveat says."""
    notes = [*_reserve_notes({zone.name: list(markets)}, settings)] if zone is not GERMANY else []
    return notes + ([zone.licence_warning] if zone.licence_warning and not generated else [])


def unlike_notes(
    dailies: Dailies, battery: str, settings: Settings, generated: bool = False, warnings: Warnings | None = None
) -> list[str]:
    """What a reader of a ranking should know."""
    values = _markets_of(dailies, battery)
    notes = _reserve_notes({zone: list(own) for zone, own in values.items()}, settings)
    if hourly := [zone for zone in dailies if ZONES[zone].quarter_hours_since is None]:
        notes.append(
            f"{', '.join(hourly)} still trades hours, where the other zones turned to quarter-hours, which earn more."
        )
    if averaged := [
        zone for zone, lines in (warnings or {}).items() if any(each.code == HOURLY_MEANS for each in lines)
    ]:
        notes.append(
            f"Some prices of {', '.join(averaged)} are hourly means of quarter-hour products, "
            "which understates the revenue."
        )
    notes += [*_shortest_notes(values), *_dominant_notes(values)]
    return notes + [ZONES[zone].licence_warning for zone in dailies if ZONES[zone].licence_warning and not generated]


def _reserve_notes(markets_by_zone: Mapping[str, list[str]], settings: Settings) -> list[str]:
    abroad, notes = [], []
    sold: dict[tuple[str, str], list[str]] = {}  # by market and its reserves, the zones
    for zone, markets in markets_by_zone.items():
        for market in markets:
            reserves = [name for name in required_inputs([market], settings, ZONES[zone]) if name in of_kind("reserve")]
            if reserves and zone != GERMANY.name:
                abroad.append(zone)
            if reserves and market not in QUOTES:
                sold.setdefault((market, " and ".join(LABELS[name] for name in reserves)), []).append(zone)
    for market in dict.fromkeys(market for market, _ in sold):
        parts = [f"{reserves} in {', '.join(zones)}" for (name, reserves), zones in sold.items() if name == market]
        if len(parts) > 1 or len(markets_by_zone) == 1:
            notes.append(f"The {LABELS[market].lower()} sells {', but only '.join(parts)}.")
    if abroad:
        notes.append(
            f"Reserves in {', '.join(dict.fromkeys(abroad))} are valued at the country's own prices, but under "
            "Germany's rules for batteries, which may not be that country's."
        )
    return notes


def _markets_of(dailies: Dailies, battery: str) -> dict[str, dict[str, tuple[Ints, Floats]]]:
    """By zone and market, one battery's days and values."""
    return {
        zone: {market: found for (_, market), found in _values(daily, battery).items() if market in MARKETS}
        for zone, daily in dailies.items()
    }


def _shortest_notes(values: Mapping[str, Mapping[str, tuple[Ints, Floats]]]) -> list[str]:
    """The zone whose few days alone cut a market's ranking short of a year."""
    notes = []
    for market in MARKETS:
        days = {zone: own[market][0] for zone, own in values.items() if market in own}
        if len(days) < 3:
            continue
        shortest = min(days, key=lambda zone: len(days[zone]))
        others = reduce(np.intersect1d, [each for zone, each in days.items() if zone != shortest])
        if is_thin(common := len(np.intersect1d(others, days[shortest])), min(len(others), DAYS_PER_YEAR)):
            notes.append(
                f"{shortest} limits the {LABELS[market]} ranking to {counted(common, 'day')}. "
                f"Without it, the others have {len(others):,} in common."
            )
    return notes


def dominant_day_notes(dailies: Dailies, battery: str) -> list[str]:
    """The days that make much of their year, and among several zones, how much of the ranked figure."""
    return _dominant_notes(_markets_of(dailies, battery))


def _dominant_notes(values: Mapping[str, Mapping[str, tuple[Ints, Floats]]]) -> list[str]:
    notes = []
    for zone, own in values.items():
        for market, (days, eur_per_mw) in own.items():
            others = [each[market][0] for name, each in values.items() if name != zone and market in each]
            for row, note in dominant_days(days.view("datetime64[D]"), eur_per_mw, market, zone).items():
                if others and (common := np.all([np.isin(days, each) for each in others], axis=0))[row]:
                    share = eur_per_mw[row] / eur_per_mw[common].sum()
                    note = f"{note.removesuffix('.')}, and {share:.0%} of its ranked figure."
                notes.append(note)
    return notes
