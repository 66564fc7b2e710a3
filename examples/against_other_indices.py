"""How the mix and the backtest move with two of their assumptions, and how they compare with other indices.

    python examples/against_other_indices.py [DATA_FOLDER [INDICES_FOLDER]]

The second folder holds `monthly_2h.csv`, with `month`, `index` and `keur_per_mw_year` for a two-hour battery.
"""

import sys
from pathlib import Path

import pandas as pd

import revenue_index as ri

MARKETS = ["mix", "backtest"]

data, indices = [*sys.argv[1:], None, None][:2]
prices = ri.load_prices(data, markets=MARKETS) if data else ri.generate_prices()
print("Generated prices." if prices.generated else f"Prices from {data}.", "Revenue is that of 2h2c.")


def yearly(markets, **settings):
    """Return each market's revenue by year, in kEUR/MW a year."""
    table = ri.compute(prices, "2h2c", markets, settings=ri.Settings(**settings)).yearly
    return table[table["market"].isin(markets)].set_index(["market", "year"])["eur_per_mw_year"] / 1000


def show(title, name, by_value):
    print(f"\n{title}, in kEUR/MW a year", pd.concat(by_value, names=[name]).unstack().round(1), sep="\n")


# The mix places no bids, so bid_share moves only the backtest.
shares = (0.6, 0.7, 0.8, 0.85, 0.9, 1.0)
show("By bid", "bid_share", {share: yearly(["backtest"], backtest={"bid_share": share}) for share in shares})
by_hours = {hours: yearly(MARKETS, mix={"afrr": {"energy_hours": hours}}) for hours in (2, 1)}
show("By the energy held for aFRR", "energy_hours", by_hours)

if indices:
    monthly = ri.compute(prices, "2h2c", MARKETS).monthly
    whole = monthly[monthly["days"] == pd.PeriodIndex(monthly["month"], freq="M").days_in_month]
    ours = whole.pivot(index="month", columns="market", values="eur_per_mw_year") / 1000
    rows = []
    for name, table in pd.read_csv(Path(indices) / "monthly_2h.csv", index_col="month").groupby("index"):
        for market in MARKETS:
            both = pd.DataFrame({"own": ours[market], "other": table["keur_per_mw_year"]}).dropna()
            own, other = both["own"], both["other"]
            rows.append(
                (name, market, len(both), both.index.min(), both.index.max(), own.corr(other), own.sum() / other.sum())
            )
    columns = ["index", "against", "months", "first", "last", "correlation", "ratio of the means"]
    print(
        "\nWhole months that both have", pd.DataFrame(rows, columns=columns).round(2).to_string(index=False), sep="\n"
    )
