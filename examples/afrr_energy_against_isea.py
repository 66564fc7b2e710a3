"""How the estimate of aFRR energy moves with its fitted setting, and how it compares with ISEA's series.

    python examples/afrr_energy_against_isea.py [DATA_FOLDER [ISEA_TABLE]]

ISEA's table has `month`, `battery` and `eur_per_mw_year`, for capacity and energy together.
"""

import sys

import pandas as pd

import revenue_index as ri

data, isea_table = [*sys.argv[1:], None, None][:2]
prices = ri.load_prices(data, markets=["afrr", "afrr_energy"]) if data else ri.generate_prices()
print("Generated prices." if prices.generated else data, "All figures are in kEUR/MW a year.")

by_share = {}
for share in (0.1, 0.2, 0.3, 0.35, 0.4, 0.5):
    settings = ri.Settings(markets={"afrr_energy": {"called_share": share}})
    yearly = ri.compute(prices, "2h2c", "afrr_energy", settings=settings).yearly
    by_share[share] = yearly.set_index("year")["eur_per_mw_year"] / 1000
print("2h2c by called_share", pd.DataFrame(by_share).round(0), sep="\n")

if isea_table:
    monthly = ri.compute(prices, markets=["afrr", "afrr_energy"]).monthly
    ours = monthly.pivot(index=["month", "battery"], columns="market", values="eur_per_mw_year")
    both = ours.join(pd.read_csv(isea_table, index_col=["month", "battery"]), how="inner").reset_index()
    # ISEA's energy is its total less this index's capacity. Each month counts by its days.
    days = pd.PeriodIndex(both["month"], freq="M").days_in_month
    sums = pd.DataFrame({"here": both["afrr_energy"], "isea": both["eur_per_mw_year"] - both["afrr"], "days": 1})
    sums = sums.mul(days, axis=0).groupby([both["month"].str[:4], both["battery"]]).sum()
    print(sums[["here", "isea"]].div(1000 * sums["days"], axis=0).unstack().round(0))
