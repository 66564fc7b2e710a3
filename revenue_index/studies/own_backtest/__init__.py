"""The backtest on a user's own forecasts and bids, beside the simple rule and the mix."""
