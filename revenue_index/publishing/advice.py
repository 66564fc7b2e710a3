"""What an operator should know of a publication: older defaults, days ahead of the calendar, and unlike zones."""

from collections.abc import Mapping

import numpy as np

from revenue_index import calendar
from revenue_index.catalogue import MARKETS, headline_market, with_stages
from revenue_index.config import Settings
from revenue_index.config.base import flatten
from revenue_index.config.settings import required_inputs, series_settings
from revenue_index.errors import InputError
from revenue_index.index.compute import compute_days
from revenue_index.index.full_lots import partial_trades_key, share_left_behind
from revenue_index.markets.valuation import priced_days
from revenue_index.prices.model import Prices
from revenue_index.results.definitions import Terms, states_lots
from revenue_index.results.history import with_values
from revenue_index.results.store import Store
from revenue_index.results.summary import ZoneSummary
from revenue_index.zones import Zone

# Spread over the history: enough to show what full lots cost, and few enough to try every night.
_TRIAL_DAYS = 100


def full_lot_advice(terms: Terms, stated: Settings, prices: Prices) -> list[str]:
    lines = []
    for (battery, market), settings in terms.items():
        if all(getattr(series_settings(settings, series), "partial_trades", True) for series in with_stages([market])):
            continue
        priced = priced_days(prices, market, settings)
        days = priced[:: 1 + len(priced) // _TRIAL_DAYS]
        try:
            passes = compute_days(prices, settings, [market], days).passes
        except InputError:
            continue  # named when a day is to be published
        for (_, series), done in passes.items():
            if share := share_left_behind(done):
                first = f"set {partial_trades_key(series)} = true and " if states_lots(stated, series) else ""
                lines.append(
                    f"{series}, {battery}: it is published in full lots (partial_trades = false), which leave about "
                    f"{share:.1%} of its revenue behind. For partial trades, {first}publish once with --restate."
                )
    return lines


def headline_advice(markets: list[str], settings: Settings, zone: Zone) -> list[str]:
    """For a list of markets that has all the prices for the headline, but not the headline itself."""
    headline = headline_market(MARKETS).name
    if headline in markets or not set(required_inputs([headline], settings, zone)) <= set(
        required_inputs(markets, settings, zone)
    ):
        return []
    return [
        f"these prices also give the headline, {headline}, but the markets are named and stay as they are. "
        f"To publish it, add --market {headline}, or add it to [publish] markets. This is said only once."
    ]


def future_advice(store: Store, prices: Prices, tomorrow: np.datetime64) -> list[str]:
    """Prices that lie so far ahead are most likely misdated."""
    lines = [
        f"{market}, {calendar.describe_days(days)}: days after tomorrow wait. Check their dates, or use --to."
        for market, each in prices.markets.items()
        if len(days := each.days[each.days > tomorrow])
    ]
    entries = store.standing()
    if len(ahead := with_values(entries[entries["day"] > tomorrow])):
        days_ahead = calendar.describe_days(calendar.as_days(ahead["day"]))
        lines.append(f"{days_ahead}: published, but after tomorrow. If that is a mistake, use --withdraw.")
    return lines


def unlike_settings(zones: Mapping[str, ZoneSummary]) -> dict[str, list[str]]:
    """By zone, where its terms are not those of the first, as after restating only some zones.

    Full lots are left to `full_lot_advice`, which speaks only where they move a number.
    """
    terms = {name: flatten(each.settings) | {"the method version": each.method_version} for name, each in zones.items()}
    first, *others = terms
    notes: dict[str, list[str]] = {}
    for name in others:
        shared = [key for key in terms[name] if key in terms[first] and not key.endswith(".partial_trades")]
        if differing := [key for key in shared if terms[name][key] != terms[first][key]]:
            note = f"{name} and {first} are not alike: they are published with other values for {', '.join(differing)}."
            for each in (first, name):
                notes.setdefault(each, []).append(note)
    return notes
