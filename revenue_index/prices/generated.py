"""A seeded, generated year that looks like a bidding zone's prices. It is not market data."""

import zlib
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from revenue_index import calendar
from revenue_index.arrays import Floats, Ints
from revenue_index.calendar import DAY_S, HOUR_S
from revenue_index.catalogue import BY_GATE
from revenue_index.errors import InputError
from revenue_index.prices.assemble import assemble
from revenue_index.prices.model import MarketPrices, Prices
from revenue_index.prices.read.file_rows import FileRows
from revenue_index.zones import DEFAULT_ZONE, Zone, zone_named

# This year has hourly and quarter-hourly day-ahead products.
YEAR = 2025
DEFAULT_SEED = 1
_SEED_COUNT = 2**31


class _Character(NamedTuple):
    """How far sun and wind push a zone's prices down, how steeply they rise with demand, and its evening peak."""

    solar: float = 1.0
    wind: float = 0.6
    slope_eur_per_mwh: float = 115
    evening_eur_per_mwh: float = 30


_SUNNY = _Character(1.75, 0.6, 100, 28)
_WINDY = _Character(1.0, 1.2, 120, 30)
_HYDRO = _Character(0.45, 0.5, 75, 10)
_PEAKY = _Character(1.4, 0.35, 125, 65)
_CHARACTERS = {
    "DE-LU": _Character(1.45, 0.95, 125, 38),
    "NL": _Character(1.55, 0.9, 122, 36),
    "CH": _Character(0.75, 0.25, 110, 10),
    "IT-North": _Character(0.7, 0.1, 115, 18),
    **dict.fromkeys(("ES", "PT"), _SUNNY),
    **dict.fromkeys(("DK1", "DK2", "SE4", "FI", "EE", "LV", "LT"), _WINDY),
    **dict.fromkeys(("NO1", "NO2", "SE3"), _HYDRO),
    **dict.fromkeys(("HU", "RO", "GR", "SI"), _PEAKY),
}


@dataclass(frozen=True, eq=False)
class Weather:
    """By quarter-hour: solar and wind output in MW per MW installed, and a load with a mean of about one."""

    start_s: Ints
    solar: Floats
    wind: Floats
    load: Floats


def _random(seed: int) -> np.random.RandomState:
    if not 0 <= seed < _SEED_COUNT:
        raise InputError(f"the seed is {seed}, but should be between 0 and {_SEED_COUNT - 1}.", code="bad_seed")
    # numpy keeps this older generator's numbers the same in every release.
    return np.random.RandomState(seed)


