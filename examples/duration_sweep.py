"""What does each further hour of storage add? Give a folder of prices, or it uses generated ones."""

import sys

import revenue_index as ri

prices = ri.load_prices(sys.argv[1]) if len(sys.argv) > 1 else ri.generate_prices()
table = ri.sweep(prices, {"energy_mwh": [1, 2, 3, 4, 6]})
by_size = table.pivot(index="energy_mwh", columns="market", values="eur_per_mw_year")

print(prices)
print("Annualised kEUR/MW:")
print((by_size / 1000).round(1))
