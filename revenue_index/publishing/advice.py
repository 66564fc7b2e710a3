"""What the operator is told after a zone is stored: late days, days ahead of the calendar, and older defaults."""

from collections.abc import Iterator
from dataclasses import replace
from functools import reduce

import numpy as np

from revenue_index import calendar
from revenue_index.arrays import Days
from revenue_index.calendar import ONE_DAY
from revenue_index.catalogue import INPUTS, MARKETS, headline_market, with_stages
from revenue_index.config import Settings
from revenue_index.config.settings import inputs_with_lags, required_inputs, series_settings
from revenue_index.errors import InputError
from revenue_index.index.compute import compute_days
from revenue_index.index.full_lots import partial_trades_key, share_left_behind
from revenue_index.markets.valuation import priced_days, since_it_began
from revenue_index.notices import Notice
from revenue_index.prices.model import Prices
from revenue_index.results.provenance import SeriesSettings, sets_partial_trades
from revenue_index.results.published import ON_CORRECTED_PRICES, ON_WITHDRAWN_PRICES
from revenue_index.results.store import Store, with_values
from revenue_index.results.summary import ZoneSummary
from revenue_index.zones import Zone

# Spread over the history: enough to show what full lots cost, and few enough to try every night.
_TRIAL_DAYS = 100
# For the site's notices that the operator can do something about.
_REMEDIES = {
    ON_CORRECTED_PRICES: "To restate them, publish this market and these days too. Otherwise, use --withdraw.",
    ON_WITHDRAWN_PRICES: "An earlier release left them standing. Use --reinstate if those prices are right, and "
    "--withdraw if they are not.",
}


def can_have_prices(market: str, settings: Settings, prices: Prices, fetches: bool) -> bool:
    """Return whether each of the market's inputs has files, or a source that the run asks."""
    zone, with_files = prices.bidding_zone, {file.market for file in prices.files}
    lacking = [name for name in required_inputs([market], settings, zone) if name not in with_files]
    if not lacking or not fetches:
        return not lacking

    from revenue_index.prices.fetch.sources import has_source  # a run without downloads never loads the HTTP client

    return all(has_source(name, settings, zone) for name in lacking)


def missing_days(published: list[Days], first: np.datetime64 | None, due: np.datetime64, most: int) -> Days:
    """Return the recent days that some battery lacks, since the first chosen or published day, or else the due day."""
    since = min((days[0] for days in published if len(days)), default=due) if first is None else first
    days = calendar.day_range(due - (most - 1) * ONE_DAY, due)
    days = days[days >= since]
    return np.setdiff1d(days, reduce(calendar.common_days, published, days))


def late_among(missing: Days, market: str, settings: Settings, store: Store, prices: Prices) -> Days:
    """Return those of the missing days that are late: neither withdrawn, nor before the market could have a value."""
    if not len(missing):
        return missing
    entries, marks = store.standing(), store.marks()
    entries = entries[np.isin(calendar.as_days(entries["day"]), missing)]
    # A day of which nothing is left is late nowhere, not even in a market that never had it.
    excused = [np.setdiff1d(calendar.as_days(entries["day"]), calendar.as_days(with_values(entries)["day"]))]
    for name, days_before in inputs_with_lags(market, settings, store.zone):
        excused.append(np.array([each.day for each in marks if each.market == name], missing.dtype) + days_before)
        if days_before and len(days := prices[name].days):
            excused.append(days[0] + np.arange(days_before))  # the first day with prices has no day before it
    return since_it_began(np.setdiff1d(missing, np.concatenate(excused)), market, settings, store.zone)


def without_marginal_prices(days: Days, market: str, settings: Settings, prices: Prices) -> Days:
    """Return those of the days on which the market lacks an input that serves it alone, such as marginal prices."""
    inputs = [name for name in required_inputs([market], settings, prices.bidding_zone) if name in INPUTS]
    return np.setdiff1d(days, reduce(calendar.common_days, (prices[name].days for name in inputs), days))


def site_notices_with_remedies(summary: ZoneSummary) -> list[Notice]:
    """Return those of the site's notices that have a remedy, with it."""
    return [replace(notice, remedy=_REMEDIES[notice.code]) for notice in summary.notices if notice.code in _REMEDIES]


def full_lot_notices(in_force: SeriesSettings, stated: Settings, prices: Prices) -> Iterator[Notice]:
    """Yield a notice for each series that is published in full lots and loses revenue by it."""
    for (battery, market), settings in in_force.items():
        if all(getattr(series_settings(settings, series), "partial_trades", True) for series in with_stages([market])):
            continue
        priced = priced_days(prices, market, settings)
        try:
            passes = compute_days(prices, settings, [market], priced[:: 1 + len(priced) // _TRIAL_DAYS]).passes
        except InputError:
            continue  # it is reported when a day is to be published
        for (_, series), done in passes.items():
            if share := share_left_behind(done):
                first = f"set {partial_trades_key(series)} = true and " if sets_partial_trades(stated, series) else ""
                yield Notice(
                    "full_lots",
                    f"{series}, {battery}: it is published in full lots (partial_trades = false), which leave about "
                    f"{share:.1%} of its revenue behind.",
                    f"For partial trades, {first}publish once with --restate.",
                )


def headline_notices(markets: list[str], settings: Settings, zone: Zone) -> Iterator[Notice]:
    """Yield a notice if the markets need all the prices of the headline, but leave out the headline itself."""
    headline = headline_market(MARKETS).name
    needed, read = (set(required_inputs(each, settings, zone)) for each in ([headline], markets))
    if headline not in markets and needed <= read:
        yield Notice(
            "headline_left_out",
            f"these prices also give the headline, {headline}, but the markets are named and stay as they are.",
            f"To publish it, add --market {headline}, or add it to [publish] markets. This is said only once.",
        )


def future_notices(store: Store, prices: Prices, tomorrow: np.datetime64) -> Iterator[Notice]:
    """Yield notices of prices and values after tomorrow, which are most likely misdated."""
    for market, each in prices.markets.items():
        if days := calendar.iso_days(each.days[each.days > tomorrow]):
            yield Notice("future", "days after tomorrow wait.", "Check their dates, or use --to.", "", market, days)
    entries = store.standing()
    if len(ahead := with_values(entries[entries["day"] > tomorrow])):
        problem = f"{calendar.describe_days(calendar.as_days(ahead['day']))}: published, but after tomorrow."
        yield Notice("future", problem, "If that is a mistake, use --withdraw.")
