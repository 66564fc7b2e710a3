"""Trying each source with one small request, for a past day whose prices are known."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from revenue_index.catalogue import FIRST_MARKET, Markets
from revenue_index.config import Settings
from revenue_index.errors import InputError
from revenue_index.prices.assemble import assemble
from revenue_index.prices.fetch import sources
from revenue_index.prices.fetch.http import Client
from revenue_index.prices.sources.source import Source, SourceError
from revenue_index.zones import Zone

# Every zone's day-ahead prices differ from every other's on this day.
KNOWN_DAY = "2025-01-15"
# By market and zone, the sum of that day's prices as the plain table holds them. They are worked out from the prices of
# SMARD.de, ENTSO-E, OMIE, Nord Pool, EPEX SPOT and regelleistung.net.
KNOWN_SUMS = {
    "da": {
        **{"DE-LU": 5332.35, "AT": 5202.14, "BE": 4451.74, "NL": 4965.47, "FR": 3853.64, "CH": 3909.81},
        **{"CZ": 5199.69, "DK1": 4791.58, "SI": 5196.12, "DK2": 5098.69, "PL": 4787.99, "SE4": 2906.22},
        **{"NO2": 1591.94, "IT-North": 4140.33, "HU": 5404.09, "FI": 1042.61, "ES": 3376.28},
    },
    "ida1": {"DE-LU": 22562.84},
    "id1": {"DE-LU": 15667.55},
    "fcr": dict.fromkeys(("DE-LU", "AT", "NL", "CH", "CZ", "DK1", "SI"), 268.62) | {"BE": 389.41, "FR": 223.36},
    "afrr": {"DE-LU": 298.69, "AT": 147.08},
    "afrr_marginal": {"DE-LU": 446.25},
    "afrr_energy": {"DE-LU": 27775.90},
}
_ROUNDING = 0.005  # what rounding to the cent can move one price by


@dataclass(frozen=True)
class SourceCheck:
    """What one source made of one request."""

    zone: str
    market: str
    publisher: str
    answer: str
    stated_licence: str
    verdict: str
    failed: bool = False


def check_sources(zones: Iterable[Zone], markets: Markets, settings: Settings) -> Iterator[SourceCheck]:
    """Yield a check of each source that a download with these settings would use. Nothing is stored."""
    with sources.open_clients(settings.fetch.model_copy(update={"retries": 0})) as clients:
        for zone in zones:
            for market in sources.markets_to_download(zone, markets, settings):
                yield from _check_market(zone, market, settings, clients)


def _check_market(zone: Zone, market: str, settings: Settings, clients: dict[str, Client]) -> Iterator[SourceCheck]:
    try:
        offered = sources.open_sources(market, settings.fetch, clients, zone)
    except InputError as error:
        yield SourceCheck(zone.name, market, "no source", "not asked", "", str(error), failed=True)
        return
    # A server that is listed twice accepts more terms the second time.
    for source in {each.client: each for each in offered}.values():
        verdict, failed = _try(source, max(np.datetime64(KNOWN_DAY), sources.first_offered_day(market, zone)))
        reply = source.client.last_answer, source.stated_licence
        yield SourceCheck(zone.name, market, source.publisher, *reply, verdict, failed)


def _try(source: Source, day: np.datetime64) -> tuple[str, bool]:
    """Return what the source's prices for the day are like, and whether that is a failure."""
    days = np.array([day])
    try:
        replies = {str(number): rows for number, rows in enumerate(source.download(days))}
        prices = assemble(source.market, replies, source.zone)[0].on(days)
    except SourceError as error:
        return f"{str(error).rstrip('.')}.", True
    except InputError as error:
        return f"its reply cannot be read: {error.notice.problem}", True
    if not len(prices.days):
        return f"it has no complete prices for {day}, so its address or its form may have changed.", True
    verdict, failed = _judge(float(np.nansum(prices.values)), prices.values.size, source.market, source.zone)
    return " ".join([verdict, *(f"Note: {each.problem}" for rows in replies.values() for each in rows.notices)]), failed


def _judge(total: float, count: int, market: str, zone: Zone) -> tuple[str, bool]:
    """Return what a day's sum of so many prices says about them, and whether that is a failure."""
    known = KNOWN_SUMS.get(market, {})
    matching = [name for name, expected in known.items() if abs(total - expected) <= _ROUNDING * count]
    if zone.name in matching:
        return "the prices are the expected ones.", False
    if zone.name not in known:
        return f"the prices are complete, and sum to {total:,.2f}. No sum is known to hold that against.", False
    problem = f"the prices sum to {total:,.2f}, but {known[zone.name]:,.2f} is expected."
    if matching and market == FIRST_MARKET:  # countries do share their reserve prices
        return f"{problem} They are those of {matching[0]}.", True
    factors = [f for f in (1e-3, 0.1, 0.25, 4, 10, 1e3) if np.isclose(total, f * known[zone.name], rtol=0.01)]
    if factors:
        return f"{problem} That is {factors[0]:g} times as much, so their unit may have changed.", True
    return problem, True
