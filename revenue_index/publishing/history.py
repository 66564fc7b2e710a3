"""The index as it stands or stood, and how it was restated."""

import re
from datetime import datetime
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from revenue_index import calendar
from revenue_index.calendar import ONE_DAY, DayLike
from revenue_index.catalogue import MARKETS, SERIES, column_of, series_in
from revenue_index.config import Settings
from revenue_index.errors import InputError, counted, shown
from revenue_index.index.result import gap_reason, gap_table
from revenue_index.output import DECIMALS
from revenue_index.prices.model import Prices
from revenue_index.publishing.definitions import current_settings, definition_of, how_it_differs
from revenue_index.publishing.store import Store, open_store
from revenue_index.report.contents import Contents

KEY = ["battery", "series", "day"]


def standing(entries: pd.DataFrame) -> pd.DataFrame:
    """The newest entry for each battery, series and day."""
    return entries.drop_duplicates(KEY, keep="last")


def daily_of(entries: pd.DataFrame) -> pd.DataFrame:
    """The standing values with the columns of daily.csv, for every day from the first to the last."""
    wide = standing(entries).pivot(index=["day", "battery"], columns="series", values="eur_per_mw")
    days = calendar.day_range(*(np.datetime64(day, "D") for day in (entries["day"].min(), entries["day"].max())))
    batteries = entries.drop_duplicates("definition_id").sort_values("definition_id")["battery"].unique()
    rows = pd.MultiIndex.from_product([days.astype("datetime64[s]"), batteries], names=["day", "battery"])
    wide = wide.reindex(index=rows, columns=[series for series in SERIES if series in wide.columns])
    return wide.rename(columns=column_of).rename_axis(columns=None).reset_index()


def restatements_of(entries: pd.DataFrame) -> pd.DataFrame:
    old = entries.groupby(KEY, sort=False)["eur_per_mw"].shift()
    table = entries.assign(old=old)[(entries["eur_per_mw"] - old).abs() >= 0.5 * 10**-DECIMALS]
    names = {"series": "market", "old": "old_eur_per_mw", "eur_per_mw": "new_eur_per_mw", "recorded_at": "restated_at"}
    columns = ["day", "battery", "series", "old", "eur_per_mw", "recorded_at", "reason"]
    return table[columns].rename(columns=names).reset_index(drop=True)


def _until(as_of: DayLike) -> pd.Timestamp:
    """A day counts to its end, and a time without a zone is German time."""
    if isinstance(as_of, str) and len(as_of.strip()) > len("2025-01-31"):
        try:
            as_of = datetime.fromisoformat(as_of.strip())
        except ValueError:
            raise InputError(f"{shown(as_of)} is not a time. Write it like 2025-01-31 or 2025-01-31T06:00.") from None
    if isinstance(as_of, datetime):
        return pd.Timestamp(as_of if as_of.tzinfo else as_of.replace(tzinfo=calendar.ZONE))
    end_s = calendar.clock_moment_s(np.array([calendar.to_day(as_of) + ONE_DAY]))[0]
    return pd.Timestamp(end_s, unit="s", tz="UTC") - pd.Timedelta(microseconds=1)


def _entries(folder: str | PathLike[str], as_of: DayLike | None) -> pd.DataFrame:
    with open_store(Path(folder)) as store:
        entries = store.entries()
    known = entries if as_of is None else entries[entries["recorded_at"] <= _until(as_of)]
    if known.empty:
        since = (
            f" The first publication was at {entries['recorded_at'].min():%Y-%m-%d %H:%M} UTC." if len(entries) else ""
        )
        raise InputError(f"{folder}: nothing had been published by {as_of or 'now'}.{since}")
    return known


def read_published(folder: str | PathLike[str], as_of: DayLike | None = None) -> pd.DataFrame:
    """A publication's daily values as they stand, or as they stood at a time or at the end of a day."""
    return daily_of(_entries(folder, as_of))


def read_restatements(folder: str | PathLike[str], as_of: DayLike | None = None) -> pd.DataFrame:
    """Every published value that later changed, with the old and new value, the time and the reason."""
    return restatements_of(_entries(folder, as_of))


def latest_reads(runs: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """For each market, the input files and notes of the last run that read its prices. Both start with its name."""
    newest = {market: run for run in runs for market in run["read"]}

    def is_about(market: str, text: str) -> bool:
        return re.split(r"[/\\,]", text.lower())[0] == market

    return [
        {
            "inputs": {name: digest for name, digest in run["inputs"].items() if is_about(market, name)},
            "notes": [note for note in run["notes"] if is_about(market, note)],
        }
        for market, run in newest.items()
    ]


def contents_of(store: Store, prices: Prices | None = None, late: dict[str, str] | None = None) -> Contents:
    """The publication as it stands. `prices` only serves to say why a day is missing."""
    entries, runs, definitions = store.entries(), store.runs(), store.definitions()
    if entries.empty:
        raise InputError("nothing has been published yet. Run `revenue-index publish`.")
    daily, settings = daily_of(entries), current_settings(store)
    listed = Settings(**settings)
    gaps = [
        (day, market, (gap_reason(prices, market, listed, day) if prices else "") or "not published")
        for market in series_in(daily.columns)
        if market in MARKETS
        for day in np.unique(calendar.as_days(daily.loc[daily[column_of(market)].isna(), "day"]))
    ]
    notes = [note for run in latest_reads(runs) for note in run["notes"]]
    current = {key for key, _ in store.current_definitions().values()}
    if len(earlier := standing(entries).loc[lambda table: ~table["definition_id"].isin(current)]):
        notes.append(
            f"{counted(len(earlier), 'value')} on {calendar.describe_days(calendar.as_days(earlier['day']))} "
            "stand under earlier settings or an earlier method version."
        )
    odd = [
        f"{each.battery} in {each.market}"
        for _, each in store.current_definitions().values()
        if how_it_differs(each, definition_of(listed, each.battery, each.market, each.method_version))
    ]
    if odd:
        notes.append(f"Other settings than those listed apply to {', '.join(odd)}.")
    return Contents(
        daily,
        gap_table(gaps),
        settings,
        publishers=sorted({name for run in runs for name in run["publishers"]}),
        notes=notes,
        method_version=max(definitions[key].method_version for key in current),
        restatements=restatements_of(entries),
        late=late or {},
    )
