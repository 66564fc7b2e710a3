"""Loading prices from a data folder, or from pandas."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd

from revenue_index.catalogue import FIRST_MARKET, QUOTES, Markets, of_kind
from revenue_index.config import FileSettings, Settings
from revenue_index.config.settings import choose_markets_in, markets_in, required_inputs
from revenue_index.errors import InputError, NothingToValueError, counted
from revenue_index.names import choose
from revenue_index.notices import Notice
from revenue_index.prices.assemble import assemble, join_files, zeros_notice
from revenue_index.prices.folders import (
    SHARED_FOLDERS,
    choose_zones,
    is_download,
    market_files,
    market_folders,
    settings_for_file,
    stray_notices,
    zone_folder,
)
from revenue_index.prices.model import InputFile, MarketPrices, Prices
from revenue_index.prices.quality import EARLY_QUARTER_HOURS, repeat_notices, shorter_products_notices
from revenue_index.prices.read.file import ParsedFiles, read_cached, read_frame
from revenue_index.prices.read.file_rows import FileRows
from revenue_index.prices.read.plan import Origin, Plan
from revenue_index.zones import ALL, DEFAULT_ZONE, Zone, zone_named, zone_names

# In the column `source` of a download. Under CC BY 4.0, the same prices are credited to SMARD.
_PRIVATE_USE_PUBLISHER = "Energy-Charts (Fraunhofer ISE)"


def load_prices(
    folder: str | PathLike[str] = "market_data",
    *,
    settings: Settings | None = None,
    markets: Iterable[str] | str | None = None,
    zone: str | None = None,
) -> Prices:
    """Read one bidding zone's price files, which are recognised by their content.

    Parameters
    ----------
    folder : path
        The data folder. Germany's prices are in `folder/da` and so on, and another zone's in `folder/NL/da`.
    settings : Settings, optional
        Its `files` part settles ambiguous files.
    markets : names, optional
        Read only the prices that these markets need. By default, all that the zone has.
    zone : str, optional
        A bidding zone, such as "NL". By default that of the settings, which is "DE-LU".

    Returns
    -------
    Prices
        Complete days only, in EUR/MWh (FCR: EUR/MW per block; aFRR: EUR/MW per hour).

    Raises
    ------
    InputError
        If there are no prices, or a file is broken, ambiguous or in conflict with another.

    Examples
    --------
    >>> ri.load_prices("market_data", markets=["da", "fcr"])
    <Prices of DE-LU, da: 31 days, fcr: 31 days>
    """
    folder, settings = Path(folder), settings or Settings()
    chosen, *more = choose_zones(folder, settings.zone if zone is None else zone_names(zone))
    if more:
        names = ", ".join(each.name for each in (chosen, *more))
        remedy = f'Choose one of {names}, with --zone or zone="{chosen.name}".'
        raise InputError("this reads one zone at a time.", remedy)
    markets = None if markets is None else choose_markets_in(chosen, markets, settings)
    prices = load_zones(folder, [chosen], settings, markets)[chosen.name]
    check_has_prices(prices, folder)
    return prices


def check_has_prices(prices: Prices, folder: Path) -> None:
    """Refuse a zone of the data folder that has no prices at all, and say what lies there unread."""
    if not any(len(each.days) or each.incomplete for each in prices.markets.values()):
        message = no_prices_message(folder, list(prices.markets), prices.bidding_zone)
        raise NothingToValueError(message, " ".join(prices.warnings))


def load_zones(folder: Path, zones: list[Zone], settings: Settings, markets: Markets) -> dict[str, Prices]:
    """Return each zone's prices for those of the markets that it has. A bad file raises `InputError`."""
    by_zone = {zone.name: load_zone(folder, zone, settings, markets) for zone in zones}
    return with_repeat_notices(folder, by_zone, settings)


def load_zone(folder: Path, zone: Zone, settings: Settings, markets: Markets) -> Prices:
    """Return what the zone has for the markets, which may be nothing. A bad file raises `InputError`."""
    problems: list[Notice] = []
    needed = required_inputs(markets_in(zone, markets, settings), settings, zone)
    prices = load_folder(folder, settings, needed, problems, zone)
    if problems:
        more = f"`revenue-index data{zone.option}` lists {counted(len(problems) - 1, 'more problem')}."
        raise InputError(problems[0].followed_by(more) if len(problems) > 1 else problems[0])
    return _with_markets_on_request(prices, folder, settings) if markets is None else prices


