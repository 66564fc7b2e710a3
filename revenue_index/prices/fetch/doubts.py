"""How far a day's downloaded prices can be believed."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from revenue_index.arrays import Days
from revenue_index.prices.model import NO_DAYS, MarketPrices
from revenue_index.prices.quality import download_doubts

FindWithdrawn = Callable[[MarketPrices], Days]  # finds the days on which these prices are ones that were withdrawn


class Quality(IntEnum):
    """How far a day's prices can be believed."""

    PLACEHOLDER = 0
    UNUSUAL = 1
    SOUND = 2


@dataclass(frozen=True)
class Doubt:
    """The gravest doubt about a day's prices."""

    quality: Quality
    reason: str


WITHDRAWN = Doubt(Quality.UNUSUAL, "these prices are withdrawn")

Doubts = dict[np.datetime64, Doubt]


def nothing_withdrawn(prices: MarketPrices) -> Days:
    """Find no day, for a download that belongs to no publication."""
    return NO_DAYS


def find_doubts(prices: MarketPrices, true_days: Days, find_withdrawn: FindWithdrawn) -> Doubts:
    """Find each day's gravest doubt. A day that the user has called true has none, unless it is withdrawn."""
    placeholders, unusual = download_doubts(prices)
    doubts: Doubts = {}
    for quality, days_by_reason in ((Quality.PLACEHOLDER, placeholders), (Quality.UNUSUAL, unusual)):
        for reason, days in days_by_reason.items():
            for day in np.setdiff1d(days, true_days):
                doubts.setdefault(day, Doubt(quality, reason))

    for day in find_withdrawn(prices):
        doubts.setdefault(day, WITHDRAWN)
    return doubts


def quality_on(day: np.datetime64, doubts: Doubts) -> Quality:
    """Look up how far a day can be believed."""
    return doubts[day].quality if day in doubts else Quality.SOUND
