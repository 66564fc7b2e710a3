"""Notices that tell the operator what to do: about withdrawals, days ahead of the calendar, and older defaults."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from datetime import date
from typing import NamedTuple

import numpy as np

from revenue_index import calendar
from revenue_index.arrays import Days
from revenue_index.catalogue import MARKETS, SERIES, headline_market, with_stages
from revenue_index.config import Settings
from revenue_index.config.settings import required_inputs, series_settings
from revenue_index.errors import InputError
from revenue_index.index.compute import compute_days
from revenue_index.index.full_lots import partial_trades_key, share_left_behind
from revenue_index.markets.valuation import priced_days
from revenue_index.notices import Notice, describe_days
from revenue_index.prices.fetch.report import command_to_ask_again
from revenue_index.prices.model import Prices, sorted_days
from revenue_index.publishing.withdrawals import Withdrawals
from revenue_index.results.provenance import SeriesSettings, sets_partial_trades
from revenue_index.results.published import ON_CORRECTED_PRICES, ON_WITHDRAWN_PRICES, name_prices
from revenue_index.results.store import DayPrices, Store, StoreEntry, prices_behind, with_values
from revenue_index.results.summary import ZoneSummary
from revenue_index.zones import Zone

# Spread over the history: enough to show what full lots cost, and few enough to try every night.
_TRIAL_DAYS = 100
_BARELY_MOVED = 0.01  # as a share of the withdrawn value
# For the site's notices that the operator can do something about.
_REMEDIES = {
    ON_CORRECTED_PRICES: "To restate them, publish this market and these days too. Otherwise, use --withdraw.",
    ON_WITHDRAWN_PRICES: "An earlier release left them standing. Use --reinstate if those prices are right, and "
    "--withdraw if they are not.",
}


def site_notices_with_remedies(summary: ZoneSummary) -> list[Notice]:
    """Pick those of the site's notices that have a remedy, and add it."""
    return [replace(notice, remedy=_REMEDIES[notice.code]) for notice in summary.notices if notice.code in _REMEDIES]


def waiting_notices(waiting: Mapping[tuple[str, date], set[str]], zone: Zone, flags: list[str]) -> Iterator[Notice]:
    """Name the values that wait for a correction, with the command that brings them back.

    `waiting` has the markets that wait on each input and day. Days with the same inputs and markets share a notice.
    """
    inputs_by_day: dict[date, set[str]] = defaultdict(set)
    markets_by_day: dict[date, set[str]] = defaultdict(set)
    for (name, day), waiting_markets in waiting.items():
        inputs_by_day[day].add(name)
        markets_by_day[day] |= waiting_markets

    days_by_cause: dict[tuple[frozenset[str], frozenset[str]], list[str]] = defaultdict(list)
    for day in sorted(inputs_by_day):
        days_by_cause[frozenset(inputs_by_day[day]), frozenset(markets_by_day[day])].append(str(day))

    for (inputs, markets), days in days_by_cause.items():
        market_names = ", ".join(name for name in SERIES if name in markets)
        problem = (
            f"{describe_days(days)}: the {name_prices(set(inputs))} show no correction since they were withdrawn, "
            f"so they give no value for {market_names}."
        )
        remedy = f"{_how_to_ask_again(days, inputs, zone)} {_how_to_reinstate(days, inputs, zone, flags)}"
        yield Notice("waits_for_correction", problem, remedy, zone.name, days=tuple(days))


def _how_to_ask_again(days: list[str], inputs: frozenset[str], zone: Zone) -> str:
    command = command_to_ask_again(sorted_days(days), zone, sorted(inputs))
    return f"A downloaded day is asked for each night until it is given up, and after that by `{command}`."


def _how_to_reinstate(days: list[str], inputs: frozenset[str], zone: Zone, flags: list[str]) -> str:
    reinstate_flags = [f"--reinstate {day}" for day in days]
    command = " ".join(["revenue-index publish", f"--zone {zone.name}", *flags, *reinstate_flags])
    sentences = [
        f"If the prices are right, run `{command}` with your usual folders and settings.",
        "That also replaces any value that was published from a correction.",
    ]
    if len(inputs) > 1:
        sentences.append("Add --market to vouch for some markets' prices only.")
    return " ".join(sentences)


