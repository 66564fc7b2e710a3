"""The top-bottom spread, on which swaps settle: a day's dearest hours less its cheapest.

Source: the usual terms of top-bottom swaps. See "The top-bottom spread" in docs/method.md.
"""

import numpy as np

from revenue_index.arrays import Floats, group_sums
from revenue_index.catalogue import LABELS
from revenue_index.markets.products import lengthened
from revenue_index.markets.shapes import Leg, Positions, Valuation, ValuationCase
from revenue_index.prices.model import MarketPrices


def value(case: ValuationCase) -> Valuation:
    """Sell each day's dearest hours, and buy as many of its cheapest."""
    (prices,) = case.inputs.values()
    hourly = lengthened(prices, 1)
    battery = case.battery
    sold_mwh = battery.power_mw * top_less_bottom(hourly, battery.energy_mwh / battery.power_mw)

    leg = Leg(hourly.market, LABELS[hourly.market], hourly.price, sold_mwh)
    daily_eur = group_sums(hourly.price * sold_mwh, hourly.offsets)
    return Valuation({case.market.name: Positions(hourly, (leg,), daily_eur)})


def top_less_bottom(hourly: MarketPrices, duration_hours: float) -> Floats:
    """Weight each day's dearest hours with 1, as many of its cheapest with -1, and the others with 0."""
    # Count how many of its day's hours rank below each hour, and how many above it.
    day = np.repeat(np.arange(len(hourly.days)), hourly.counts)
    by_day_and_price = np.lexsort((hourly.price, day))
    cheaper = np.empty(len(day))
    cheaper[by_day_and_price] = np.arange(len(day)) - hourly.offsets[day]
    dearer = hourly.counts[day] - 1 - cheaper

    # If the duration ends in a fraction of an hour, the last pair of hours counts by that fraction.
    pairs = np.minimum(duration_hours, hourly.counts[day] / 2)
    sold_share = np.clip(pairs - dearer, 0.0, 1.0)
    bought_share = np.clip(pairs - cheaper, 0.0, 1.0)
    weights: Floats = sold_share - bought_share
    return weights
