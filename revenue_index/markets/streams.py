"""The streams of which a market's revenue is the sum, each with the volume that earned it.

Source: this project's own split. See "Why a month differs from another" in docs/method.md.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from revenue_index.arrays import Floats, group_sums
from revenue_index.catalogue import MARKETS, QUOTES
from revenue_index.config import Settings
from revenue_index.markets import accounting
from revenue_index.markets.shapes import Capacity, Pass, Valuation
from revenue_index.markets.valuation import capture_rate


@dataclass(frozen=True)
class Stream:
    """One thing that the battery sells."""

    name: str
    label: str
    noun: str  # within a sentence
    reserve: str = ""  # the market whose prices pay it; trading has none

    @property
    def volume_unit(self) -> str:
        """Return the unit of its volume."""
        return "MW h" if self.reserve else "MWh"

    @property
    def price_unit(self) -> str:
        """Return the unit of its revenue divided by its volume."""
        return "EUR/MW/h" if self.reserve else "EUR/MWh"


TRADING = "trading"
# A reserve's streams are in the order of its columns of prices.
_ENTRIES = (
    Stream("fcr", "FCR", "FCR", reserve="fcr"),
    Stream("afrr_up", "aFRR up", "upward aFRR", reserve="afrr"),
    Stream("afrr_down", "aFRR down", "downward aFRR", reserve="afrr"),
    Stream(TRADING, "Trading", "trading"),
)
STREAMS = {stream.name: stream for stream in _ENTRIES}

# The other kinds hold financial positions, or trades that undo each other, and so have no such volumes.
_KINDS_WITH_STREAMS = ("wholesale", "reserve", "mix", "backtest")


class StreamDays(NamedTuple):
    """A stream's revenue and volume on each day, both per MW installed."""

    eur_per_mw: Floats
    volume_per_mw: Floats


def has_streams(market: str) -> bool:
    """Tell whether the market's revenue can be split into prices and volumes."""
    return MARKETS[market].kind in _KINDS_WITH_STREAMS


def split_into_streams(valuation: Valuation, power_mw: float, settings: Settings) -> dict[str, StreamDays]:
    """Split the valuation of a market that has streams. Capture rates scale the revenue, and leave the volume."""
    streams = {}
    for series, stage in valuation.chosen.items():
        totals = _trading(stage) if isinstance(stage, Pass) else _reserve(stage)
        rate = capture_rate(settings, series)
        for name, (revenue_eur, volume) in totals.items():
            streams[name] = StreamDays(revenue_eur * rate / power_mw, volume / power_mw)
    return streams


def _trading(schedule: Pass) -> dict[str, tuple[Floats, Floats]]:
    """Sum each day's revenue, and the MWh that the cells discharge."""
    discharged_mwh = accounting.charged_mwh(-schedule.flow_mwh, schedule.products.offsets)
    return {TRADING: (schedule.revenue_eur(), discharged_mwh)}


def _reserve(capacity: Capacity) -> dict[str, tuple[Floats, Floats]]:
    """Sum each day's revenue, and the MW that were paid times their hours, for each direction of the reserve."""
    blocks = capacity.products
    price = blocks.values
    paid_mw = capacity.direction_mw
    if capacity.bids is not None:
        price = capacity.bids.price
        paid_mw = np.where(capacity.bids.is_accepted, paid_mw, 0.0)

    paid_mw_h = paid_mw * blocks.hours[:, None]
    cash_eur = price * (paid_mw_h if QUOTES[blocks.market].is_per_hour else paid_mw)

    names = [stream.name for stream in _ENTRIES if stream.reserve == blocks.market]
    totals = {}
    for name, block_eur, block_mw_h in zip(names, cash_eur.T, paid_mw_h.T, strict=True):
        totals[name] = (group_sums(block_eur, blocks.offsets), group_sums(block_mw_h, blocks.offsets))
    return totals
