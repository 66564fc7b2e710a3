"""How the estimate of aFRR energy moves with its fitted setting, and how it compares with ISEA's series.

    python examples/afrr_energy_against_isea.py [DATA_FOLDER [ISEA_TABLE]]

ISEA's table has `month`, `battery` and `eur_per_mw_year`, for capacity and energy together.
"""

import argparse

import pandas as pd

import revenue_index as ri

MARKETS = ["afrr", "afrr_energy"]


def by_battery(prices):
    """Compute each year's aFRR energy for the standard batteries, in kEUR/MW a year."""
    yearly = ri.compute(prices, markets="afrr_energy").yearly
    return yearly.pivot(index="year", columns="battery", values="eur_per_mw_year") / 1000


def by_called_share(prices):
    """Compute each year's aFRR energy for 2h2c at several values of called_share, in kEUR/MW a year."""
    columns = {}
    for share in (0.1, 0.2, 0.3, 0.35, 0.4, 0.5):
        settings = ri.Settings(markets={"afrr_energy": {"called_share": share}})
        yearly = ri.compute(prices, "2h2c", "afrr_energy", settings=settings).yearly
        columns[share] = yearly.set_index("year")["eur_per_mw_year"] / 1000
    return pd.DataFrame(columns)


def beside_isea(prices, isea_table):
    """Set each year's and battery's aFRR energy beside ISEA's, in kEUR/MW a year."""
    monthly = ri.compute(prices, markets=MARKETS).monthly
    ours = monthly.pivot(index=["month", "battery"], columns="market", values="eur_per_mw_year")
    isea = pd.read_csv(isea_table, index_col=["month", "battery"])
    both = ours.join(isea, how="inner").reset_index()

    # ISEA's energy is its total less this index's capacity.
    energy = pd.DataFrame({"here": both["afrr_energy"], "isea": both["eur_per_mw_year"] - both["afrr"]})

    # A year's mean weights each month by its days.
    months = pd.PeriodIndex(both["month"], freq="M")
    days = pd.Series(months.days_in_month)
    groups = [pd.Series(months.year, name="year"), both["battery"]]
    weighted_sums = energy.mul(days, axis=0).groupby(groups).sum()
    means = weighted_sums.div(days.groupby(groups).sum(), axis=0)
    return means.unstack() / 1000


parser = argparse.ArgumentParser()
parser.add_argument("data_folder", nargs="?")
parser.add_argument("isea_table", nargs="?")
arguments = parser.parse_args()

if arguments.data_folder:
    prices = ri.load_prices(arguments.data_folder, markets=MARKETS)
    print(f"Prices from {arguments.data_folder}. All figures are in kEUR/MW a year.")
else:
    prices = ri.generate_prices()
    print("Generated prices. All figures are in kEUR/MW a year.")

print("By battery")
print(by_battery(prices).round(0))

print("2h2c by called_share")
print(by_called_share(prices).round(0))

if arguments.isea_table:
    print(beside_isea(prices, arguments.isea_table).round(0))
