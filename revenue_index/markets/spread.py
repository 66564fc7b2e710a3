"""The top-bottom spread, on which swaps settle: a day's dearest hours less its cheapest.

Source: the usual terms of top-bottom swaps. See "The top-bottom spread" in docs/method.md.
"""

import numpy as np

from revenue_index.arrays import Floats, group_sums
from revenue_index.catalogue import LABELS
from revenue_index.markets.products import lengthened
from revenue_index.markets.shapes import Leg, Positions, Valuation, ValuationCase


def value(case: ValuationCase) -> Valuation:
    """Return each day's dearest hours as sales, and its cheapest as purchases."""
    (prices,) = case.inputs.values()
    hourly, battery = lengthened(prices, 1), case.battery
    day = np.repeat(np.arange(len(hourly.days)), hourly.counts)
    cheaper = np.empty(len(day))  # how many of its day's hours rank below each
    cheaper[np.lexsort((hourly.price, day))] = np.arange(len(day)) - hourly.offsets[day]
    dearer = hourly.counts[day] - 1 - cheaper
    pairs = np.minimum(battery.energy_mwh / battery.power_mw, hourly.counts[day] / 2)

    def weight(rank: Floats) -> Floats:
        """A fraction of an hour weights the last pair."""
        return np.clip(pairs - rank, 0.0, 1.0)

    sold_mwh = battery.power_mw * (weight(dearer) - weight(cheaper))
    leg = Leg(hourly.market, LABELS[hourly.market], hourly.price, sold_mwh)
    return Valuation({case.market.name: Positions(hourly, (leg,), group_sums(hourly.price * sold_mwh, hourly.offsets))})
