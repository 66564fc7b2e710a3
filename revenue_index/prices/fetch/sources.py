"""Which market comes from which source."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from revenue_index.config import FetchSettings, Settings
from revenue_index.config.settings import inputs_of
from revenue_index.errors import InputError
from revenue_index.prices.fetch.http import Client
from revenue_index.prices.fetch.publishers import (
    TOKEN_VARIABLE,
    EnergyChartsApi,
    EnergyChartsFiles,
    Entsoe,
    Regelleistung,
    Smard,
    Source,
    token,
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


# A market without an entry is never downloaded.
OFFERS = {
    "da": Offer(),
    "ida1": Offer(("energy_charts_files",), needs_intraday=True),
    "id1": Offer(("energy_charts_files",), days_ahead=0, needs_intraday=True),
    "fcr": Offer(("regelleistung",), np.datetime64("2019-07-01")),
    "afrr": Offer(("regelleistung",), np.datetime64("2018-07-12")),
}


def has_source(market: str, settings: Settings) -> bool:
    """Whether all prices that the market is valued on can be downloaded. It opens no connection."""
    return all(_servers_of(needed, settings.fetch) for needed in inputs_of([market], settings))


def _servers_of(market: str, settings: FetchSettings) -> tuple[str, ...]:
    offer = OFFERS.get(market)
    if offer is None or (offer.needs_intraday and not settings.intraday):
        return ()
    return offer.servers or tuple(getattr(settings, f"{market}_sources"))


def open_clients(settings: FetchSettings) -> dict[str, Client]:
    """One for each server, shared by the markets that it serves."""
    return {
        name: Client(getattr(settings, f"{name}_url"), pause_s, settings) for name, (_, pause_s) in _SERVERS.items()
    }


def sources_of(market: str, settings: FetchSettings, clients: Mapping[str, Client]) -> list[Source]:
    """The market's sources in the order to try."""
    servers = _servers_of(market, settings)
    usable = [name for name in servers if name != "entsoe" or token()]
    if servers and not usable:
        raise InputError(f"ENTSO-E is the only source of {market}, and needs a token. Set {TOKEN_VARIABLE}.")
    return [_SERVERS[name][0](market, clients[name]) for name in usable]
