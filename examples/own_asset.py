"""From a settings file to the benchmark's chart. For real prices, use `ri.load_prices("market_data")`."""

from pathlib import Path

import revenue_index as ri

asset = Path(__file__).parent / "asset"
settings = ri.load_settings(asset / "site.toml")
prices = ri.generate_prices()

result = ri.benchmark(prices, asset / "revenue.csv", limits=asset / "outages.csv", settings=settings)
ri.write_benchmark(result, "results/benchmark")

print(result.monthly.round(2).to_string(index=False))
print(f"Generated prices. The asset earned {result.total['capture']:.0%} of what was achievable.")
print(f"It got {result.against_backtest['progress']:.0%} of the way from the backtest to perfect foresight.")
print("The chart is results/benchmark/benchmark.png.")