def _random_for(seed: int, name: str) -> np.random.RandomState:
    """Make a generator for one named series, whose draws move no other series."""
    return _random(zlib.crc32(f"{seed} {name}".encode()) // 2)


def _random_for_zone(seed: int, zone: Zone) -> np.random.RandomState:
    """Make the generator of a zone's main markets. The default zone keeps that of the first release."""
    if zone is DEFAULT_ZONE:
        return _random((seed + 1) % _SEED_COUNT)
    return _random_for(seed, zone.name)


def _wander(random: np.random.RandomState, count: int, every: int) -> Floats:
    """Draw noise that changes smoothly, with a new draw for `every` steps."""
    draws = random.standard_normal(count // every + 2)
    return np.interp(np.arange(count) / every, np.arange(len(draws)), draws)


def _bump(hour: Floats, centre: Floats | float, width: Floats | float) -> Floats:
    """Shape a bell curve over the day, which is 1 at its centre."""
    return np.exp(-(((hour - centre) / width) ** 2))


def _hour_and_season(start_s: Ints) -> tuple[Floats, Floats]:
    """Find the hour of the day, and the season from 0 at midwinter to 1 at midsummer."""
    wall_s = calendar.wall_s(start_s)
    hour = wall_s % DAY_S / HOUR_S
    days_since_midwinter = (wall_s - wall_s[0]) / DAY_S + 10
    summer = 0.5 - 0.5 * np.cos(2 * np.pi * days_since_midwinter / calendar.DAYS_PER_YEAR)
    return hour, summer


def generate_weather(seed: int = DEFAULT_SEED) -> Weather:
    """Generate the year of sun, wind and load that all zones share."""
    random = _random(seed)
    days = calendar.day_range(np.datetime64(f"{YEAR}-01-01"), np.datetime64(f"{YEAR}-12-31"))
    start_s, _ = calendar.quarter_grid(days)
    count = len(start_s)
    hour, summer = _hour_and_season(start_s)

    clearness = np.clip(0.75 + 0.25 * _wander(random, count, every=96), 0.15, 1)
    daylight = np.maximum(_bump(hour, centre=12.3 + summer, width=2.6 + 2 * summer) - 0.05, 0)
    solar = (0.2 + 0.65 * summer) * clearness * daylight

    wind = np.clip(0.33 - 0.16 * summer + 0.2 * _wander(random, count, every=160), 0.02, 0.9)

    morning = _bump(hour, centre=10, width=4)
    evening = _bump(hour, centre=19, width=3)
    is_weekend = ~np.is_busday(calendar.day_of(start_s))
    load = 0.83 + 0.27 * morning + 0.3 * evening - 0.14 * is_weekend + 0.06 * (1 - summer)
    return Weather(start_s, solar, wind, load)


def generate_prices(seed: int = DEFAULT_SEED, zone: str = DEFAULT_ZONE.name) -> Prices:
    """Generate prices for 2025 with a solar dip, an evening peak and negative hours. They are made up.

    Parameters
    ----------
    seed : int
        The same seed gives the same prices. All zones share its weather.
    zone : str
        A bidding zone. It gets the markets and the products that it has.

    Returns
    -------
    Prices
        In EUR/MWh (FCR: EUR/MW per block; aFRR: EUR/MW per hour).

    Examples
    --------
    >>> ri.generate_prices(7, zone="NL")
    <Generated prices of NL, da: 365 days, fcr: 365 days>
    """
    bidding_zone = zone_named(zone)
    weather = generate_weather(seed)
    random = _random_for_zone(seed, bidding_zone)

    # The order of the draws decides the prices.
    wholesale = _wholesale_prices(weather, bidding_zone, random)
    reserves = _reserve_rows(weather.start_s, bidding_zone, seed, random)

    rows = {market: FileRows(weather.start_s, price[:, None]) for market, price in wholesale.items()}
    rows.update(reserves)
    rows.update(_other_intraday_rows(weather.start_s, wholesale, seed))

    markets = {}
    for market, exact in rows.items():
        if bidding_zone.has_prices(market):
            in_cents = replace(exact, values=exact.values.round(2))
            markets[market], _ = assemble(market, {"generated": in_cents}, bidding_zone)
    if bidding_zone.has_prices("afrr_energy"):
        markets["afrr_energy"] = _activations(markets["id1"], wholesale["da"], _random_for(seed, "afrr_energy"))
    return Prices(markets, seed=seed, zone=bidding_zone.name)


def _wholesale_prices(weather: Weather, zone: Zone, random: np.random.RandomState) -> dict[str, Floats]:
    """Generate day-ahead, IDA1 and ID1 by quarter-hour, each noisier than the one before."""
    character = _CHARACTERS.get(zone.name, _Character())
    count = len(weather.start_s)
    hour, summer = _hour_and_season(weather.start_s)

    residual_load = weather.load - character.solar * weather.solar - character.wind * weather.wind
    merit_order = 8 + character.slope_eur_per_mwh * np.where(residual_load > 0, residual_load, 0.6 * residual_load)
    evening = _bump(hour, centre=17.8 + 2.4 * summer, width=1.5) * np.exp(0.5 * _wander(random, count, every=96))
    smooth = merit_order + character.evening_eur_per_mwh * evening + 7 * _wander(random, count, every=12)

    hourly = np.repeat(smooth.reshape(-1, 4).mean(axis=1), 4)
    # Hourly products leave a saw-tooth in the quarters wherever prices ramp.
    quarterly = smooth + 1.5 * (smooth - hourly) + 4 * random.standard_normal(count)
    traded_hours = calendar.traded_hours(calendar.day_of(weather.start_s), zone)

    da = np.where(traded_hours, hourly, quarterly)
    ida1 = quarterly + 5 * _wander(random, count, every=8) + 5 * random.standard_normal(count)
    id1 = ida1 + 17 * _wander(random, count, every=10) + 7 * random.standard_t(3, count)
    return {"da": da, "ida1": ida1, "id1": id1}


def _other_intraday_rows(start_s: Ints, wholesale: dict[str, Floats], seed: int) -> dict[str, FileRows]:
    """Generate every other intraday market, midway between IDA1 and ID1."""
    midway = (wholesale["ida1"] + wholesale["id1"]) / 2
    rows = {}
    for market in BY_GATE:
        if market not in wholesale:
            price = midway + 4 * _random_for(seed, market).standard_normal(len(start_s))
            rows[market] = FileRows(start_s, price[:, None])
    return rows


def _reserve_rows(start_s: Ints, zone: Zone, seed: int, random: np.random.RandomState) -> dict[str, FileRows]:
    """Generate the capacity prices by block. FCR and negative aFRR peak at noon in summer, positive aFRR at dusk."""
    hour, summer = _hour_and_season(start_s)
    starts_block = calendar.wall_s(start_s) % calendar.BLOCK_S == 0
    summer_noon = (summer * _bump(hour, centre=12, width=4))[starts_block]
    evening = _bump(hour, centre=17, width=4)[starts_block]

    afrr_positive = _scatter(8 + 14 * evening, random)
    afrr_negative = _scatter(6 + 45 * summer_noon, random)
    afrr = np.column_stack([afrr_positive, afrr_negative])
    fcr = _scatter(42 + 110 * summer_noon, random)

    # The highest accepted bid lies a little above the average, and now and then far above it.
    premium = 0.3 * np.exp(_random_for(seed, f"{zone.name} afrr_marginal").standard_normal(afrr.shape))

    block_start_s = start_s[starts_block]
    return {
        "fcr": FileRows(block_start_s, fcr[:, None]),
        "afrr": FileRows(block_start_s, afrr),
        "afrr_marginal": FileRows(block_start_s, afrr * (1 + premium)),
    }


def _scatter(level: Floats, random: np.random.RandomState) -> Floats:
    """Scatter a reserve's prices around their level, both over days and from block to block."""
    count = len(level)
    return level * np.exp(0.3 * _wander(random, count, every=18) + 0.2 * random.standard_normal(count))


def _activations(quarters: MarketPrices, da: Floats, random: np.random.RandomState) -> MarketPrices:
    """Generate prices of calls that follow the imbalance: up when the grid is short, and down when it is long."""
    count = len(da)
    shortage = 0.7 * _wander(random, count, every=6) + 0.7 * random.standard_normal(count)
    up_margin = 17 * np.exp(0.6 * shortage + random.normal(0, 0.6, count))
    down_margin = 17 * np.exp(0.6 * -shortage + random.normal(0, 0.6, count))
    is_quiet = random.random_sample(count) < 0.02

    up = np.where((shortage > -0.7) & ~is_quiet, da + up_margin, np.nan)
    down = np.where((shortage < 0.7) & ~is_quiet, da - down_margin, np.nan)
    return replace(quarters, market="afrr_energy", values=np.column_stack([up, down]).round(2))