def with_repeat_notices(folder: Path, by_zone: Mapping[str, Prices], settings: Settings) -> dict[str, Prices]:
    """Return the zones' prices, each with a notice where they repeat those of any other zone in the folder."""
    checked = [prices for prices in by_zone.values() if not prices.bidding_zone.is_confirmed]
    markets = [market for market in of_kind("wholesale") if any(len(prices[market].days) for prices in checked)]
    others = [zone for zone in choose_zones(folder, (ALL,)) if zone.name not in by_zone] if markets else []
    beside = {zone.name: load_folder(folder, settings, markets, [], zone) for zone in others}
    found = repeat_notices({**by_zone, **beside})
    return {name: replace(each, notices=(*each.notices, *found[name])) for name, each in by_zone.items()}


def _with_markets_on_request(prices: Prices, folder: Path, settings: Settings) -> Prices:
    """Return the prices with all others that the folder holds. Nobody has asked for those, so a fault only warns."""
    zone = prices.bidding_zone
    for market in filter(zone.has_prices, QUOTES):
        if market not in prices.markets and market_folders(zone_folder(folder, zone), market):
            problems: list[Notice] = []
            more = load_folder(folder, settings, [market], problems, zone)
            if problems:
                more = Prices({}, (problems[0].followed_by(f"Until then, {market} is left out."),))
            notices = tuple(dict.fromkeys(prices.notices + more.notices))
            markets = {**prices.markets, **more.markets}
            prices = replace(prices, markets=markets, notices=notices, files=prices.files + more.files)
    return prices


def no_prices_message(folder: Path, markets: list[str], zone: Zone) -> str:
    """Return the message for a data folder in which the zone has no prices, with the ways to get some."""
    if folder.is_file():
        return f"{folder}: this is a file. Name the folder that holds the market folders {', '.join(markets)}."
    home = zone_folder(folder, zone)
    found = "it holds no prices" if home.is_dir() else "there is no such folder, so there are no prices"
    others = [each.name for each in choose_zones(folder, (ALL,)) if each is not zone and each.folder]
    return (
        f"{home}: {found}. Run `revenue-index fetch --data {folder}{zone.option}` to download some, put your "
        f"own files into {', '.join(str(home / market) for market in markets)}, or try `revenue-index demo`."
    ) + f" There are files for {', '.join(others)}: choose with --zone." * bool(others)


def load_folder(folder: Path, settings: Settings, markets: list[str], problems: list[Notice], zone: Zone) -> Prices:
    """Return the zone's prices in the data folder, for those of the named inputs that the zone has.

    A bad file, or a market whose files conflict or may not be listed, is added to `problems` and left out.
    """
    loaded = {market: MarketPrices.empty(market, zone.name) for market in markets if zone.has_prices(market)}
    reader = _FolderReader(folder, zone, settings, problems)
    with _noted(problems), closing(reader.cache):
        reader.notices += stray_notices(folder, zone)
        for market in loaded:
            with _noted(problems):
                loaded[market] = reader.read_market(market)
    return Prices(loaded, tuple(dict.fromkeys(reader.notices)), tuple(reader.files), folder, zone=zone.name)


@dataclass
class _FolderReader:
    """Reads one zone's markets, and collects their files, notices and problems."""

    folder: Path
    zone: Zone
    settings: Settings
    problems: list[Notice]
    notices: list[Notice] = field(default_factory=list)
    files: list[InputFile] = field(default_factory=list)
    plans: dict[Path, Plan] = field(default_factory=dict)  # how each file was read for its own folder's market
    cache: ParsedFiles = field(default_factory=ParsedFiles)

    def read_market(self, market: str) -> MarketPrices:
        """Return the complete days of all the market's files."""
        by_path = {}
        for path in market_files(zone_folder(self.folder, self.zone), market):
            with _noted(self.problems):
                by_path[str(path)] = self._read(path, market, self._options(path))
        by_path |= self._read_shared_workbooks(market)
        downloads = set(filter(is_download, by_path))
        real_zeros = {path for path in by_path if self._options(Path(path)).zeros_are_real}
        prices, notices, zero_days = join_files(market, by_path, downloads, real_zeros, zone=self.zone)
        for file, days in zero_days.items():
            self.notices.append(replace(zeros_notice(days).in_file(file, self._name(file)), market=market))
        self.notices += [replace(notice, file_name=self._name(notice.file)) for notice in notices]
        if downloads:
            self.notices += shorter_products_notices(prices.on(np.concatenate([by_path[p].days() for p in downloads])))
        return prices

    def _read_shared_workbooks(self, market: str) -> dict[str, FileRows]:
        """Return the market's rows in the workbooks of another market's folder. A fault there only warns."""
        found: dict[str, FileRows] = {}
        if (other := SHARED_FOLDERS.get(market)) is None:
            return found
        for path in market_files(zone_folder(self.folder, self.zone), other):
            if self._is_shared_workbook(path, other):
                try:
                    found[str(path)] = self._read(path, market, self._options(path).model_copy(update={"column": None}))
                except InputError as error:
                    if error.notice.code != "no_such_prices":
                        self.notices.append(error.notice.followed_by(f"Until then, its {market} prices are left out."))
        return found

    def _is_shared_workbook(self, path: Path, market: str) -> bool:
        """Return whether a file of the market is a result overview, which holds other prices beside that market's."""
        if is_download(path.name):
            return False
        if path not in self.plans:
            with suppress(InputError):  # reading its own market tells of it
                rows, _ = read_cached(path, self._name(path), market, self._options(path), self.cache, self.zone)
                self.plans[path] = rows.plan
        # Any table may credit a publisher. Only an overview's format says which column names the blocks.
        blocks = self.plans.get(path, Plan()).decisions.get("clock_column")
        return blocks is not None and blocks.origin is Origin.FORMAT

    def _read(self, path: Path, market: str, options: FileSettings) -> FileRows:
        name = self._name(path)
        rows, sha256 = read_cached(path, name, market, options, self.cache, self.zone)
        self.plans.setdefault(path, rows.plan)
        self.files.append(InputFile(name, market, sha256, rows.publisher, rows.days(), str(rows.plan)))
        self.notices += _download_notices(rows, path, name, self.zone) if is_download(name) else rows.notices
        return rows

    def _name(self, path: Path | str) -> str:
        """Return a file's name within the data folder, such as "NL/da/2024.csv"."""
        return Path(path).relative_to(self.folder).as_posix()

    def _options(self, path: Path) -> FileSettings:
        """Return the settings for a file. None applies to a download."""
        name = self._name(path)
        return FileSettings() if is_download(name) else settings_for_file(self.settings, name, self.zone)


