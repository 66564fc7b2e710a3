"""Which markets are due, and on which days they are late."""

from dataclasses import dataclass, field
from functools import reduce

import numpy as np

from revenue_index import calendar
from revenue_index.arrays import Days
from revenue_index.calendar import ONE_DAY
from revenue_index.catalogue import INPUTS
from revenue_index.config import Settings
from revenue_index.config.settings import inputs_with_lags, required_inputs
from revenue_index.markets.valuation import since_it_began
from revenue_index.prices.model import NO_DAYS, Prices
from revenue_index.publishing.options import PublishOptions
from revenue_index.results.store import Store, prices_behind, with_values
from revenue_index.results.summary import ZoneSummary


@dataclass(frozen=True)
class MarketProgress:
    """How far a market is published, and which of its due days have no value."""

    market: str
    latest_day: np.datetime64 | None
    late_days: Days = field(default_factory=NO_DAYS.copy)
    # Days without marginal prices. They are late only once the market is published, or if the operator has named it.
    excused_days: Days = field(default_factory=NO_DAYS.copy)


def market_progress(
    options: PublishOptions, market: str, store: Store, prices: Prices, summary: ZoneSummary
) -> MarketProgress:
    """Find the market's latest day and its late days."""
    settings = options.settings
    days_by_battery = [summary.days_with_values(battery, market) for battery in settings.batteries]
    latest_day = max((days[-1] for days in days_by_battery if len(days)), default=None)
    if not _is_due(options, market, store, prices):
        return MarketProgress(market, latest_day)

    missing = _missing_days(options, days_by_battery)
    late = _late_among(missing, market, settings, store, prices)
    if options.markets_are_named:
        return MarketProgress(market, latest_day, late)

    first_day = min((days[0] for days in days_by_battery if len(days)), default=None)
    before_first_value = late if first_day is None else late[late < first_day]
    excused = _without_marginal_prices(before_first_value, market, settings, prices)
    return MarketProgress(market, latest_day, np.setdiff1d(late, excused), excused)


def late_in_words(progress: list[MarketProgress]) -> dict[str, str]:
    """Describe each late market's days, as the page shows them."""
    return {market.market: calendar.describe_days(market.late_days) for market in progress if len(market.late_days)}


def ended_markets(options: PublishOptions, summary: ZoneSummary) -> dict[str, str]:
    """Find the last day of each market that has had no value for as long as a day counts as late."""
    limit = str(options.due_day - options.settings.publish.late_days)
    return {market: day for market, day in summary.latest_days.items() if day <= limit}


def _is_due(options: PublishOptions, market: str, store: Store, prices: Prices) -> bool:
    """Tell whether the market is named, was published before, or has files or a source for each of its inputs."""
    published_markets = {name for _, name in store.current_definitions()}
    if options.markets_are_named or market in published_markets:
        return True

    with_files = {file.market for file in prices.files}
    without_files = [name for name in required_inputs([market], options.settings, store.zone) if name not in with_files]
    if not without_files:
        return True
    if not options.fetches:
        return False

    from revenue_index.prices.fetch.sources import has_source  # a run without downloads never loads the HTTP client

    return all(has_source(name, options.settings, store.zone) for name in without_files)


def _missing_days(options: PublishOptions, days_by_battery: list[Days]) -> Days:
    """Find the recent days that some battery lacks, since the first chosen or published day, or else the due day."""
    due_day = options.due_day
    since = options.first
    if since is None:
        since = min((days[0] for days in days_by_battery if len(days)), default=due_day)

    recent = calendar.day_range(due_day - (options.settings.publish.late_days - 1) * ONE_DAY, due_day)
    recent = recent[recent >= since]
    complete = reduce(calendar.common_days, days_by_battery, recent)
    return np.setdiff1d(recent, complete)


def _late_among(missing: Days, market: str, settings: Settings, store: Store, prices: Prices) -> Days:
    """Keep those of the missing days that are late: neither withdrawn, nor before the market could have a value."""
    if not len(missing):
        return missing

    # A fully withdrawn day is not late in any market.
    excused = [_fully_withdrawn_among(missing, store)]
    marks = store.marks()
    for name, days_before in inputs_with_lags(market, settings, store.zone):
        marked_days = np.array([marked.day for marked in marks if marked.market == name], missing.dtype)
        excused.append(marked_days + days_before)
        if days_before:
            # The first day with prices has no day before it.
            excused.append(_first_day_with_prices(name, store, prices) + np.arange(days_before))

    unexcused = np.setdiff1d(missing, np.concatenate(excused))
    return since_it_began(unexcused, market, settings, store.zone)


def _first_day_with_prices(market: str, store: Store, prices: Prices) -> Days:
    """Find the market's first day with prices, if it has any. The store still knows it when those prices are gone."""
    entries = store.standing()
    first_entries = entries[entries["day"] == entries["day"].min()]

    days = prices[market].days[:1].tolist()
    for day, input_hash in set(zip(first_entries["day"], first_entries["input_hash"], strict=True)):
        days += [used.day for used in prices_behind(day.date(), input_hash) if used.market == market]
    return np.array(sorted(days)[:1], NO_DAYS.dtype)


def _fully_withdrawn_among(days: Days, store: Store) -> Days:
    """Keep those of the days that have entries, but no value left."""
    entries = store.standing()
    entries = entries[np.isin(calendar.as_days(entries["day"]), days)]
    return np.setdiff1d(calendar.as_days(entries["day"]), calendar.as_days(with_values(entries)["day"]))


def _without_marginal_prices(days: Days, market: str, settings: Settings, prices: Prices) -> Days:
    """Keep those of the days on which the market lacks an input that serves it alone, such as marginal prices."""
    inputs = [name for name in required_inputs([market], settings, prices.bidding_zone) if name in INPUTS]
    priced = reduce(calendar.common_days, (prices[name].days for name in inputs), days)
    return np.setdiff1d(days, priced)
