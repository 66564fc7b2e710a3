"""Adding the volumes and the price statistics that a store's values still lack.

One rule serves new values, corrected ones and those of an earlier release: a value is computed again under its own
settings, if the very prices behind it are at hand. Its streams are kept only if the value comes out the same.
"""

import numpy as np
import pandas as pd

from revenue_index import calendar
from revenue_index.catalogue import MARKETS
from revenue_index.config import Settings
from revenue_index.index.price_statistics import DAYS_COLUMNS, daily_price_statistics
from revenue_index.markets.streams import has_streams, split_into_streams
from revenue_index.markets.valuation import eur_per_mw, inputs_on, value
from revenue_index.results.measures import hash_part, prices_in_use
from revenue_index.results.provenance import InputHashes, with_zero_days
from revenue_index.results.published import SAME_VALUE_EUR_PER_MW
from revenue_index.results.store import Definition, EntryStreams, Store, with_values
from revenue_index.versions import METHOD_VERSION

_COLUMNS = ["id", "definition_id", "day", "eur_per_mw", "input_hash"]


def add_missing_measures(store: Store, hashes: InputHashes) -> None:
    """Store the streams and the statistics that can be had from these prices. No value changes."""
    values = with_values(store.standing())
    first_run = next(store.runs())
    if first_run["format_version"] == 1:  # that release valued days of only zeros
        hashes = InputHashes(with_zero_days(hashes.prices))

    markets = [market for market in MARKETS if has_streams(market)]
    lacking = values[values["series"].isin(markets) & ~values["id"].isin(store.entries_with_streams())]
    streams = []
    for definition_id, entries in lacking[_COLUMNS].sort_values("day").groupby("definition_id"):
        streams += _streams_behind(entries, store.definitions()[definition_id], hashes)

    lacking_prices = prices_in_use(values).keys() - set(store.price_statistics()["prices"])
    store.add_measures(streams, _statistics(lacking_prices, hashes))


def _streams_behind(entries: pd.DataFrame, definition: Definition, hashes: InputHashes) -> list[EntryStreams]:
    """Compute the streams of one definition's entries."""
    if definition.method_version != METHOD_VERSION:
        return []

    market = definition.market
    settings = Settings(**definition.settings)
    present = hashes.for_market(market, settings).reindex(entries["day"]).to_numpy()
    entries = entries[present == entries["input_hash"].to_numpy()]
    if entries.empty:
        return []

    battery = settings.batteries[definition.battery]
    inputs = inputs_on(hashes.prices, market, settings, calendar.as_days(entries["day"]))
    valuation = value(market, inputs, battery, settings, threads=None)
    computed = eur_per_mw(valuation, market, battery, settings)[market]
    is_same = np.isclose(computed, entries["eur_per_mw"].to_numpy(), rtol=0, atol=SAME_VALUE_EUR_PER_MW)
    if not is_same.any():
        return []

    entry_ids = entries["id"].to_numpy()[is_same]
    return [
        EntryStreams(stream, entry_ids, days.eur_per_mw[is_same], days.volume_per_mw[is_same])
        for stream, days in split_into_streams(valuation, battery.power_mw, settings).items()
    ]


def _statistics(lacking_prices: set[str], hashes: InputHashes) -> pd.DataFrame:
    """Compute the statistics of those of the prices that are at hand, each row with the name of its prices."""
    markets = []
    names = []
    for market in DAYS_COLUMNS:
        parts = [hash_part(market, fingerprint) for fingerprint in hashes.fingerprints(market)]
        is_lacking = np.array([part in lacking_prices for part in parts], dtype=bool)
        markets.append(hashes.prices[market].on(hashes.prices[market].days[is_lacking]))
        names += [part for part in parts if part in lacking_prices]
    return daily_price_statistics(markets).assign(prices=names)
