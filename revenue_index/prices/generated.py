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
from revenue_index.zones import DEFAULT_ZONE, zone_named

# This year has hourly and quarter-hourly day-ahead products.
YEAR = 2025
DEFAULT_SEED = 1


class _Character(NamedTuple):
    """How far sun and wind push a zone's prices down, how steeply they rise with demand, and its evening peak."""

    solar: float = 1.0
    wind: float = 0.6
    slope_eur_per_mwh: float = 115
    evening_eur_per_mwh: float = 30


_SUNNY, _WINDY = _Character(1.75, 0.6, 100, 28), _Character(1.0, 1.2, 120, 30)
_HYDRO, _PEAKY = _Character(0.45, 0.5, 75, 10), _Character(1.4, 0.35, 125, 65)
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
    if not 0 <= seed < 2**31:
        raise InputError(f"the seed is {seed}, but should be between 0 and {2**31 - 1}.")
    # numpy keeps this older generator's numbers the same in every release.
    return np.random.RandomState(seed)


def _own_random(seed: int, name: str) -> np.random.RandomState:
    """Return a generator for one named series, whose draws move no others."""
    return _random(zlib.crc32(f"{seed} {name}".encode()) // 2)


def _wander(random: np.random.RandomState, count: int, every: int) -> Floats:
    """Return noise that changes smoothly, with a new draw for `every` steps."""
    draws = random.standard_normal(count // every + 2)
    return np.interp(np.arange(count) / every, np.arange(len(draws)), draws)


def _bump(hour: Floats, centre: Floats | float, width: Floats | float) -> Floats:
    return np.exp(-(((hour - centre) / width) ** 2))


def _clock(start_s: Ints) -> tuple[Floats, Floats]:
    """Return the hour of the day, and the season from 0 at midwinter to 1 at midsummer."""
    wall_s = calendar.wall_s(start_s)
    return wall_s % DAY_S / HOUR_S, 0.5 - 0.5 * np.cos(2 * np.pi * ((wall_s - wall_s[0]) / DAY_S + 10) / 365)


def generate_weather(seed: int = DEFAULT_SEED) -> Weather:
    """Return the generated year of sun, wind and load that all zones share."""
    random = _random(seed)
    days = calendar.day_range(np.datetime64(f"{YEAR}-01-01"), np.datetime64(f"{YEAR}-12-31"))
    start_s, _ = calendar.quarter_grid(days)
    count = len(start_s)
    hour, summer = _clock(start_s)
    clear = np.clip(0.75 + 0.25 * _wander(random, count, 96), 0.15, 1)
    daylight = np.maximum(_bump(hour, 12.3 + summer, 2.6 + 2 * summer) - 0.05, 0)
    wind = np.clip(0.33 - 0.16 * summer + 0.2 * _wander(random, count, 160), 0.02, 0.9)
    weekend = ~np.is_busday(calendar.day_of(start_s))
    load = 0.83 + 0.27 * _bump(hour, 10, 4) + 0.3 * _bump(hour, 19, 3) - 0.14 * weekend + 0.06 * (1 - summer)
    return Weather(start_s, (0.2 + 0.65 * summer) * clear * daylight, wind, load)


def generate_prices(seed: int = DEFAULT_SEED, zone: str = DEFAULT_ZONE.name) -> Prices:
    """Return generated prices for 2025 with a solar dip, an evening peak and negative hours. They are made up.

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
    area, weather = zone_named(zone), generate_weather(seed)
    random = _random(seed + 1 if seed < 2**31 - 1 else 0) if area is DEFAULT_ZONE else _own_random(seed, area.name)
    character = _CHARACTERS.get(area.name, _Character())
    start_s, count = weather.start_s, len(weather.start_s)
    hour, summer = _clock(start_s)
    residual = weather.load - character.solar * weather.solar - character.wind * weather.wind
    evening = _bump(hour, 17.8 + 2.4 * summer, 1.5) * np.exp(0.5 * _wander(random, count, 96))
    base = 8 + character.slope_eur_per_mwh * np.where(residual > 0, residual, 0.6 * residual)
    smooth = base + character.evening_eur_per_mwh * evening + 7 * _wander(random, count, 12)
    hourly = np.repeat(smooth.reshape(-1, 4).mean(axis=1), 4)
    # Hourly products leave a saw-tooth in the quarters wherever prices ramp.
    quarterly = smooth + 1.5 * (smooth - hourly) + 4 * random.standard_normal(count)
    da = np.where(calendar.traded_hours(calendar.day_of(start_s), area), hourly, quarterly)
    ida1 = quarterly + 5 * _wander(random, count, 8) + 5 * random.standard_normal(count)
    id1 = ida1 + 17 * _wander(random, count, 10) + 7 * random.standard_t(3, count)

    block = calendar.wall_s(start_s) % calendar.BLOCK_S == 0
    noon = (summer * _bump(hour, 12, 4))[block]

    def reserve(level: Floats) -> Floats:
        return level * np.exp(0.3 * _wander(random, len(level), 18) + 0.2 * random.standard_normal(len(level)))

    afrr = np.column_stack([reserve(8 + 14 * _bump(hour, 17, 4)[block]), reserve(6 + 45 * noon)])
    rows = {
        "da": (start_s, da[:, None]),
        "ida1": (start_s, ida1[:, None]),
        "id1": (start_s, id1[:, None]),
        "fcr": (start_s[block], reserve(42 + 110 * noon)[:, None]),
        "afrr": (start_s[block], afrr),
    }
    # The highest accepted bid lies a little above the average, and now and then far above it.
    premium = 0.3 * np.exp(_own_random(seed, f"{area.name} afrr_marginal").standard_normal(afrr.shape))
    rows["afrr_marginal"] = start_s[block], afrr * (1 + premium)
    # Every other intraday market lies between those two.
    for market in BY_GATE:
        noise = _own_random(seed, market).standard_normal(count)
        rows.setdefault(market, (start_s, ((ida1 + id1) / 2 + 4 * noise)[:, None]))
    files = {market: FileRows(moments_s, values.round(2)) for market, (moments_s, values) in rows.items()}
    markets = {name: assemble(name, {"generated": files[name]}, area)[0] for name in files if area.has_prices(name)}
    if area.has_prices("afrr_energy"):
        markets["afrr_energy"] = _activations(markets["id1"], da, _own_random(seed, "afrr_energy"))
    return Prices(markets, seed=seed, zone=area.name)


def _activations(quarters: MarketPrices, da: Floats, random: np.random.RandomState) -> MarketPrices:
    """Return prices of calls that follow the imbalance: up when the grid is short, and down when it is long."""
    shortage = 0.7 * _wander(random, len(da), 6) + 0.7 * random.standard_normal(len(da))
    up_margin, down_margin = 17 * np.exp(0.6 * np.array([shortage, -shortage]) + random.normal(0, 0.6, (2, len(da))))
    is_quiet = random.random_sample(len(da)) < 0.02
    up = np.where((shortage > -0.7) & ~is_quiet, da + up_margin, np.nan)
    down = np.where((shortage < 0.7) & ~is_quiet, da - down_margin, np.nan)
    return replace(quarters, market="afrr_energy", values=np.column_stack([up, down]).round(2))
