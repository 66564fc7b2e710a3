"""Fingerprints of each day's prices, as the store keeps them: `market:products:hash` for each input."""

import pandas as pd

from revenue_index.config import Settings
from revenue_index.config.settings import required_inputs
from revenue_index.prices.model import Prices


class InputHashes:
    """Each market's prices are hashed once, however many others are valued on them."""

    def __init__(self, prices: Prices) -> None:
        self._prices = prices
        self._by_input: dict[str, pd.Series] = {}

    def of(self, market: str, settings: Settings) -> pd.Series:
        """By day, for the days on which the market has all its prices."""
        hashes, *others = map(self.of_input, required_inputs([market], settings, self._prices.bidding_zone))
        for other in others:
            days = hashes.index.intersection(other.index)
            hashes = hashes.loc[days] + " " + other.loc[days]
        return hashes

    def of_input(self, name: str) -> pd.Series:
        if name not in self._by_input:
            own = self._prices[name]
            pairs = zip(own.counts.tolist(), own.day_hashes(), strict=True)
            texts = [f"{name}:{count}:{digest}" for count, digest in pairs]
            self._by_input[name] = pd.Series(texts, index=own.days.astype("datetime64[s]"), dtype=object)
        return self._by_input[name]


def parts_of(input_hash: str) -> dict[str, str]:
    return {part.partition(":")[0]: part for part in input_hash.split()}


def changed_inputs(old_hash: str, new_hash: str) -> dict[str, tuple[int, int]]:
    """Those with other prices now, and their number of products then and now.

    Settings can change which inputs a market has. One that only one side has is no change of prices.
    """
    old, new = parts_of(old_hash), parts_of(new_hash)
    return {
        name: (int(old[name].split(":")[1]), int(part.split(":")[1]))
        for name, part in new.items()
        if old.get(name, part) != part
    }
