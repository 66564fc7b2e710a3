"""Prices from a data folder, from one file, or from pandas."""

import hashlib
import re
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd

from revenue_index import calendar
from revenue_index.catalogue import QUOTES, choose_markets
from revenue_index.config import FileSettings, Settings
from revenue_index.config.settings import file_settings, inputs_of
from revenue_index.errors import InputError, counted, shown
from revenue_index.names import choose
from revenue_index.prices.assemble import assemble, traded_rows
from revenue_index.prices.cache import ParsedFiles
from revenue_index.prices.doubts import doubt_warnings
from revenue_index.prices.file_rows import THIS_FILE, FileRows, checked
from revenue_index.prices.model import InputFile, MarketPrices, Prices
from revenue_index.prices.plain import plain_bytes, read_exact
from revenue_index.text import read_bytes

DOWNLOAD_PREFIX = "fetched-"
_NOT_DATA_PREFIXES = (".", "~", "readme", "license", "licence", "thumbs.db", "desktop.ini", "__macosx")
_NOT_DATA_SUFFIXES = (".tmp", ".part", ".crdownload", ".md", ".pdf", ".png", ".jpg", ".toml", "~", ":zone.identifier")


def load_prices(
    folder: str | PathLike[str] = "market_data",
    *,
    settings: Settings | None = None,
    markets: Iterable[str] | str | None = None,
) -> Prices:
    """Read every file in the market folders, such as `da` and `fcr`, or just those that `markets` need.

    Files are recognised by content. One that is broken, ambiguous or in conflict with another raises
    `InputError`. `settings.files` settles ambiguous ones.
    """
    problems: list[str] = []
    settings = settings or Settings()
    needed = inputs_of(choose_markets(markets), settings)
    prices = load_folder(Path(folder), settings, needed, problems)
    if markets is None:
        prices = _with_markets_on_request(prices, Path(folder), settings)
    if problems:
        more = f" `revenue-index data` lists {counted(len(problems) - 1, 'more problem')}." * (len(problems) > 1)
        raise InputError(problems[0] + more)
    if not any(len(each.days) or each.incomplete for each in prices.markets.values()):
        raise InputError(" ".join([no_prices_message(Path(folder), list(prices.markets)), *prices.warnings]))
    return prices


def _with_markets_on_request(prices: Prices, folder: Path, settings: Settings) -> Prices:
    """Nobody has asked for these yet, so a fault in one only leaves that market out, with a warning."""
    for market in QUOTES:
        if market not in prices.markets and market_folders(folder, market):
            problems: list[str] = []
            more = load_folder(folder, settings, [market], problems)
            if problems:
                more = Prices({}, (f"{problems[0]} Until then, {market} is left out.",))
            warnings = tuple(dict.fromkeys(prices.warnings + more.warnings))
            prices = replace(
                prices, markets={**prices.markets, **more.markets}, warnings=warnings, files=prices.files + more.files
            )
    return prices


def no_prices_message(folder: Path, markets: list[str]) -> str:
    if folder.is_file():
        return f"{folder}: this is a file. Name the folder that holds the market folders {', '.join(markets)}."
    found = "it holds no prices" if folder.is_dir() else "there is no such folder, so there are no prices"
    return (
        f"{folder}: {found}. Run `revenue-index fetch --data {folder}` to download some, put your own files "
        f"into {', '.join(str(folder / market) for market in markets)}, or try `revenue-index demo`."
    )


def load_folder(folder: Path, settings: Settings, markets: list[str], problems: list[str]) -> Prices:
    """A bad file, or a market in conflict, is noted in `problems` and left out."""
    loaded: dict[str, MarketPrices] = {}
    files: list[InputFile] = []
    warnings = _stray_warnings(folder)
    with closing(ParsedFiles()) as cache:
        for market in markets:
            by_file = {}
            for path in _files_of(folder, market):
                with _noted(problems):
                    name = path.relative_to(folder).as_posix()
                    options = FileSettings() if is_download(name) else file_settings(settings, name)
                    rows, sha256 = _read(path, name, market, options, cache)
                    by_file[str(path)] = rows
                    warnings += rows.warnings
                    days = np.unique(calendar.day_of(rows.start_s[~np.isnan(rows.values).all(axis=1)]))
                    files.append(InputFile(name, market, sha256, rows.publisher, days))
            loaded[market] = MarketPrices.empty(market)
            with _noted(problems):
                loaded[market], joined_warnings = assemble(market, _without_fragments(market, by_file))
                warnings += joined_warnings
    return Prices(loaded, tuple(warnings), tuple(files), folder)


def is_download(name: str) -> bool:
    return Path(name).name.startswith(DOWNLOAD_PREFIX)


def _without_fragments(market: str, by_file: dict[str, FileRows]) -> dict[str, FileRows]:
    """A download that makes up for a user's incomplete day replaces its few rows, and cannot conflict with them."""
    own = {name: rows for name, rows in by_file.items() if not is_download(name)}
    if len(own) in (0, len(by_file)):
        return by_file
    downloaded_s = np.concatenate([rows.start_s for name, rows in by_file.items() if name not in own])
    replaced = np.setdiff1d(calendar.day_of(downloaded_s), assemble(market, own)[0].days)
    for name, rows in own.items():
        keep = ~np.isin(calendar.day_of(rows.start_s), replaced)
        own[name] = replace(rows, start_s=rows.start_s[keep], values=rows.values[keep])
    return by_file | own


@contextmanager
def _noted(problems: list[str]) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        problems.append(str(error))


