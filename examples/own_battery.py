"""Value your own battery, and look at its best day. Give a folder of prices, or it uses generated ones."""

import sys

import revenue_index as ri

prices = ri.load_prices(sys.argv[1]) if len(sys.argv) > 1 else ri.generate_prices()
site = ri.Battery(energy_mwh=30, power_mw=12, round_trip_efficiency=0.88, soc_min=0.05, soc_max=0.95)
result = ri.compute(prices, batteries={"site": site})
print(prices)
print(result.summary.round(0))

best_day = result.daily.set_index("day")["da_eur_per_mw"].idxmax()
print(f"\nThe best day-ahead day was {best_day:%Y-%m-%d}:")
print(result.trades("site", "da", best_day).to_string(float_format="{:.2f}".format))
