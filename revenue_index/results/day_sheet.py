"""One published day, computed again for the sheet and the chart with its raw prices."""

import numpy as np
import pandas as pd

from revenue_index.catalogue import MARKETS, column_name
from revenue_index.config import Settings
from revenue_index.errors import InputError
from revenue_index.index.compute import compute_days
from revenue_index.index.result import Result
from revenue_index.prices.model import Prices
from revenue_index.results.definitions import joined_settings
from revenue_index.results.history import with_values
from revenue_index.results.store import Store
from revenue_index.results.zero_days import with_zero_days


def published_day(store: Store, prices: Prices, day: np.datetime64, battery: str, markets: list[str]) -> Result:
    """In those of the markets that have a value on the day, under the settings of those values."""
    entries = store.standing()
    is_wanted = (entries["day"] == pd.Timestamp(day)) & (entries["battery"] == battery)
    values = with_values(entries[is_wanted & entries["series"].isin(markets)])
    if values.empty:
        raise InputError(f"{day}: {battery} has no published value in {', '.join(markets)}.", "Choose another day.")
    definitions = store.definitions()
    settings = Settings(**joined_settings(definitions[key] for key in sorted(values["definition_id"])))
    published = dict(zip(values["series"], values["eur_per_mw"], strict=True))
    shown = [market for market in MARKETS if market in published]
    result = compute_days(with_zero_days(prices), settings, shown, np.array([day]))
    differing = [
        market
        for market in shown
        if not np.isclose(result.daily[column_name(market)].item(), published[market], rtol=0, atol=1e-5)
    ]
    if differing:
        raise InputError(
            f"{day}: the prices behind the published value for {', '.join(differing)} are gone or have changed.",
            "Restore them, or choose another day.",
        )
    return result
