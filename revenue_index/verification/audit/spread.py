"""The audit of the top-bottom spread."""

from collections.abc import Iterator

import numpy as np

from revenue_index.verification.audit.evidence import HOUR_S, Evidence, Finding, Periods


def check(evidence: Evidence) -> Iterator[Finding]:
    """Check each day's spread, computed afresh."""
    (market,) = evidence.inputs
    prices = evidence.prices(market)
    battery = evidence.battery

    hour_start_s = prices.start_s[prices.start_s % HOUR_S == 0]
    day_start_s = prices.start_s[prices.offsets[:-1]]
    hours = Periods(np.searchsorted(hour_start_s, day_start_s), hour_start_s, np.ones(len(hour_start_s)))

    spreads = []
    for day_prices in np.split(hours.mean_price(prices), hours.first[1:]):
        rising = np.sort(day_prices)
        gaps = rising[::-1] - rising
        pairs = min(battery.energy_mwh / battery.power_mw, len(day_prices) / 2)
        whole_pairs = int(pairs)
        spreads.append(gaps[:whole_pairs].sum() + (pairs - whole_pairs) * gaps[whole_pairs])

    expected_eur = evidence.settings.capture_rate * battery.power_mw * np.array(spreads)
    yield evidence.revenue(evidence.market.name, expected_eur)
