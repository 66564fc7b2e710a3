"""Which market comes from which source."""

from collections.abc import Mapping

from revenue_index.config import FetchSettings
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


def open_clients(settings: FetchSettings) -> dict[str, Client]:
    """One for each server, with its pause in seconds, shared by the markets that it serves."""
    pauses_s = {"smard": 0.2, "energy_charts": 30.0, "energy_charts_files": 1.0, "entsoe": 0.2, "regelleistung": 0.5}
    return {name: Client(getattr(settings, f"{name}_url"), pause_s, settings) for name, pause_s in pauses_s.items()}


def sources_of(market: str, settings: FetchSettings, clients: Mapping[str, Client]) -> list[Source]:
    """The market's sources in the order to try. None for intraday prices unless they are turned on."""
    if market in ("fcr", "afrr"):
        return [Regelleistung(market, clients["regelleistung"])]
    if market != "da":
        return [EnergyChartsFiles(market, clients["energy_charts_files"])] if settings.intraday else []
    kinds: dict[str, type[Source]] = {"smard": Smard, "energy_charts": EnergyChartsApi, "entsoe": Entsoe}
    names = [name for name in settings.da_sources if name != "entsoe" or token()]
    if not names:
        raise InputError(f"ENTSO-E is the only day-ahead source, and needs a token. Set {TOKEN_VARIABLE}.")
    return [kinds[name](market, clients[name]) for name in names]
