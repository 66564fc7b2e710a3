"""The volumes and price statistics of a published zone, for the values that stand.

Streams belong to an entry, and statistics to the prices that an entry rests on. So when a value is corrected or
withdrawn, they leave the tables with it.
"""

from collections.abc import Collection

import pandas as pd

from revenue_index.catalogue import MARKETS
from revenue_index.index.price_statistics import monthly_price_statistics
from revenue_index.index.streams import monthly_streams
from revenue_index.results.store import Store


def stored_streams(store: Store, values: pd.DataFrame) -> pd.DataFrame | None:
    """Build the rows of streams.csv for these standing values. A store of an earlier format has none."""
    if store.is_outdated:
        return None

    entries = values[["id", "day", "battery", "series"]].rename(columns={"series": "market"})
    daily = entries.merge(store.streams())
    # Summing in the order of the days gives the same last digit, whenever each value was stored.
    return monthly_streams(daily.sort_values("day", kind="stable"))


def stored_price_statistics(store: Store, values: pd.DataFrame, ended: Collection[str]) -> pd.DataFrame | None:
    """Build the rows of price_statistics.csv, from the prices behind the values of the batteries that go on."""
    if store.is_outdated:
        return None

    is_current = ~values["battery"].isin(ended)
    in_use = prices_in_use(values[is_current] if is_current.any() else values)
    for withdrawn in store.marks():
        in_use.pop(hash_part(withdrawn.market, withdrawn.fingerprint), None)

    daily = store.price_statistics()
    daily = daily.assign(last_use=daily["prices"].map(in_use)).dropna(subset="last_use")
    newest = daily.sort_values("last_use").drop_duplicates(["market", "day"], keep="last")
    return monthly_price_statistics(newest.sort_values("day", kind="stable"))


def hash_part(market: str, fingerprint: str) -> str:
    """Name one day's prices as the input hash of that same day's values does."""
    return f"{market}:{fingerprint}"


def prices_in_use(values: pd.DataFrame) -> dict[str, int]:
    """List the parts of the values' input hashes, each with a number that is higher if a later entry has it."""
    input_hashes = values.loc[values["series"].isin(MARKETS), "input_hash"].drop_duplicates(keep="last")
    parts = " ".join(input_hashes).split()
    return {part: position for position, part in enumerate(parts)}
