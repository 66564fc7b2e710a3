"""Measure capture rates, and apply them to the index. Give a folder of prices, or it uses generated ones."""

import sys

import revenue_index as ri

prices = ri.load_prices(sys.argv[1]) if len(sys.argv) > 1 else ri.generate_prices()
perfect = ri.compute(prices, "2h2c", ["da", "id1"])
measured = ri.measure_capture(perfect).query("year == 'all'")
print(prices, measured.round(2).to_string(index=False), sep="\n")

markets = {row.market: {"capture_rate": min(max(row.capture_rate, 0), 1)} for row in measured.itertuples()}
print(ri.compute(prices, "2h2c", list(markets), settings=ri.Settings(markets=markets)).summary.round(0))
