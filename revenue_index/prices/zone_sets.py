"""The prices of several bidding zones."""

from pathlib import Path

from revenue_index.catalogue import Markets, choose_markets
from revenue_index.config import Settings
from revenue_index.prices.load import load_zone, with_repeat_warnings
from revenue_index.prices.model import Prices
from revenue_index.prices.repeats import repeat_warnings
from revenue_index.zones import Zone

__all__ = ["load_zones", "repeat_warnings"]


def load_zones(folder: Path, zones: list[Zone], settings: Settings, markets: Markets) -> dict[str, Prices]:
    """Each zone's prices for those of the markets that it has, and empty ones if it has no files.

    A bad file raises `InputError`. A zone that repeats the prices of any other in the folder gets a warning.
    """
    markets = None if markets is None else choose_markets(markets)
    by_zone = {zone.name: load_zone(folder, zone, settings, markets) for zone in zones}
    return with_repeat_warnings(folder, by_zone, settings)
