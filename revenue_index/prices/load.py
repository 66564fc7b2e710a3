"""Prices from a data folder, from one file, or from pandas."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing, contextmanager
from dataclasses import replace
from os import PathLike
from pathlib import Path

import pandas as pd

from revenue_index.catalogue import QUOTES, Markets, choose_markets, of_kind
from revenue_index.config import FileSettings, Settings
from revenue_index.config.settings import choose_markets_in, markets_in, required_inputs
from revenue_index.errors import InputError, counted
from revenue_index.names import choose
from revenue_index.notices import Notice
from revenue_index.prices.assemble import assemble, join_files, zeros_notice
from revenue_index.prices.folders import (
    choose_zones,
    is_download,
    market_files,
    market_folders,
    settings_for_file,
    stray_notices,
    zone_folder,
)
from revenue_index.prices.model import InputFile, MarketPrices, Prices
from revenue_index.prices.quality import repeat_notices
from revenue_index.prices.read.cache import ParsedFiles
from revenue_index.prices.read.file import read_cached, read_frame
from revenue_index.zones import ALL, GERMANY, Zone, zone_named, zone_names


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
    ``load_prices("market_data", markets=["da", "fcr"], zone="NL").table("da")``
    """
    folder, settings = Path(folder), settings or Settings()
    chosen, *more = choose_zones(folder, settings.zone if zone is None else zone_names(zone))
    if more:
        names = ", ".join(each.name for each in (chosen, *more))
        raise InputError(
            "this reads one zone at a time.", f'Choose one of {names}, with --zone or zone="{chosen.name}".'
        )
    markets = None if markets is None else choose_markets_in(chosen, markets, settings)
    prices = load_zone(folder, chosen, settings, markets)
    if not any(len(each.days) or each.incomplete for each in prices.markets.values()):
        raise InputError(" ".join([no_prices_message(folder, list(prices.markets), chosen), *prices.warnings]))
    return with_repeat_notices(folder, {chosen.name: prices}, settings)[chosen.name]


def load_zone(folder: Path, zone: Zone, settings: Settings, markets: Markets) -> Prices:
    """What the zone has for the markets, which may be nothing. A bad file raises."""
    problems: list[Notice] = []
    prices = load_folder(
        folder, settings, required_inputs(markets_in(zone, markets, settings), settings, zone), problems, zone
    )
    if problems:
        more = f"`revenue-index data{zone_option(zone)}` lists {counted(len(problems) - 1, 'more problem')}."
        raise InputError(problems[0].followed_by(more) if len(problems) > 1 else problems[0])
    return _with_markets_on_request(prices, folder, settings) if markets is None else prices


def with_repeat_notices(folder: Path, by_zone: Mapping[str, Prices], settings: Settings) -> dict[str, Prices]:
    """The prices, warned where they repeat those of any zone in the folder. Germany alone reads no other zone."""
    abroad = [prices for prices in by_zone.values() if prices.zone != GERMANY.name]
    markets = [market for market in of_kind("wholesale") if any(len(prices[market].days) for prices in abroad)]
    others = [zone for zone in choose_zones(folder, (ALL,)) if zone.name not in by_zone] if markets else []
    unasked = {zone.name: load_folder(folder, settings, markets, [], zone) for zone in others}
    found = repeat_notices({**by_zone, **unasked})
    return {name: replace(each, notices=(*each.notices, *found.get(name, ()))) for name, each in by_zone.items()}


def zone_option(zone: Zone) -> str:
    """What a command in a remedy needs to mean this zone."""
    return "" if zone is GERMANY else f" --zone {zone.name}"


def _with_markets_on_request(prices: Prices, folder: Path, settings: Settings) -> Prices:
    """Nobody has asked for these yet, so a fault in one only leaves that market out, with a warning."""
    zone = prices.bidding_zone
    for market in filter(zone.has_prices, QUOTES):
        if market not in prices.markets and market_folders(zone_folder(folder, zone), market):
            problems: list[Notice] = []
            more = load_folder(folder, settings, [market], problems, zone)
            if problems:
                more = Prices({}, (problems[0].followed_by(f"Until then, {market} is left out."),))
            notices = tuple(dict.fromkeys(prices.notices + more.notices))
            prices = replace(
                prices, markets={**prices.markets, **more.markets}, notices=notices, files=prices.files + more.files
            )
    return prices


