"""A market, short series, and a way to solve a few assets."""

import pandas as pd

from revenue_index.portfolio import Contract, Portfolio, solve_portfolio

MARKET = Contract(node="grid", min_mw=-100, max_mw=100, price_eur_per_mwh="price")


def hours(step="h", **columns):
    return pd.DataFrame(columns, pd.date_range("2025-01-15", periods=len(columns["price"]), freq=step))


def solve(series, without=None, **assets):
    return solve_portfolio(Portfolio(assets=assets), series, without=without)
