"""Loading prices from a data folder, or from pandas."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing, contextmanager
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
from revenue_index.prices.day_means import repeat_notices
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
from revenue_index.prices.publishers import publishers_of
from revenue_index.prices.quality import EARLY_QUARTER_HOURS, shorter_products_notices
from revenue_index.prices.read.cache import ParsedFiles
from revenue_index.prices.read.file import read_cached, read_frame
from revenue_index.prices.read.file_rows import FileRows
from revenue_index.prices.read.plan import FilePlan, Origin
from revenue_index.zones import ALL, DEFAULT_ZONE, Zone, zone_named, zone_names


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
    folder = Path(folder)
    settings = settings or Settings()
    zones = choose_zones(folder, settings.zone if zone is None else zone_names(zone))
    chosen = zones[0]
    if len(zones) > 1:
        names = ", ".join(candidate.name for candidate in zones)
        remedy = f'Choose one of {names}, with --zone or zone="{chosen.name}".'
        raise InputError("this reads one zone at a time.", remedy, code="several_zones")

    if markets is not None:
        markets = choose_markets_in(chosen, markets, settings)
    prices = load_zones(folder, [chosen], settings, markets)[chosen.name]
    check_has_prices(prices, folder)
    return prices


def check_has_prices(prices: Prices, folder: Path) -> None:
    """Refuse a zone of the data folder that has no prices at all, and say what lies there unread."""
    if any(len(market.days) or market.incomplete for market in prices.markets.values()):
        return
    notice = no_prices_notice(folder, list(prices.markets), prices.bidding_zone)
    raise NothingToValueError(replace(notice, code=NothingToValueError.code, causes=prices.notices))


def load_zones(folder: Path, zones: list[Zone], settings: Settings, markets: Markets) -> dict[str, Prices]:
    """Load each zone's prices for those of the markets that it has. A bad file raises `InputError`."""
    by_zone = {zone.name: load_zone(folder, zone, settings, markets) for zone in zones}
    return with_repeat_notices(folder, by_zone, settings)


def load_zone(folder: Path, zone: Zone, settings: Settings, markets: Markets) -> Prices:
    """Load what the zone has for the markets, which may be nothing. A bad file raises `InputError`."""
    problems: list[Notice] = []
    needed = required_inputs(markets_in(zone, markets, settings), settings, zone)
    prices = load_folder(folder, settings, needed, problems, zone)

    if problems:
        first, *others = problems
        if others:
            first = first.followed_by(
                f"`revenue-index data{zone.option}` lists {counted(len(others), 'more problem')}."
            )
        raise InputError(first)

    if markets is None:
        return _with_markets_on_request(prices, folder, settings)
    return prices


def with_repeat_notices(folder: Path, by_zone: Mapping[str, Prices], settings: Settings) -> dict[str, Prices]:
    """Add a notice to each zone's prices where they repeat those of any other zone in the folder."""
    unconfirmed = [prices for prices in by_zone.values() if not prices.bidding_zone.is_confirmed]
    markets = []
    for market in of_kind("wholesale"):
        if any(len(prices[market].days) for prices in unconfirmed):
            markets.append(market)

    all_zones = dict(by_zone)
    if markets:
        for zone in choose_zones(folder, (ALL,)):
            if zone.name not in by_zone:
                all_zones[zone.name] = load_folder(folder, settings, markets, [], zone)

    repeats = repeat_notices(all_zones)
    return {name: replace(prices, notices=(*prices.notices, *repeats[name])) for name, prices in by_zone.items()}


def _with_markets_on_request(prices: Prices, folder: Path, settings: Settings) -> Prices:
    """Add all other markets that the folder holds. Nobody has asked for those, so a fault in them only warns."""
    zone = prices.bidding_zone
    markets = dict(prices.markets)
    notices = list(prices.notices)
    files = list(prices.files)

    for market in QUOTES:
        if market in markets or not zone.has_prices(market) or not market_folders(zone_folder(folder, zone), market):
            continue
        problems: list[Notice] = []
        added = load_folder(folder, settings, [market], problems, zone)
        if problems:
            notices.append(problems[0].followed_by(f"Until then, {market} is left out."))
        else:
            markets.update(added.markets)
            notices.extend(added.notices)
            files.extend(added.files)

    return replace(prices, markets=markets, notices=tuple(dict.fromkeys(notices)), files=tuple(files))


def no_prices_notice(folder: Path, markets: list[str], zone: Zone) -> Notice:
    """Say that the zone has no prices in the data folder, and how to get some."""
    if folder.is_file():
        remedy = f"Name the folder that holds the market folders {', '.join(markets)}."
        return Notice("no_prices", "this is a file.", remedy, zone.name, file=str(folder))

    home = zone_folder(folder, zone)
    problem = "it holds no prices." if home.is_dir() else "there is no such folder, so there are no prices."
    places = ", ".join(str(home / market) for market in markets)
    remedy = (
        f"Run `revenue-index fetch --data {folder}{zone.option}` to download some, put your own files into {places}, "
        "or try `revenue-index demo`."
    )
    notice = Notice("no_prices", problem, remedy, zone.name, file=str(home))

    other_zones = [other.name for other in choose_zones(folder, (ALL,)) if other is not zone and other.folder]
    if other_zones:
        return notice.followed_by(f"There are files for {', '.join(other_zones)}: choose with --zone.")
    return notice