def no_prices_message(folder: Path, markets: list[str], zone: Zone) -> str:
    if folder.is_file():
        return f"{folder}: this is a file. Name the folder that holds the market folders {', '.join(markets)}."
    home = zone_folder(folder, zone)
    found = "it holds no prices" if home.is_dir() else "there is no such folder, so there are no prices"
    others = [each.name for each in choose_zones(folder, (ALL,)) if each not in (zone, GERMANY)]
    return (
        f"{home}: {found}. Run `revenue-index fetch --data {folder}{zone_option(zone)}` to download some, put your "
        f"own files into {', '.join(str(home / market) for market in markets)}, or try `revenue-index demo`."
    ) + f" There are files for {', '.join(others)}: choose with --zone." * bool(others)


def load_folder(folder: Path, settings: Settings, markets: list[str], problems: list[Notice], zone: Zone) -> Prices:
    """A bad file, or a market that is in conflict or may not be read, is noted in `problems` and left out.

    `folder` is the data folder, whatever the zone. A market that the zone lacks is not read.
    """
    loaded = {market: MarketPrices.empty(market, zone.name) for market in markets if zone.has_prices(market)}
    files: list[InputFile] = []
    try:
        home = zone_folder(folder, zone)
    except InputError as error:
        problems.append(error.notice)
        return Prices(loaded, folder=folder, zone=zone.name)
    notices = stray_notices(folder, zone)
    with closing(ParsedFiles()) as cache:
        for market in loaded:
            with _noted(problems):
                names = {str(path): path.relative_to(folder).as_posix() for path in market_files(home, market)}
                downloads = set(filter(is_download, names))
                by_file, real_zeros = {}, set()
                for path, name in names.items():
                    options = FileSettings() if path in downloads else settings_for_file(settings, name, zone)
                    if options.zeros_are_real:
                        real_zeros.add(path)
                    with _noted(problems):
                        by_file[path], sha256 = read_cached(Path(path), name, market, options, cache, zone)
                        notices += by_file[path].notices
                        files.append(InputFile(name, market, sha256, by_file[path].publisher, by_file[path].days()))
                loaded[market], joined_notices, zero_days = join_files(
                    market, by_file, downloads, real_zeros, zone=zone
                )
                notices += [
                    replace(zeros_notice(days).in_file(path, names[path]), market=market)
                    for path, days in zero_days.items()
                ]
                notices += [replace(notice, file_name=names[notice.file]) for notice in joined_notices]
    return Prices(loaded, tuple(notices), tuple(files), folder, zone=zone.name)


@contextmanager
def _noted(problems: list[Notice]) -> Iterator[None]:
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
    zone: str = GERMANY.name,
    **others: pd.Series | pd.DataFrame | None,
) -> Prices:
    """Prices from pandas, with a keyword for each market.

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
    ``make_prices(da=pd.Series(80.0, pd.date_range("2025-01-15", periods=24, freq="h", tz="CET")), zone="NL")``
    """
    markets, notices, area = {}, [], zone_named(zone)
    for market, data in {"da": da, "ida1": ida1, "id1": id1, "fcr": fcr, "afrr": afrr, **others}.items():
        choose("market", market, QUOTES)
        if data is not None:
            rows = read_frame(data, market, timezone, area)
            markets[market], joined_notices = assemble(market, {market: rows}, area)
            notices += [*rows.notices, *joined_notices]
    return Prices(markets, tuple(notices), zone=area.name)


def load_zones(folder: Path, zones: list[Zone], settings: Settings, markets: Markets) -> dict[str, Prices]:
    """Each zone's prices for those of the markets that it has, and empty ones if it has no files.

    A bad file raises `InputError`. A zone that repeats the prices of any other in the folder gets a warning.
    """
    markets = None if markets is None else choose_markets(markets)
    by_zone = {zone.name: load_zone(folder, zone, settings, markets) for zone in zones}
    return with_repeat_notices(folder, by_zone, settings)
