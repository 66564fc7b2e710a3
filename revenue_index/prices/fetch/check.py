"""Trying each source with one small request, for a past day whose prices are known."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from revenue_index.catalogue import FIRST_MARKET, Markets
from revenue_index.config import Settings
from revenue_index.errors import InputError
from revenue_index.notices import Notice
from revenue_index.prices.assemble import assemble
from revenue_index.prices.fetch import sources
from revenue_index.prices.fetch.http import Client
from revenue_index.prices.model import MarketPrices, sorted_days
from revenue_index.prices.sources.source import Source, SourceError
from revenue_index.zones import Zone

# Every zone's day-ahead prices differ from every other's on this day.
KNOWN_DAY = "2025-01-15"
LATER_KNOWN_DAY = "2025-10-14"  # for a source that begins after the first
# By market and zone, the sum of a day's prices as the plain table holds them. They are worked out from the prices of
# SMARD.de, ENTSO-E, OMIE, Nord Pool, EPEX SPOT and regelleistung.net.
_FIRST_SUMS = {
    "da": {
        "DE-LU": 5332.35,
        "AT": 5202.14,
        "BE": 4451.74,
        "NL": 4965.47,
        "FR": 3853.64,
        "CH": 3909.81,
        "CZ": 5199.69,
        "DK1": 4791.58,
        "SI": 5196.12,
        "DK2": 5098.69,
        "PL": 4787.99,
        "SE4": 2906.22,
        "NO2": 1591.94,
        "IT-North": 4140.33,
        "HU": 5404.09,
        "FI": 1042.61,
        "ES": 3376.28,
    },
    "ida1": {"DE-LU": 22562.84},
    "id1": {"DE-LU": 15667.55},
    "fcr": dict.fromkeys(("DE-LU", "AT", "NL", "CH", "CZ", "DK1", "SI"), 268.62) | {"BE": 389.41, "FR": 223.36},
    "afrr": {"DE-LU": 298.69, "AT": 147.08},
    "afrr_marginal": {"DE-LU": 446.25},
    "afrr_energy": {"DE-LU": 27775.90},
}
_LATER_SUMS = {"da": {"DE-LU": 14989.13, "DK1": 14961.38, "DK2": 16085.71, "SE4": 16208.05, "NO2": 9370.8}}
KNOWN_SUMS = {KNOWN_DAY: _FIRST_SUMS, LATER_KNOWN_DAY: _LATER_SUMS}

_ROUNDING = 0.005  # what rounding to the cent can move one price by
# What a change of unit or of product length would multiply a sum by.
_UNIT_FACTORS = (1e-3, 0.1, 0.25, 4, 10, 1e3)

_EXPECTED = Notice("expected_prices", "the prices are the expected ones.")
_NO_KNOWN_SUM = "no_known_sum"  # the code of a notice


@dataclass(frozen=True)
class SourceCheck:
    """What one source made of one request."""

    zone: str
    market: str
    publisher: str
    answer: str  # such as "HTTP 200"
    stated_licence: str
    verdict: Notice
    notes: tuple[Notice, ...] = ()  # what reading the reply brought up

    @property
    def failed(self) -> bool:
        """Tell whether the source gave no prices, or other prices than the known ones."""
        return self.verdict.code not in (_EXPECTED.code, _NO_KNOWN_SUM)


def check_sources(zones: Iterable[Zone], markets: Markets, settings: Settings) -> Iterator[SourceCheck]:
    """Check each source that a download with these settings would use. Nothing is stored."""
    without_retries = settings.fetch.model_copy(update={"retries": 0})
    with sources.open_clients(without_retries) as clients:
        for zone in zones:
            for market in sources.markets_to_download(zone, markets, settings):
                yield from _check_market(zone, market, settings, clients)


def _check_market(zone: Zone, market: str, settings: Settings, clients: dict[str, Client]) -> Iterator[SourceCheck]:
    try:
        market_sources = sources.open_sources(market, settings.fetch, clients, zone)
    except InputError as error:
        yield SourceCheck(zone.name, market, "no source", "not asked", stated_licence="", verdict=error.notice)
        return

    first_offered_day = sources.first_offered_day(market, zone, settings.fetch)
    # Of two sources on one server, only the later is tried, which accepts more terms.
    source_by_server = {source.client: source for source in market_sources}
    for source in source_by_server.values():
        verdict, notes = _try_source(source, max(_known_day(source), first_offered_day))
        answer = source.client.last_answer
        yield SourceCheck(zone.name, market, source.publisher.name, answer, source.stated_licence, verdict, notes)


def _known_day(source: Source) -> np.datetime64:
    """Choose the first known day that the source has."""
    day: np.datetime64 = source.offered(sorted_days(KNOWN_SUMS))[0]
    return day


def _try_source(source: Source, day: np.datetime64) -> tuple[Notice, tuple[Notice, ...]]:
    """Download one day, and return the verdict on it with the reader's notices."""
    days = np.array([day])
    try:
        replies = {str(number): rows for number, rows in enumerate(source.download(days))}
        prices, _ = assemble(source.market, replies, source.zone)
    except SourceError as error:
        return error.notice, ()
    except InputError as error:
        return Notice("bad_reply", "its reply cannot be read:", causes=(error.notice.public(),)), ()

    prices = prices.on(days)
    if not len(prices.days):
        problem = f"it has no complete prices for {day}, so its address or its form may have changed."
        return Notice("no_prices", problem), ()

    notes: list[Notice] = []
    for rows in replies.values():
        notes.extend(rows.notices)
    return _judge_sum(prices), tuple(notes)


def _judge_sum(prices: MarketPrices) -> Notice:
    """Compare the sum of one day's prices with the known one, and name the likely cause of a difference."""
    total = float(np.nansum(prices.values))
    tolerance = _ROUNDING * prices.values.size
    known_sums = KNOWN_SUMS.get(str(prices.days[0]), {}).get(prices.market, {})
    matching_zones = [zone for zone, known_sum in known_sums.items() if abs(total - known_sum) <= tolerance]

    if prices.zone in matching_zones:
        return _EXPECTED
    if prices.zone not in known_sums:
        problem = f"the prices are complete, and sum to {total:,.2f}. No sum is known to hold that against."
        return Notice(_NO_KNOWN_SUM, problem)

    expected = known_sums[prices.zone]
    difference = f"the prices sum to {total:,.2f}, but {expected:,.2f} is expected."
    if matching_zones and prices.market == FIRST_MARKET:  # countries do share their reserve prices
        return Notice("repeats_zone", f"{difference} They are those of {matching_zones[0]}.")
    for factor in _UNIT_FACTORS:
        if np.isclose(total, factor * expected, rtol=0.01):
            hint = f"That is {factor:g} times as much, so their unit may have changed."
            return Notice("other_unit", f"{difference} {hint}")
    return Notice("wrong_sum", difference)
