"""Which market comes from which source."""

from collections.abc import Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass

import numpy as np

from revenue_index.catalogue import FIRST_MARKET, Markets
from revenue_index.config import FetchSettings, FileSettings, Settings
from revenue_index.config.settings import markets_in, required_inputs
from revenue_index.errors import InputError
from revenue_index.notices import Notice
from revenue_index.prices.fetch.http import Client
from revenue_index.prices.read.file_rows import FileRows
from revenue_index.prices.read.recognise import read_any
from revenue_index.prices.sources.energinet import Energinet
from revenue_index.prices.sources.energy_charts import (
    PRIVATE_USE,
    EnergyChartsApi,
    EnergyChartsFiles,
    EnergyChartsPrivateUse,
)
from revenue_index.prices.sources.entsoe import TOKEN_VARIABLE, Entsoe, EntsoeActivations, token
from revenue_index.prices.sources.omie_download import Omie
from revenue_index.prices.sources.regelleistung import Regelleistung
from revenue_index.prices.sources.smard import Smard
from revenue_index.prices.sources.source import Source
from revenue_index.zones import Zone

_TOKEN_REMEDY = (
    f"Set {TOKEN_VARIABLE}. A token is free: register at transparency.entsoe.eu, ask its help desk by e-mail for "
    "access to the API, and then generate the token in your account's settings."
)
_ZONE_BEGINS = np.datetime64("2018-10-01")  # before it, DE-LU was part of DE-AT-LU


@dataclass(frozen=True)
class Server:
    """A server to download from. Its address is the setting `<name>_url`."""

    source: type[Source]
    pause_s: float  # between two requests
    needs_token: bool = False


SERVERS = {
    "energinet": Server(Energinet, pause_s=5.0),
    "omie": Server(Omie, pause_s=1.0),
    "smard": Server(Smard, pause_s=0.2),
    "energy_charts": Server(EnergyChartsApi, pause_s=30.0),
    "energy_charts_files": Server(EnergyChartsFiles, pause_s=1.0),
    "entsoe": Server(Entsoe, pause_s=0.2, needs_token=True),
    "regelleistung": Server(Regelleistung, pause_s=0.5),
}


@dataclass(frozen=True)
class Availability:
    """Where and for which days a market's prices can be downloaded."""

    servers: tuple[str, ...] = ()  # in the order to try; without any, those of the setting `da_sources`
    first_day: np.datetime64 = _ZONE_BEGINS
    days_ahead: int = 1  # the newest day with prices, counted from today
    needs_intraday: bool = False  # exchange data, which is only fetched when that setting is on
    source: type[Source] | None = None  # in place of its server's usual one


# A market without an entry is never downloaded.
AVAILABILITY = {
    "da": Availability(),
    "ida1": Availability(("energy_charts_files",), needs_intraday=True),
    "id1": Availability(("energy_charts_files",), days_ahead=0, needs_intraday=True),
    "fcr": Availability(("regelleistung",), np.datetime64("2019-07-01")),
    "afrr": Availability(("regelleistung",), np.datetime64("2018-07-12")),
    "afrr_marginal": Availability(("regelleistung",), np.datetime64("2018-07-12")),
    "afrr_energy": Availability(("entsoe",), np.datetime64("2022-06-22"), days_ahead=-1, source=EntsoeActivations),
}


def has_source(market: str, settings: Settings, zone: Zone) -> bool:
    """Tell whether all prices that the market is valued on can be downloaded for the zone."""
    needed = required_inputs([market], settings, zone)
    return all(_allowed_servers(name, settings.fetch, zone) for name in needed)


def markets_to_download(zone: Zone, markets: Markets, settings: Settings) -> list[str]:
    """List the prices that the markets need and that have a source.

    Day-ahead is listed even without a source, so that its report can say why it has none.
    """
    needed = required_inputs(markets_in(zone, markets, settings), settings, zone)
    return [name for name in needed if name == FIRST_MARKET or _allowed_servers(name, settings.fetch, zone)]


def first_offered_day(market: str, zone: Zone, settings: FetchSettings) -> np.datetime64:
    """Find the first day that can be downloaded. A source may begin late, and a zone may have joined a market late."""
    sources_begin = min(SERVERS[name].source.first_day for name in _allowed_servers(market, settings, zone))
    first_day = max(AVAILABILITY[market].first_day, sources_begin)
    if zone.reserves and market in zone.reserves:
        return max(first_day, np.datetime64(zone.reserves[market]))
    return first_day


def _allowed_servers(market: str, settings: FetchSettings, zone: Zone) -> list[str]:
    """List the servers that the settings allow for the market, in the order to try."""
    availability = AVAILABILITY.get(market)
    if availability is None or not zone.has_prices(market):
        return []
    if availability.needs_intraday and not settings.intraday:
        return []

    if availability.servers:
        return list(availability.servers)

    allowed = set(zone.usual_sources)
    if settings.private_use:
        allowed.add("energy_charts")
    if token():
        allowed.add("entsoe")
    return [name for name in settings.da_sources if name in allowed]


def _no_source_notice(zone: Zone) -> Notice:
    """Say that a zone's prices are not downloaded, and how to get them."""
    if zone.usual_sources:
        problem = f"none of the sources in da_sources has open prices of {zone.title}, so they are not downloaded."
        return Notice("no_licence", problem, f'Add "{zone.usual_sources[0]}" to da_sources under [fetch].')

    problem = f"the prices of {zone.title} have no open licence, so they are not downloaded."
    remedy = (
        f"To get them from Energy-Charts for private use, {PRIVATE_USE}. "
        f"ENTSO-E has them too, with a token in {TOKEN_VARIABLE}."
    )
    return Notice("no_licence", problem, remedy)


@contextmanager
def open_clients(settings: FetchSettings) -> Iterator[dict[str, Client]]:
    """Open a client for each server, to be shared by all markets and zones, and close them afterwards."""
    with ExitStack() as stack:
        clients = {}
        for name, server in SERVERS.items():
            client = Client(getattr(settings, f"{name}_url"), server.pause_s, settings)
            clients[name] = stack.enter_context(closing(client))
        yield clients


def open_sources(market: str, settings: FetchSettings, clients: Mapping[str, Client], zone: Zone) -> list[Source]:
    """Set up a market's sources in the order to try, or raise `InputError` if none can be used."""
    allowed = _allowed_servers(market, settings, zone)
    if not allowed:
        raise InputError(_no_source_notice(zone))
    usable = [name for name in allowed if token() or not SERVERS[name].needs_token]
    if not usable:
        raise InputError(f"ENTSO-E is the only source of {market}, and needs a token.", _TOKEN_REMEDY, code="no_token")

    sources = []
    for name in usable:
        source_class = AVAILABILITY[market].source or SERVERS[name].source
        if source_class is EnergyChartsApi and not zone.is_at_smard:  # it is allowed only with `private_use`
            source_class = EnergyChartsPrivateUse
        sources.append(source_class(market, clients[name], zone, _read_reply))

    # A zone that SMARD publishes takes restricted prices only as its last resort.
    if zone.is_at_smard and settings.private_use and "energy_charts" in usable:
        sources.append(EnergyChartsPrivateUse(market, clients["energy_charts"], zone, _read_reply))
    return sources


def _read_reply(body: bytes, market: str, zone: Zone) -> FileRows:
    """Read a reply's rows. No file setting applies to a download."""
    return read_any(body, market, FileSettings(), zone=zone)
