"""Test aFRR bids that are learnt from the past. Give a folder of prices, or it uses generated ones."""

import sys

import numpy as np

import revenue_index as ri

BLOCKS = 6
HISTORY_BLOCKS = 28 * BLOCKS
SHARES = np.arange(0.5, 1.21, 0.05)


def best_recent_share(starts, known):
    """Bid the share of the day before's average price that would have paid most in the last four weeks."""
    average = known.table("afrr").set_index("start").tail(HISTORY_BLOCKS)
    marginal = known.table("afrr_marginal").set_index("start").reindex(average.index).to_numpy()

    past_bids = SHARES[:, None, None] * average.shift(BLOCKS).to_numpy()  # by share, block and direction
    paid = np.where(past_bids <= marginal, past_bids, 0).sum(axis=1)
    best_shares = SHARES[paid.argmax(axis=0)]  # one for each direction
    return best_shares * average.tail(BLOCKS).to_numpy()


prices = ri.load_prices(sys.argv[1], markets="backtest") if len(sys.argv) > 1 else ri.generate_prices()
tested = ri.backtest(prices, bids=best_recent_share, batteries="2h2c")

if prices.generated:
    print("Generated prices.")
print(tested.yearly.pivot(index="year", columns="strategy", values="eur_per_mw_year").round())
print(tested.gain["verdict"].item())