def barely_moved_notices(
    store: Store, withdrawals: Withdrawals, new_entries: list[StoreEntry], reinstated: Days
) -> Iterator[Notice]:
    """Warn of values that return much as they were withdrawn, since a cent's change elsewhere counts as a correction.

    Call it before the entries are stored.
    """
    withdrawn = _withdrawn_values(store, withdrawals)
    vouched_for = calendar.iso_days(reinstated)
    days_by_market: dict[str, set[str]] = defaultdict(set)
    for new in new_entries:
        old = withdrawn.get((new.battery, new.series, new.day))
        if old is None or new.eur_per_mw is None or new.day in vouched_for:
            continue
        # A backtest that only waited for the day before has nothing wrong with its own day.
        has_new_prices = _own_days_prices(new.day, new.input_hash) != _own_days_prices(new.day, old.input_hash)
        if has_new_prices and abs(new.eur_per_mw - old.eur_per_mw) <= _BARELY_MOVED * abs(old.eur_per_mw):
            days_by_market[new.market].add(new.day)

    problem = (
        f"the prices have changed, so it is published again, but within {100 * _BARELY_MOVED:g} % of the withdrawn "
        "value. The change may have missed the fault."
    )
    remedy = "If the prices are still wrong, repeat the --withdraw. This is said only once."
    for market, days in days_by_market.items():
        yield Notice("barely_moved", problem, remedy, store.zone.name, market, tuple(sorted(days)))


class _WithdrawnValue(NamedTuple):
    eur_per_mw: float
    input_hash: str


def _withdrawn_values(store: Store, withdrawals: Withdrawals) -> dict[tuple[str, str, str], _WithdrawnValue]:
    """Find the last value of each battery, market and day that is withdrawn, be it earlier or by this run."""
    newest = store.standing()
    is_withdrawn = newest["eur_per_mw"].isna() | newest["id"].isin(withdrawals.entries)
    keys = newest.loc[is_withdrawn & newest["series"].isin(MARKETS), "key"]

    entries = store.entries()
    values = {}
    for old in with_values(entries[entries["key"].isin(keys)]).itertuples():
        values[old.battery, old.series, f"{old.day:%Y-%m-%d}"] = _WithdrawnValue(old.eur_per_mw, old.input_hash)
    return values


def _own_days_prices(iso_day: str, input_hash: str) -> set[DayPrices]:
    day = date.fromisoformat(iso_day)
    return {prices for prices in prices_behind(day, input_hash) if prices.day == day}


def full_lot_notices(in_force: SeriesSettings, stated: Settings, prices: Prices) -> Iterator[Notice]:
    """Warn of each series that is published in full lots and loses revenue by it."""
    for (battery, market), settings in in_force.items():
        if not _trades_full_lots(settings, market):
            continue

        priced = priced_days(prices, market, settings)
        stride = 1 + len(priced) // _TRIAL_DAYS
        try:
            trial = compute_days(prices, settings, [market], priced[::stride])
        except InputError:
            continue  # it is reported when a day is to be published

        for (_, series), series_pass in trial.passes.items():
            lost_share = share_left_behind(series_pass)
            if lost_share:
                yield _full_lot_notice(series, battery, lost_share, stated)


def _trades_full_lots(settings: Settings, market: str) -> bool:
    """Tell whether the market or any of its stages has partial trades turned off."""
    stage_settings = [series_settings(settings, series) for series in with_stages([market])]
    return not all(getattr(stage, "partial_trades", True) for stage in stage_settings)


def _full_lot_notice(series: str, battery: str, lost_share: float, stated: Settings) -> Notice:
    problem = (
        f"{series}, {battery}: it is published in full lots (partial_trades = false), which leave about "
        f"{lost_share:.1%} of its revenue behind."
    )
    if sets_partial_trades(stated, series):
        remedy = f"For partial trades, set {partial_trades_key(series)} = true and publish once with --restate."
    else:
        remedy = "For partial trades, publish once with --restate."
    return Notice("full_lots", problem, remedy)


def headline_notices(markets: list[str], settings: Settings, zone: Zone) -> Iterator[Notice]:
    """Warn if the markets need all the prices of the headline, but leave out the headline itself."""
    headline = headline_market(MARKETS).name
    headline_inputs = set(required_inputs([headline], settings, zone))
    read_inputs = set(required_inputs(markets, settings, zone))
    if headline not in markets and headline_inputs <= read_inputs:
        yield Notice(
            "headline_left_out",
            f"these prices also give the headline, {headline}, but the markets are named and stay as they are.",
            f"To publish it, add --market {headline}, or add it to [publish] markets. This is said only once.",
        )


def future_notices(store: Store, prices: Prices, tomorrow: np.datetime64) -> Iterator[Notice]:
    """Warn of prices and values after tomorrow, which are most likely misdated."""
    for market, market_prices in prices.markets.items():
        days = calendar.iso_days(market_prices.days[market_prices.days > tomorrow])
        if days:
            problem = "prices dated after tomorrow are not published yet."
            yield Notice("future_prices", problem, "Check their dates, or use --to.", market=market, days=days)

    entries = store.standing()
    ahead = with_values(entries[entries["day"] > tomorrow])
    if len(ahead):
        days = calendar.iso_days(calendar.as_days(ahead["day"]))
        problem = f"{describe_days(days)}: published, but after tomorrow."
        yield Notice("future_values", problem, "If that is a mistake, use --withdraw.", days=days)