def _download_notices(rows: FileRows, path: Path, name: str, zone: Zone) -> list[Notice]:
    """Return what to say about a file of downloads, including that an open zone's prices came under other terms."""
    # Early quarter-hours get one notice for all downloads, unless they may be a second auction's.
    notices = [notice for notice in rows.notices if notice.code != EARLY_QUARTER_HOURS or zone.has_exaa]
    if zone.is_open and any(each.startswith(_PRIVATE_USE_PUBLISHER) for each in rows.publisher.split(", ")):
        problem = (
            "Energy-Charts gave some of these prices for private use only, which bars outside use of them and of what "
            "is derived from them."
        )
        remedy = "For open prices, delete the file and run `revenue-index fetch` again."
        notices.append(Notice("restricted", problem, remedy, zone.name, FIRST_MARKET).in_file(path, name))
    return notices


@contextmanager
def _noted(problems: list[Notice]) -> Iterator[None]:
    """Add an `InputError` to the problems, and carry on."""
    try:
        yield
    except InputError as error:
        problems.append(error.notice)


def make_prices(
    *,
    da: pd.Series | pd.DataFrame | None = None,
    ida1: pd.Series | pd.DataFrame | None = None,
    id1: pd.Series | pd.DataFrame | None = None,
    fcr: pd.Series | pd.DataFrame | None = None,
    afrr: pd.DataFrame | None = None,
    timezone: str | None = None,
    zone: str = DEFAULT_ZONE.name,
    **others: pd.Series | pd.DataFrame | None,
) -> Prices:
    """Return prices from pandas, with a keyword for each market.

    Parameters
    ----------
    da, ida1, id1, **others : Series or DataFrame, optional
        Wholesale prices in EUR/MWh. A Series is indexed by each product's start. A DataFrame is read like a file, so
        one from `Prices.table` will do. `afrr_energy` takes the columns `pos_eur_per_mwh` and `neg_eur_per_mwh`,
        with NaN where nothing was called.
    fcr : Series or DataFrame, optional
        In EUR/MW for each block.
    afrr : DataFrame, optional
        With the columns `pos_eur_per_mw_h` and `neg_eur_per_mw_h`, in EUR/MW for each hour.
    timezone : str, optional
        Of times without a time zone, such as "Europe/Berlin".
    zone : str
        The bidding zone that the prices are from.

    Returns
    -------
    Prices

    Examples
    --------
    >>> hours = pd.date_range("2025-01-15", periods=24, freq="h", tz="Europe/Berlin")
    >>> ri.make_prices(da=pd.Series(range(60, 84), hours), zone="NL")
    <Prices of NL, da: 1 days>
    """
    markets, notices, area = {}, [], zone_named(zone)
    for market, data in {"da": da, "ida1": ida1, "id1": id1, "fcr": fcr, "afrr": afrr, **others}.items():
        choose("market", market, QUOTES)
        if data is not None:
            rows = read_frame(data, market, timezone, area)
            markets[market], joined_notices = assemble(market, {market: rows}, area)
            notices += [*rows.notices, *joined_notices]
    return Prices(markets, tuple(notices), zone=area.name)
