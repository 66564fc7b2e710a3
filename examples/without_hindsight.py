"""Measure capture rates, and apply them to the index. Give a folder of prices, or it uses generated ones."""

import sys

import revenue_index as ri

prices = ri.load_prices(sys.argv[1]) if len(sys.argv) > 1 else ri.generate_prices()
perfect = ri.compute(prices, "2h2c", ["da", "id1"])
measured = ri.measure_capture(perfect).query("year == 'all'")
print(prices)
print(measured.round(2).to_string(index=False))

# A measured rate can lie outside 0 to 1, but the setting cannot.
rates = measured.set_index("market")["capture_rate"].clip(0, 1)
settings = ri.Settings(markets={market: {"capture_rate": rate} for market, rate in rates.items()})
realistic = ri.compute(prices, "2h2c", list(rates.index), settings=settings)
print(realistic.summary.round(0))
