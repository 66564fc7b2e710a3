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
from revenue_index.prices.sources.energy_charts import (
    PRIVATE_USE,
    EnergyChartsApi,
    EnergyChartsFiles,
    EnergyChartsPrivateUse,
)
from revenue_index.prices.sources.entsoe import TOKEN_VARIABLE, Entsoe, EntsoeActivations, token
from revenue_index.prices.sources.regelleistung import Regelleistung
from revenue_index.prices.sources.smard import Smard
from revenue_index.prices.sources.source import Source
from revenue_index.zones import Zone

_TOKEN_REMEDY = (
    f"Set {TOKEN_VARIABLE}. A token is free: register at transparency.entsoe.eu, ask its help desk by e-mail for "
    "access to the API, and then generate the token in your account's settings."
)
_ZONE_BEGINS = np.datetime64("2018-10-01")  # before it, DE-LU was part of DE-AT-LU
# Each server's source and its pause between requests in seconds. Its address is the setting `<name>_url`.
_SERVERS: dict[str, tuple[type[Source], float]] = {
    "smard": (Smard, 0.2),
    "energy_charts": (EnergyChartsApi, 30.0),
    "energy_charts_files": (EnergyChartsFiles, 1.0),
    "entsoe": (Entsoe, 0.2),
    "regelleistung": (Regelleistung, 0.5),
}


@dataclass(frozen=True)
class Offer:
    """Where and for which days a market's prices can be downloaded."""

    servers: tuple[str, ...] = ()  # in the order to try; without any, those of the setting `<market>_sources`
    first_day: np.datetime64 = _ZONE_BEGINS
    days_ahead: int = 1  # the newest day with prices, counted from today
    needs_intraday: bool = False  # exchange data, which is only fetched when that setting is on
    source: type[Source] | None = None  # in place of its server's usual one


# A market without an entry is never downloaded.
OFFERS = {
    "da": Offer(),
    "ida1": Offer(("energy_charts_files",), needs_intraday=True),
    "id1": Offer(("energy_charts_files",), days_ahead=0, needs_intraday=True),
    "fcr": Offer(("regelleistung",), np.datetime64("2019-07-01")),
    "afrr": Offer(("regelleistung",), np.datetime64("2018-07-12")),
    "afrr_marginal": Offer(("regelleistung",), np.datetime64("2018-07-12")),
    "afrr_energy": Offer(("entsoe",), np.datetime64("2022-06-22"), days_ahead=-1, source=EntsoeActivations),
}


def has_source(market: str, settings: Settings, zone: Zone) -> bool:
    """Return whether all prices that the market is valued on can be downloaded for the zone."""
    return all(_servers(needed, settings.fetch, zone) for needed in required_inputs([market], settings, zone))


def markets_to_download(zone: Zone, markets: Markets, settings: Settings) -> list[str]:
    """Return the prices that the markets need and that have a source. Day-ahead stays, to say why it has none."""
    needed = required_inputs(markets_in(zone, markets, settings), settings, zone)
    return [name for name in needed if name == FIRST_MARKET or _servers(name, settings.fetch, zone)]


def first_offered_day(market: str, zone: Zone) -> np.datetime64:
    """Return the first day that can be downloaded."""
    since = (zone.reserves or {}).get(market)
    return max(OFFERS[market].first_day, np.datetime64(since)) if since else OFFERS[market].first_day


def _servers(market: str, settings: FetchSettings, zone: Zone) -> tuple[str, ...]:
    """Return the servers that the settings allow for the market, in the order to try."""
    offer = OFFERS.get(market)
    if offer is None or not zone.has_prices(market) or (offer.needs_intraday and not settings.intraday):
        return ()
    servers = offer.servers or tuple(getattr(settings, f"{market}_sources"))
    if zone.is_confirmed:
        return servers
    if zone.is_open:  # SMARD comes last, as its addresses for other zones are unconfirmed
        return tuple(sorted(servers, key=lambda name: name == "smard"))
    allowed = {"energy_charts": settings.private_use, "entsoe": bool(token())}
    return tuple(name for name in servers if allowed.get(name))


def no_licence_notice(zone: Zone) -> Notice:
    """Return the notice that a zone's prices are not downloaded, with the ways to get them."""
    problem = f"the prices of {zone.title} have no open licence, so they are not downloaded."
    remedy = f"To get them from Energy-Charts for private use, {PRIVATE_USE}."
    return Notice("no_licence", problem, f"{remedy} ENTSO-E has them too, with a token in {TOKEN_VARIABLE}.")


@contextmanager
def open_clients(settings: FetchSettings) -> Iterator[dict[str, Client]]:
    """Yield a client for each server, to be shared by the markets and zones that it serves, and then close them."""
    with ExitStack() as stack:
        yield {
            name: stack.enter_context(closing(Client(getattr(settings, f"{name}_url"), pause_s, settings)))
            for name, (_, pause_s) in _SERVERS.items()
        }


def open_sources(market: str, settings: FetchSettings, clients: Mapping[str, Client], zone: Zone) -> list[Source]:
    """Return the sources of a market in the order to try, or raise `InputError` if none can be used."""
    servers = _servers(market, settings, zone)
    if not servers:
        raise InputError(no_licence_notice(zone))
    usable = [name for name in servers if name != "entsoe" or token()]
    if not usable:
        raise InputError(f"ENTSO-E is the only source of {market}, and needs a token.", _TOKEN_REMEDY)
    kinds = [(name, OFFERS[market].source or _SERVERS[name][0]) for name in usable]
    if settings.private_use and "energy_charts" in usable:
        # An open zone takes restricted prices only as its last resort. Any other zone has no open ones.
        private = ("energy_charts", EnergyChartsPrivateUse)
        kinds = [*kinds, private] if zone.is_open else [private if each[0] == private[0] else each for each in kinds]
    return [kind(market, clients[name], zone, _read_reply) for name, kind in kinds]


def _read_reply(body: bytes, market: str, zone: Zone) -> FileRows:
    """Return a reply's rows. No file setting applies to a download."""
    return read_any(body, market, FileSettings(), zone=zone)
