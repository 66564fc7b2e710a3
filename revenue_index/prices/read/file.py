"""Reading one price file, or one table from pandas, into its rows."""

import hashlib
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from pathlib import Path

import pandas as pd

from revenue_index.catalogue import QUOTES
from revenue_index.config import FileSettings
from revenue_index.errors import InputError
from revenue_index.names import choose
from revenue_index.notices import Notice
from revenue_index.prices.read.advice import AmbiguousError
from revenue_index.prices.read.cache import ParsedFiles
from revenue_index.prices.read.file_rows import FileRows, checked
from revenue_index.prices.read.plain import read_exact
from revenue_index.text import read_bytes
from revenue_index.zones import GERMANY, Zone


@contextmanager
def about_file(path: Path | str, name: str) -> Iterator[None]:
    """Put the file's path before any message, and its name into any remedy."""
    try:
        yield
    except InputError as error:
        raise InputError(error.notice.in_file(path, name)) from None


def read_cached(
    path: Path, name: str, market: str, options: FileSettings, cache: ParsedFiles, zone: Zone
) -> tuple[FileRows, str]:
    content = read_bytes(path)
    sha256 = hashlib.sha256(content).hexdigest()
    # Whether zeros are true is settled when files are joined, and has no bearing on how this one is parsed.
    stated = options.model_dump(exclude_none=True, exclude={"zeros_are_real"})

    def parse() -> FileRows:
        # Imported here, so that plain tables never pay for the other readers.
        from revenue_index.prices.read.recognise import read_any

        return checked(market, read_any(content, market, options, path.name, zone), zone)

    with about_file(path, name):
        if not stated and (exact := read_exact(market, content)):
            rows = checked(market, exact, zone)
        else:
            rows = cache.get(f"{sha256} {zone.name} {market} {path.name} {stated}", parse)
    notices = rows.notices if len(rows.start_s) else (Notice("no_prices", "it has headings but no prices."),)
    return replace(
        rows, notices=tuple(replace(warning.in_file(path, name), zone=zone.name, market=market) for warning in notices)
    ), sha256


def check_market(market: str, zone: Zone) -> None:
    choose("market", market, QUOTES)
    if not zone.has_prices(market):
        raise InputError(f"{zone.title} has no {market} prices, only {', '.join(filter(zone.has_prices, QUOTES))}.")


def read_file(path: Path, market: str, options: FileSettings, zone: Zone = GERMANY) -> FileRows:
    """One file's rows, whether or not its days are complete."""
    check_market(market, zone)
    with closing(ParsedFiles()) as cache:
        return read_cached(path, settings_pattern(path, market, zone), market, options, cache, zone)[0]


def settings_pattern(path: Path, market: str, zone: Zone) -> str:
    """A pattern for the settings that matches this one file."""
    return path.name if zone is GERMANY else f"{zone.name}/{market}/{path.name}"


def read_frame(data: object, market: str, timezone: str | None, zone: Zone) -> FileRows:
    """Return the rows of a Series or DataFrame. The settings for files do not apply to it, so none is advised."""
    from revenue_index.prices.read.cells import frame_sheet
    from revenue_index.prices.read.recognise import read_sheets

    with about_file(market, market):
        check_market(market, zone)
        frame = _frame_of(data, market, timezone)
        try:
            read = read_sheets([frame_sheet(frame)], market, FileSettings(timezone=timezone), zone=zone)
            rows = checked(market, read, zone)
        except AmbiguousError as doubt:
            raise InputError(doubt.problem, _remedy_in_pandas(doubt, market)) from None
    return replace(rows, notices=tuple(replace(each.in_file(market, market), advice=None) for each in rows.notices))


def _remedy_in_pandas(doubt: AmbiguousError, market: str) -> str:
    """The settings for files do not apply to a DataFrame."""
    if doubt.key == "timezone":
        return f"Give {' or '.join(f'timezone={zone!r}' for zone in doubt.choices)}."
    return f"Give the plain table's columns, in their units: start, {', '.join(QUOTES[market].columns)}."


def _frame_of(data: object, market: str, timezone: str | None) -> pd.DataFrame:
    if isinstance(data, pd.DataFrame):
        return data
    if not isinstance(data, pd.Series) or not isinstance(data.index, pd.DatetimeIndex):
        raise InputError("give a pandas Series indexed by time, or a DataFrame.")
    if data.index.tz is None and timezone is None:
        raise InputError("the times have no zone.", 'Give one, as in timezone="Europe/Berlin".')
    return data.rename_axis("start").to_frame(QUOTES[market].columns[0])
