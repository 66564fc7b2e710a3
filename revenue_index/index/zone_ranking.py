"""Zones side by side: over their own days, over those that they have in common, and what is not alike."""

from collections.abc import Iterable, Mapping

import pandas as pd

from revenue_index.calendar import DAYS_PER_YEAR
from revenue_index.catalogue import LABELS, MARKETS, QUOTES, column_of, of_kind, series_in
from revenue_index.config import Settings
from revenue_index.config.settings import inputs_of
from revenue_index.zones import GERMANY, ZONES, Zone

# One day dominates its year if it has this share of the revenue, and the year has enough days for that to be odd.
_DOMINANT_SHARE, _FEWEST_DAYS = 0.2, 60
COLUMNS = ["zone", "battery", "market", "days", "eur_per_mw_year", "common_days", "common_eur_per_mw_year"]

Dailies = Mapping[str, pd.DataFrame]  # by zone, tables like daily.csv


def zone_table(dailies: Dailies) -> pd.DataFrame:
    """The rows of zones.csv. A market's common days are those of all the zones that have a value for it."""
    values = pd.concat(
        {
            zone: daily.set_index(["battery", "day"]).rename(
                columns={column_of(name): name for name in series_in(daily)}
            )
            for zone, daily in dailies.items()
        },
        axis=1,
        sort=True,
    )
    rows: dict[tuple[str, str, str], list[float]] = {}
    for battery, own in values.groupby(level="battery"):
        for series in own.columns.unique(1):
            by_zone = own.xs(series, axis=1, level=1).dropna(axis=1, how="all")
            common = by_zone.dropna()
            figures = (by_zone.count(), by_zone.mean() * DAYS_PER_YEAR, common.count(), common.mean() * DAYS_PER_YEAR)
            rows |= {(zone, battery, series): row for zone, *row in zip(by_zone.columns, *figures, strict=True)}
    keys = (
        (zone, battery, series)
        for zone, daily in dailies.items()
        for battery in daily["battery"].unique()
        for series in series_in(daily.columns)
    )
    return pd.DataFrame([(*key, *rows[key]) for key in keys if key in rows], columns=COLUMNS)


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


def unlike_notes(dailies: Dailies, battery: str, settings: Settings, generated: bool = False) -> list[str]:
    """What a reader of a ranking should know."""
    valued = {
        zone: [name for name in series_in(daily) if name in MARKETS and daily[column_of(name)].notna().any()]
        for zone, daily in dailies.items()
    }
    notes = _reserve_notes(valued, settings)
    if hourly := [zone for zone in dailies if ZONES[zone].quarter_hours_since is None]:
        notes.append(
            f"{', '.join(hourly)} still trades hours, where the other zones turned to quarter-hours, which earn more."
        )
    for zone, daily in dailies.items():
        own = daily[daily["battery"] == battery].set_index("day")
        notes += [
            note for market in valued[zone] for note in _dominant_days(zone, market, own[column_of(market)].dropna())
        ]
    return notes + [ZONES[zone].licence_warning for zone in dailies if ZONES[zone].licence_warning and not generated]


def _reserve_notes(markets_by_zone: Mapping[str, list[str]], settings: Settings) -> list[str]:
    abroad, notes = [], []
    sold: dict[tuple[str, str], list[str]] = {}  # by market and its reserves, the zones
    for zone, markets in markets_by_zone.items():
        for market in markets:
            reserves = [name for name in inputs_of([market], settings, ZONES[zone]) if name in of_kind("reserve")]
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


def _dominant_days(zone: str, market: str, eur_per_mw: pd.Series) -> list[str]:
    return [
        f"One day, {year.idxmax():%Y-%m-%d}, is {year.max() / year.sum():.0%} "
        f"of that year's {LABELS[market]} revenue in {zone}."
        for _, year in eur_per_mw.groupby(eur_per_mw.index.year)
        if len(year) >= _FEWEST_DAYS and year.max() >= _DOMINANT_SHARE * year.sum() > 0
    ]
