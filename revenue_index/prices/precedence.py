"""Which of a market's rows count: zeros may be placeholders, and some rows give way to another file's."""

from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np

from revenue_index import calendar
from revenue_index.arrays import Days
from revenue_index.catalogue import of_kind
from revenue_index.prices.advice import set_in_settings
from revenue_index.prices.assemble import assemble
from revenue_index.prices.doubts import ALL_ZERO
from revenue_index.prices.file_rows import FileRows
from revenue_index.prices.model import NO_DAYS, MarketPrices
from revenue_index.zones import GERMANY, Zone

Files = Mapping[str, FileRows]


def join_files(
    market: str, files: Files, downloads: Collection[str] = (), real_zeros: Collection[str] = (), zone: Zone = GERMANY
) -> tuple[MarketPrices, list[str], dict[str, Days]]:
    """The market's prices, any warnings, and each file's days that are left out for having only zeros."""
    believed = {*downloads, *real_zeros} if market in of_kind("wholesale") else set(files)
    zero_days = _zero_days(market, files, believed, zone)
    files = {name: rows.without(zero_days.get(name, NO_DAYS)) for name, rows in files.items()}
    files = _without_fragments(market, _without_stopgaps(market, files, zone), downloads, zone)
    prices, warnings = assemble(market, files, zone)
    missing = {day: ALL_ZERO for days in zero_days.values() for day in np.setdiff1d(days, prices.days)}
    return replace(prices, incomplete=dict(sorted({**prices.incomplete, **missing}.items()))), warnings, zero_days


def zeros_warning(days: Days) -> str:
    return (
        f"{ALL_ZERO} on {calendar.describe_days(days)}, so they count as missing. "
        f"If they are true, {set_in_settings('zeros_are_real = true')}."
    )


def _zero_days(market: str, files: Files, believed: Collection[str], zone: Zone) -> dict[str, Days]:
    """Whole days of zeros, in one file or across several. A few zeros at a file's edge are ordinary prices."""
    suspect = {name: days for name, rows in files.items() if name not in believed and len(days := _only_zeros(rows))}
    if not suspect:
        return {}
    whole = {name: assemble(market, {name: files[name].on(days)}, zone)[0].days for name, days in suspect.items()}
    edges = np.concatenate([np.setdiff1d(suspect[name], whole[name]) for name in suspect])
    split = assemble(market, {name: files[name].on(np.intersect1d(edges, suspect[name])) for name in suspect}, zone)[
        0
    ].days
    found = {name: np.union1d(whole[name], np.intersect1d(suspect[name], split)) for name in suspect}
    return {name: days for name, days in found.items() if len(days)}


def _only_zeros(rows: FileRows) -> Days:
    price = rows.values[:, 0]
    if not (price == 0).any():
        return NO_DAYS
    days = calendar.day_of(rows.start_s)
    zero_days = np.unique(days[price == 0])
    return zero_days[~np.isin(zero_days.view(np.int64), days[np.abs(price) > 0].view(np.int64))]


def _without_stopgaps(market: str, files: Files, zone: Zone) -> Files:
    """A day that a file is known to have wrong counts only while no other file has all of it."""
    days = np.array([day for rows in files.values() for day in rows.stopgap_days], NO_DAYS.dtype)
    if not len(days):
        return files
    better = assemble(market, {name: rows.on(days) for name, rows in files.items() if not rows.stopgap_days}, zone)[
        0
    ].days
    dropped = {True: better, False: np.setdiff1d(days, better)}
    return {name: rows.without(dropped[bool(rows.stopgap_days)]) for name, rows in files.items()}


def _without_fragments(market: str, files: Files, downloads: Collection[str], zone: Zone) -> Files:
    """A download that makes up for a user's incomplete day replaces its few rows, and cannot conflict with them."""
    own = {name: rows for name, rows in files.items() if name not in downloads}
    if len(own) in (0, len(files)):
        return files
    downloaded_s = np.concatenate([rows.start_s for name, rows in files.items() if name not in own])
    replaced = np.setdiff1d(calendar.day_of(downloaded_s), assemble(market, own, zone)[0].days)
    return {**files, **{name: rows.without(replaced) for name, rows in own.items()}}
