"""The audit of the top-bottom spread."""

from collections.abc import Iterator

import numpy as np

from revenue_index.verification.audit.evidence import Evidence, Finding, Periods


def check(evidence: Evidence) -> Iterator[Finding]:
    """Yield the finding on each day's spread, computed afresh."""
    (market,) = evidence.inputs
    prices, battery = evidence.prices(market), evidence.battery
    hour_s = prices.start_s[prices.start_s % 3600 == 0]
    hours = Periods(np.searchsorted(hour_s, prices.start_s[prices.offsets[:-1]]), hour_s, np.ones(len(hour_s)))
    spreads = []
    for day in np.split(hours.mean_price(prices), hours.first[1:]):
        rising, count = np.sort(day), min(battery.energy_mwh / battery.power_mw, len(day) / 2)
        gaps, whole = rising[::-1] - rising, int(count)
        spreads.append(gaps[:whole].sum() + (count - whole) * gaps[whole])
    yield evidence.revenue(evidence.market.name, evidence.terms.capture_rate * battery.power_mw * np.array(spreads))
