"""A user's own forecasts and bids, as they were given. The backtest plans on them, and its audit checks by them."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from revenue_index.prices.model import MarketPrices


@dataclass(frozen=True, eq=False)
class OwnInputs:
    """What replaces the backtest's expectations, by market. Their products need not be those that were traded."""

    forecasts: Mapping[str, MarketPrices] = field(default_factory=dict)
    bids: Mapping[str, MarketPrices] = field(default_factory=dict)


NO_OWN_INPUTS = OwnInputs()