def load_folder(folder: Path, settings: Settings, markets: list[str], problems: list[Notice], zone: Zone) -> Prices:
    """Load the zone's prices in the data folder, for those of the named inputs that the zone has.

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
    plans: dict[Path, FilePlan] = field(default_factory=dict)  # how each file was read for its own folder's market
    cache: ParsedFiles = field(default_factory=ParsedFiles)

    def read_market(self, market: str) -> MarketPrices:
        """Read all the market's files, and join them into complete days."""
        rows_by_path = {}
        for path in market_files(zone_folder(self.folder, self.zone), market):
            with _noted(self.problems):
                rows_by_path[str(path)] = self._read(path, market, self._options(path))
        rows_by_path.update(self._read_shared_workbooks(market))

        downloads = {path for path in rows_by_path if is_download(path)}
        real_zeros = {path for path in rows_by_path if self._options(Path(path)).zeros_are_real}
        prices, notices, zero_days = join_files(market, rows_by_path, downloads, real_zeros, zone=self.zone)

        for file, days in zero_days.items():
            notice = zeros_notice(days).in_file(file, self._name(file))
            self.notices.append(replace(notice, market=market))
        for notice in notices:
            self.notices.append(replace(notice, file_name=self._name(notice.file)))
        if downloads:
            downloaded_days = np.concatenate([rows_by_path[path].days() for path in downloads])
            self.notices += shorter_products_notices(prices.on(downloaded_days))
        return prices

    def _read_shared_workbooks(self, market: str) -> dict[str, FileRows]:
        """Read the market's rows in the workbooks of another market's folder. A fault there only warns."""
        if market not in SHARED_FOLDERS:
            return {}
        other_market = SHARED_FOLDERS[market]

        rows_by_path = {}
        for path in market_files(zone_folder(self.folder, self.zone), other_market):
            if not self._is_shared_workbook(path, other_market):
                continue
            # The setting `column` names the other market's price.
            options = self._options(path).model_copy(update={"column": None})
            try:
                rows_by_path[str(path)] = self._read(path, market, options)
            except InputError as error:
                if error.notice.code != "no_such_prices":
                    self.notices.append(error.notice.followed_by(f"Until then, its {market} prices are left out."))
        return rows_by_path

    def _is_shared_workbook(self, path: Path, market: str) -> bool:
        """Tell whether a file of the market is a result overview, which holds other prices beside that market's."""
        if is_download(path.name):
            return False
        if path not in self.plans:
            try:
                rows, _ = read_cached(path, self._name(path), market, self._options(path), self.cache, self.zone)
            except InputError:
                return False  # reading its own market reports the fault
            self.plans[path] = rows.plan

        # Any table may credit a publisher. Only an overview's format says which column names the blocks.
        blocks = self.plans[path].decisions.get("clock_column")
        return blocks is not None and blocks.origin is Origin.FORMAT

    def _read(self, path: Path, market: str, options: FileSettings) -> FileRows:
        """Read one file, and record it with its plan and its notices."""
        name = self._name(path)
        rows, sha256 = read_cached(path, name, market, options, self.cache, self.zone)
        self.plans.setdefault(path, rows.plan)
        file = InputFile(name, market, sha256, rows.publisher, rows.days(), str(rows.plan), rows.sources_by_day)
        self.files.append(file)
        if is_download(name):
            self.notices += _download_notices(rows, path, name, self.zone)
        else:
            self.notices += rows.notices
        return rows

    def _name(self, path: Path | str) -> str:
        """Return a file's name within the data folder, such as "NL/da/2024.csv"."""
        return Path(path).relative_to(self.folder).as_posix()

    def _options(self, path: Path) -> FileSettings:
        """Look up the settings for a file. None applies to a download."""
        name = self._name(path)
        return FileSettings() if is_download(name) else settings_for_file(self.settings, name, self.zone)


def _download_notices(rows: FileRows, path: Path, name: str, zone: Zone) -> list[Notice]:
    """Collect what to say about a file of downloads, including that a SMARD zone's prices came under other terms."""
    # Early quarter-hours get one notice for all downloads, unless they may be a second auction's.
    notices = [notice for notice in rows.notices if notice.code != EARLY_QUARTER_HOURS or zone.has_exaa]

    has_private_prices = any(publisher.downloads_are_private for publisher in publishers_of(rows.publisher))
    if zone.is_at_smard and has_private_prices:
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
    bidding_zone = zone_named(zone)
    tables = {"da": da, "ida1": ida1, "id1": id1, "fcr": fcr, "afrr": afrr, **others}

    markets = {}
    notices: list[Notice] = []
    for market, table in tables.items():
        choose("market", market, QUOTES)
        if table is None:
            continue
        rows = read_frame(table, market, timezone, bidding_zone)
        markets[market], joining_notices = assemble(market, {market: rows}, bidding_zone)
        notices.extend(rows.notices)
        notices.extend(joining_notices)
    return Prices(markets, tuple(notices), zone=bidding_zone.name)