def _is_data(path: Path, folder: Path) -> bool:
    parts = [part.lower() for part in path.relative_to(folder).parts]
    return not any(part.startswith(_NOT_DATA_PREFIXES) for part in parts) and not parts[-1].endswith(_NOT_DATA_SUFFIXES)


def market_folders(folder: Path, market: str) -> list[Path]:
    """The market's folder in any letter case."""
    entries = sorted(folder.iterdir()) if folder.is_dir() else []
    return [entry for entry in entries if entry.name.lower() == market and entry.is_dir()]


def _files_of(folder: Path, market: str) -> list[Path]:
    paths = (path for home in market_folders(folder, market) for path in home.rglob("*"))
    return sorted((path for path in paths if not path.is_dir() and _is_data(path, folder)), key=Path.as_posix)


def _stray_warnings(folder: Path) -> list[str]:
    entries = sorted(folder.iterdir()) if folder.is_dir() else []
    stray = [shown(entry.name) for entry in entries if entry.name.lower() not in QUOTES and _is_data(entry, folder)]
    if not stray:
        return []
    names = ", ".join(stray[:4]) + (", ..." if len(stray) > 4 else "")
    return [f"{folder}: not read, as prices belong in the folders {', '.join(QUOTES)}: {names}."]


@contextmanager
def about_file(path: Path | str, name: str) -> Iterator[None]:
    """Put the file's path before any message, and its name into any remedy."""
    try:
        yield
    except InputError as error:
        raise InputError(in_file(str(error), path, name)) from None


def in_file(message: str, path: Path | str, name: str) -> str:
    return f"{path}: {message.replace(THIS_FILE, name)}"


def _read(path: Path, name: str, market: str, options: FileSettings, cache: ParsedFiles) -> tuple[FileRows, str]:
    content = read_bytes(path)
    sha256 = hashlib.sha256(content).hexdigest()

    def parse() -> FileRows:
        # Imported here, so that plain tables never pay for the other readers.
        from revenue_index.prices.recognise import read_any

        return checked(market, read_any(content, market, options, path.name))

    with about_file(path, name):
        if not options.model_fields_set and (exact := read_exact(market, content)):
            rows = checked(market, exact)
        else:
            rows = cache.get(f"{sha256} {market} {path.name} {options!r}", parse)
    warnings = rows.warnings if len(rows.start_s) else ("it has headings but no prices.",)
    return replace(rows, warnings=tuple(in_file(warning, path, name) for warning in warnings)), sha256


def read_file(path: Path, market: str, options: FileSettings) -> FileRows:
    """One file's rows, whether or not its days are complete."""
    choose("market", market, QUOTES)
    with closing(ParsedFiles()) as cache:
        return _read(path, path.name, market, options, cache)[0]


def convert_file(path: Path, market: str, options: FileSettings) -> tuple[bytes, list[str]]:
    """The file as the plain table, and any warnings. Incomplete days stay, as another file may complete them."""
    rows = read_file(path, market, options)
    prices, warnings = assemble(market, {str(path): rows})
    start_s, values = traded_rows(prices, rows)
    if not len(start_s):
        raise InputError(f"{path}: it holds no prices. Download it again, for days that have some.")
    if len(short := np.setdiff1d(calendar.day_of(start_s), prices.days)):
        warnings.append(f"{path}: not every product has a price on {calendar.describe_days(short)}.")
    warnings += doubt_warnings(Prices({market: prices}), [market], prices.days)
    return plain_bytes(market, start_s, values), [*rows.warnings, *warnings]


def make_prices(
    *,
    da: pd.Series | pd.DataFrame | None = None,
    ida1: pd.Series | pd.DataFrame | None = None,
    id1: pd.Series | pd.DataFrame | None = None,
    fcr: pd.Series | pd.DataFrame | None = None,
    afrr: pd.DataFrame | None = None,
    timezone: str | None = None,
    **others: pd.Series | pd.DataFrame | None,
) -> Prices:
    """Prices from pandas, with a keyword for each market.

    A Series is indexed by each product's start, and is in EUR/MWh (FCR: EUR/MW per block). A DataFrame is
    read like a file, so one from `Prices.table` will do. Times without a zone need `timezone`.
    """
    from revenue_index.prices.recognise import read_sheets
    from revenue_index.prices.tables.cells import frame_sheet

    markets, warnings = {}, []
    for market, data in {"da": da, "ida1": ida1, "id1": id1, "fcr": fcr, "afrr": afrr, **others}.items():
        choose("market", market, QUOTES)
        if data is None:
            continue
        with about_file(market, market):
            frame = _frame_of(data, market, timezone)
            rows = checked(market, read_sheets([frame_sheet(frame)], market, FileSettings(timezone=timezone)))
        markets[market], joined_warnings = assemble(market, {market: rows})
        warnings += [in_file(warning, market, market) for warning in rows.warnings] + joined_warnings
    return Prices(markets, tuple(re.sub(r" To confirm.*", "", warning) for warning in warnings))


def _frame_of(data: object, market: str, timezone: str | None) -> pd.DataFrame:
    if isinstance(data, pd.DataFrame):
        return data
    if not isinstance(data, pd.Series) or not isinstance(data.index, pd.DatetimeIndex):
        raise InputError("give a pandas Series indexed by time, or a DataFrame.")
    if data.index.tz is None and timezone is None:
        raise InputError('the times have no zone. Give one, as in timezone="Europe/Berlin".')
    return data.rename_axis("start").to_frame(QUOTES[market].columns[0])
