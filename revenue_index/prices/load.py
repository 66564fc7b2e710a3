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
from revenue_index.errors import InputError, counted
from revenue_index.names import choose
from revenue_index.prices.advice import THIS_FILE, AmbiguousError
from revenue_index.prices.assemble import assemble, traded_rows
from revenue_index.prices.cache import ParsedFiles
from revenue_index.prices.doubts import doubt_warnings
from revenue_index.prices.file_rows import FileRows, checked
from revenue_index.prices.folders import DOWNLOAD_PREFIX, files_of, is_download, market_folders, stray_warnings
from revenue_index.prices.model import InputFile, MarketPrices, Prices
from revenue_index.prices.plain import plain_bytes, read_exact
from revenue_index.prices.precedence import join_files, zeros_warning
from revenue_index.text import read_bytes

__all__ = [
    "DOWNLOAD_PREFIX",
    "about_file",
    "convert_file",
    "in_file",
    "is_download",
    "load_folder",
    "load_prices",
    "make_prices",
    "market_folders",
    "no_prices_message",
    "read_file",
]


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
    """A bad file, or a market that is in conflict or may not be read, is noted in `problems` and left out."""
    loaded = {market: MarketPrices.empty(market) for market in markets}
    files: list[InputFile] = []
    warnings = stray_warnings(folder)
    with closing(ParsedFiles()) as cache:
        for market in markets:
            with _noted(problems):
                names = {str(path): path.relative_to(folder).as_posix() for path in files_of(folder, market)}
                downloads = set(filter(is_download, names))
                by_file, real_zeros = {}, set()
                for path, name in names.items():
                    options = FileSettings() if path in downloads else file_settings(settings, name)
                    if options.zeros_are_real:
                        real_zeros.add(path)
                    with _noted(problems):
                        by_file[path], sha256 = _read(Path(path), name, market, options, cache)
                        warnings += by_file[path].warnings
                        files.append(InputFile(name, market, sha256, by_file[path].publisher, by_file[path].days()))
                loaded[market], joined_warnings, zero_days = join_files(market, by_file, downloads, real_zeros)
                warnings += [in_file(zeros_warning(days), path, names[path]) for path, days in zero_days.items()]
                warnings += joined_warnings
    return Prices(loaded, tuple(warnings), tuple(files), folder)


@contextmanager
def _noted(problems: list[str]) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        problems.append(str(error))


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
    # Whether zeros are true is settled when files are joined, and has no bearing on how this one is parsed.
    stated = options.model_dump(exclude_none=True, exclude={"zeros_are_real"})

    def parse() -> FileRows:
        # Imported here, so that plain tables never pay for the other readers.
        from revenue_index.prices.recognise import read_any

        return checked(market, read_any(content, market, options, path.name))

    with about_file(path, name):
        if not stated and (exact := read_exact(market, content)):
            rows = checked(market, exact)
        else:
            rows = cache.get(f"{sha256} {market} {path.name} {stated}", parse)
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
    prices, warnings, zero_days = join_files(
        market, {str(path): rows}, real_zeros=[str(path)] if options.zeros_are_real else []
    )
    for days in zero_days.values():
        rows = rows.without(days)
        warnings.append(in_file(zeros_warning(days), path, path.name))
    start_s, values = traded_rows(prices, rows)
    if not len(start_s):
        raise InputError(
            warnings[-1] if zero_days else f"{path}: it holds no prices. Download it again, for days that have some."
        )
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
            try:
                rows = checked(market, read_sheets([frame_sheet(frame)], market, FileSettings(timezone=timezone)))
            except AmbiguousError as doubt:
                raise InputError(f"{doubt.problem} {_remedy_in_pandas(doubt, market)}") from None
        markets[market], joined_warnings = assemble(market, {market: rows})
        warnings += [in_file(warning, market, market) for warning in rows.warnings] + joined_warnings
    return Prices(markets, tuple(re.sub(r" To confirm.*", "", warning) for warning in warnings))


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
        raise InputError('the times have no zone. Give one, as in timezone="Europe/Berlin".')
    return data.rename_axis("start").to_frame(QUOTES[market].columns[0])
