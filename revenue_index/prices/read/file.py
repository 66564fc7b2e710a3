"""Reading one file of prices, or one table from pandas."""

import hashlib
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from dataclasses import replace
from pathlib import Path

import pandas as pd

from revenue_index.catalogue import QUOTES
from revenue_index.config import FileSettings
from revenue_index.errors import InputError
from revenue_index.names import choose
from revenue_index.notices import Notice
from revenue_index.prices.read import plain_csv
from revenue_index.prices.read.cache import ParsedFiles
from revenue_index.prices.read.file_rows import FileRows, checked
from revenue_index.prices.read.plan import AmbiguousError, FilePlan
from revenue_index.text import read_bytes
from revenue_index.zones import Zone


def read_file(path: Path, market: str, options: FileSettings, zone: Zone) -> FileRows:
    """Read one file's rows, whether or not its days are complete."""
    check_market(market, zone)
    with closing(ParsedFiles()) as cache:
        rows, _ = read_cached(path, settings_pattern(path, market, zone), market, options, cache, zone)
    return rows


def read_cached(
    path: Path, name: str, market: str, options: FileSettings, cache: ParsedFiles, zone: Zone
) -> tuple[FileRows, str]:
    """Read a file's rows, and hash its content. `name` is what the settings call the file."""
    content = read_bytes(path)
    sha256 = hashlib.sha256(content).hexdigest()
    # Whether zeros are true is settled when files are joined, and has no bearing on how this one is parsed.
    options = options.model_copy(update={"zeros_are_real": None})

    def parse() -> FileRows:
        return checked(market, _parse(content, market, options, zone, path.name), zone)

    identity = f"{sha256} {zone.name} {market} {path.name} {options.model_dump(exclude_none=True)}"
    with about_file(path, name):
        rows = cache.get(identity, parse)

    notices = rows.notices
    if not len(rows.start_s):
        notices = (Notice("no_prices", "it has headings but no prices."),)
    notices = tuple(replace(notice.in_file(path, name), zone=zone.name, market=market) for notice in notices)
    return replace(rows, notices=notices), sha256


def _parse(content: bytes, market: str, options: FileSettings, zone: Zone, name: str) -> FileRows:
    """Parse a file's content. Loading all readers takes as long as parsing years of plain tables, so it is put off."""
    if rows := plain_csv.read_content(content, market, FilePlan.from_settings(options)):
        return rows

    from revenue_index.prices.read.recognise import read_any

    return read_any(content, market, options, zone, name)


@contextmanager
def about_file(path: Path | str, name: str = "") -> Iterator[None]:
    """Make any `InputError` within name the file by its path, and by its name in the settings if that differs."""
    try:
        yield
    except InputError as error:
        notice = error.notice
        if notice.file == str(path):
            notice = replace(notice, file="")
        raise InputError(notice.in_file(path, name or Path(path).name)) from None


def check_market(market: str, zone: Zone) -> None:
    """Refuse a market that is unknown, or that the zone does not have."""
    choose("market", market, QUOTES)
    if not zone.has_prices(market):
        available = ", ".join(name for name in QUOTES if zone.has_prices(name))
        raise InputError(f"{zone.title} has no {market} prices, only {available}.", code="market_not_in_zone")


def settings_pattern(path: Path, market: str, zone: Zone) -> str:
    """Build a pattern for the settings that matches this one file."""
    return f"{zone.folder}/{market}/{path.name}" if zone.folder else path.name


def read_frame(
    data: object, market: str, timezone: str | None, zone: Zone, columns: Mapping[str, str] | None = None
) -> FileRows:
    """Read the rows of a Series or DataFrame. The settings for files do not apply to it, so none is advised.

    `columns` may name the columns of prices, under the keys of those settings.
    """
    from revenue_index.prices.read.cells import frame_sheet
    from revenue_index.prices.read.recognise import read_price_sheets

    with about_file(market):
        check_market(market, zone)
        sheet = frame_sheet(_to_frame(data, market, timezone))
        options = FileSettings(timezone=timezone, max_bad_rows=0).model_copy(update=columns)
        try:
            rows = checked(market, read_price_sheets([sheet], market, options, zone), zone)
        except AmbiguousError as question:
            remedy = _remedy_in_pandas(question, market)
            raise InputError(replace(question.notice, remedy=remedy, advice=None)) from None
    notices = tuple(replace(notice.in_file(market, market), advice=None) for notice in rows.notices)
    return replace(rows, notices=notices)


def _remedy_in_pandas(question: AmbiguousError, market: str) -> str:
    """Word a way out for a DataFrame, to which the settings for files do not apply."""
    if question.key == "timezone":
        arguments = " or ".join(f"timezone={timezone!r}" for timezone in question.choices)
        return f"Give {arguments}."
    columns = ", ".join(QUOTES[market].columns)
    return question.notice.remedy or f"Give the plain table's columns, in their units: start, {columns}."


def _to_frame(data: object, market: str, timezone: str | None) -> pd.DataFrame:
    """Turn a Series into the plain table, and leave a DataFrame as it is."""
    if isinstance(data, pd.DataFrame):
        return data
    if not isinstance(data, pd.Series) or not isinstance(data.index, pd.DatetimeIndex):
        raise InputError("give a pandas Series indexed by time, or a DataFrame.", code="not_a_table")
    if data.index.tz is None and timezone is None:
        raise InputError("the times have no zone.", 'Give one, as in timezone="Europe/Berlin".', code="no_timezone")
    return data.rename_axis("start").to_frame(QUOTES[market].columns[0])
