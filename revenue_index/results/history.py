"""The index as it stands or stood, and how it was restated."""

from collections.abc import Callable
from datetime import datetime
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd

from revenue_index import calendar
from revenue_index.arrays import Ints
from revenue_index.calendar import ONE_DAY, DayLike
from revenue_index.catalogue import column_name
from revenue_index.errors import InputError, shown
from revenue_index.output import DECIMALS
from revenue_index.results.layout import home_of
from revenue_index.results.store import open_store, standing
from revenue_index.results.stored_zones import main_zone, published_zones
from revenue_index.zones import ALL, Zones, zone_names


def with_values(entries: pd.DataFrame) -> pd.DataFrame:
    """Without the withdrawals."""
    return entries[entries["eur_per_mw"].notna()]


def daily_of(standing_entries: pd.DataFrame) -> pd.DataFrame:
    """The columns of daily.csv, for every day from the first to the last with a value."""
    values = with_values(standing_entries)
    day = calendar.as_days(values["day"])
    days = calendar.day_range(day.min(), day.max())
    battery_number, batteries = _numbered(values["battery"])
    series_number, series = _numbered(values["series"])
    table = np.full((len(series), len(days), len(batteries)), np.nan)
    table[series_number, (day - days[0]).astype(np.int64), battery_number] = values["eur_per_mw"]
    return pd.DataFrame(
        {
            "day": np.repeat(days.astype("datetime64[s]"), len(batteries)),
            "battery": pd.Index(batteries).take(np.tile(np.arange(len(batteries)), len(days))),
            **{column_name(name): column.ravel() for name, column in zip(series, table, strict=True)},
        }
    )


def _numbered(categorical: pd.Series) -> tuple[Ints, list[str]]:
    """The names that occur, in the order of their categories, and each row's position among them."""
    codes = categorical.cat.codes.to_numpy()
    occurs = np.bincount(codes, minlength=len(categorical.cat.categories)) > 0
    return (np.cumsum(occurs) - 1)[codes], list(categorical.cat.categories[occurs])


def restatements_of(entries: pd.DataFrame) -> pd.DataFrame:
    """A withdrawal has no new value, and a day that returns has no old one."""
    revised = entries[entries["key"].duplicated(keep=False)]
    old, new = revised.groupby("key", sort=False)["eur_per_mw"].shift(), revised["eur_per_mw"]
    moved = ((new - old).abs() >= 0.5 * 10**-DECIMALS) | (old.isna() != new.isna())
    table = revised.assign(old=old)[moved & revised["key"].duplicated()]
    names = {"series": "market", "old": "old_eur_per_mw", "eur_per_mw": "new_eur_per_mw", "recorded_at": "restated_at"}
    columns = ["day", "battery", "series", "old", "eur_per_mw", "recorded_at", "reason"]
    texts = dict.fromkeys(["battery", "series", "reason"], str)
    return table[columns].astype(texts).rename(columns=names).reset_index(drop=True)


def _until(as_of: DayLike) -> pd.Timestamp:
    """A day counts to its end, and a time without a zone is German time."""
    if isinstance(as_of, str) and len(as_of.strip()) > len("2025-01-31"):
        try:
            as_of = datetime.fromisoformat(as_of.strip())
        except ValueError:
            raise InputError(
                f"{shown(as_of)} is not a time.", "Write it like 2025-01-31 or 2025-01-31T06:00."
            ) from None
    if isinstance(as_of, np.datetime64) and np.datetime_data(as_of.dtype)[0] not in ("Y", "M", "W", "D"):
        calendar.to_day(as_of)  # refuses what is no time, or out of range
        as_of = as_of.astype("datetime64[us]").item()
    if isinstance(as_of, datetime):
        return pd.Timestamp(as_of if as_of.tzinfo else as_of.replace(tzinfo=calendar.ZONE))
    end_s = calendar.clock_moment_s(np.array([calendar.to_day(as_of) + ONE_DAY]))[0]
    return pd.Timestamp(end_s, unit="s", tz="UTC") - pd.Timedelta(microseconds=1)


def _read(
    folder: Path, as_of: DayLike | None, wanted: Zones, table_of: Callable[[pd.DataFrame], pd.DataFrame]
) -> pd.DataFrame:
    """A zone that was not yet published at that time has no rows."""
    names = (main_zone(folder).name,) if wanted is None else zone_names(wanted)
    tables, beginnings = {}, []
    for zone in published_zones(folder, names):
        with open_store(home_of(folder)[0], zone) as store:
            entries = store.entries()
        beginnings.append(entries["recorded_at"].min())
        if len(known := entries if as_of is None else entries[entries["recorded_at"] <= _until(as_of)]):
            tables[zone.name] = table_of(known)
    if not tables:
        raise InputError(
            f"{folder}: nothing had been published by {as_of}.",
            f"The first publication was at {min(beginnings):%Y-%m-%d %H:%M} UTC.",
        )
    if len(names) == 1 and ALL not in names:
        return tables[names[0]]
    joined = pd.concat([table.assign(zone=name) for name, table in tables.items()], ignore_index=True)
    return joined[[*joined.columns.drop("zone"), "zone"]]


def read_published(folder: str | PathLike[str], as_of: DayLike | None = None, *, zone: Zones = None) -> pd.DataFrame:
    """A publication's daily values in EUR/MW, with the columns of daily.csv.

    Parameters
    ----------
    folder : path
        The folder that `publish` writes.
    as_of : day or time, optional
        As they stood at that time, or at the end of that day. A time without a zone is German time.
    zone : names, optional
        By default Germany, or the only zone that is published. Several, or "all", add a last column `zone`.

    Examples
    --------
    ``read_published("results/publication", as_of="2026-01-31T06:00")``
    """
    return _read(Path(folder), as_of, zone, lambda entries: daily_of(standing(entries)))


def read_restatements(folder: str | PathLike[str], as_of: DayLike | None = None, *, zone: Zones = None) -> pd.DataFrame:
    """Every published value that later changed, with the old and new value in EUR/MW, the time and the reason.

    A withdrawal has no new value, and a withdrawn day that returns has no old one.

    Parameters
    ----------
    folder : path
        The folder that `publish` writes.
    as_of : day or time, optional
        Only those made by that time, or by the end of that day.
    zone : names, optional
        By default Germany, or the only zone that is published. Several, or "all", add a last column `zone`.

    Examples
    --------
    ``read_restatements("results/publication", zone="NL")``
    """
    return _read(Path(folder), as_of, zone, restatements_of)
