"""How the mix and the backtest move with two of their assumptions, and how they compare with other indices.

    python examples/against_other_indices.py [DATA_FOLDER [INDICES_FOLDER]]

The second folder holds `monthly_2h.csv`, with `month`, `index` and `keur_per_mw_year` for a two-hour battery.
"""

import argparse
from pathlib import Path

import pandas as pd

import revenue_index as ri

MARKETS = ["mix", "backtest"]


def yearly_revenue(prices, markets, settings):
    """Compute each market's revenue by year, in kEUR/MW a year."""
    table = ri.compute(prices, "2h2c", markets, settings=settings).yearly
    without_stages = table[table["market"].isin(markets)]
    return without_stages.set_index(["market", "year"])["eur_per_mw_year"] / 1000


def by_bid_share(prices):
    """Vary the share of the day before's price that is bid. The mix places no bids, so only the backtest moves."""
    revenues = {}
    for share in (0.6, 0.7, 0.8, 0.85, 0.9, 1.0):
        settings = ri.Settings(backtest={"bid_share": share})
        revenues[share] = yearly_revenue(prices, ["backtest"], settings)
    return pd.concat(revenues, names=["bid_share"]).unstack()


def by_energy_hours(prices):
    """Vary the energy that is held for each MW of aFRR."""
    revenues = {}
    for hours in (2, 1):
        settings = ri.Settings(mix={"afrr": {"energy_hours": hours}})
        revenues[hours] = yearly_revenue(prices, MARKETS, settings)
    return pd.concat(revenues, names=["energy_hours"]).unstack()


def beside_other_indices(prices, folder):
    """Compare the mix and the backtest with each other index, over the whole months that both have."""
    monthly = ri.compute(prices, "2h2c", MARKETS).monthly
    is_whole = monthly["days"] == pd.PeriodIndex(monthly["month"], freq="M").days_in_month
    ours = monthly[is_whole].pivot(index="month", columns="market", values="eur_per_mw_year") / 1000

    rows = []
    for name, theirs in pd.read_csv(folder / "monthly_2h.csv", index_col="month").groupby("index"):
        for market in MARKETS:
            both = pd.DataFrame({"ours": ours[market], "theirs": theirs["keur_per_mw_year"]}).dropna()
            row = {
                "index": name,
                "against": market,
                "months": len(both),
                "first": both.index.min(),
                "last": both.index.max(),
                "correlation": both["ours"].corr(both["theirs"]),
                "ratio of the means": both["ours"].sum() / both["theirs"].sum(),
            }
            rows.append(row)
    return pd.DataFrame(rows)


def revenue_per_hour(prices, first_day, last_day):
    """Compute the one-hour battery's mean revenue in EUR per MW and hour, which is how Gore Street gave its own."""
    markets = ["fcr", *MARKETS]
    daily = ri.compute(prices, "1h2c", markets, first_day=first_day, last_day=last_day).daily
    hours = pd.date_range(first_day, f"{last_day} 23:00", freq="h", tz="Europe/Berlin")
    return {market: daily[f"{market}_eur_per_mw"].sum(skipna=False) / len(hours) for market in markets}


parser = argparse.ArgumentParser()
parser.add_argument("data_folder", nargs="?")
parser.add_argument("indices_folder", nargs="?", type=Path)
arguments = parser.parse_args()

if arguments.data_folder:
    prices = ri.load_prices(arguments.data_folder, markets=MARKETS)
    print(f"Prices from {arguments.data_folder}. Revenue is that of 2h2c.")
else:
    prices = ri.generate_prices()
    print("Generated prices. Revenue is that of 2h2c.")

print("\nBy bid, in kEUR/MW a year")
print(by_bid_share(prices).round(1))

print("\nBy the energy held for aFRR, in kEUR/MW a year")
print(by_energy_hours(prices).round(1))

if arguments.indices_folder:
    print("\nWhole months that both have")
    print(beside_other_indices(prices, arguments.indices_folder).round(2).to_string(index=False))

    print("\n1h2c in the first quarter of 2022, in EUR per MW and hour")
    spans = {
        "quarter": revenue_per_hour(prices, "2022-01-01", "2022-03-31"),
        "March": revenue_per_hour(prices, "2022-03-01", "2022-03-31"),
    }
    print(pd.DataFrame(spans).round(1))
