"""What a run has to add to the store: new days, corrected days, and restatements that the operator asked for.

For each market, the days' input hashes are compared with the stored ones. A day is valued if it has no value yet or
if its prices have changed, unless those prices are marked as bad. Each value is audited before it becomes an entry.
"""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd

from revenue_index import calendar
from revenue_index.arrays import Days
from revenue_index.catalogue import LABELS, MARKETS, QUOTES, SERIES, column_name, with_stages
from revenue_index.config import Settings
from revenue_index.config.settings import inputs_with_lags
from revenue_index.errors import InputError
from revenue_index.index.compute import compute_days
from revenue_index.index.result import Result
from revenue_index.index.schedules import bids_table
from revenue_index.notices import Notice, listed
from revenue_index.prices.model import NO_DAYS, InputFile, publishers_on
from revenue_index.publishing.withdrawals import Withdrawals
from revenue_index.results.provenance import InputHashes, SeriesSettings, define, describe_difference, with_zero_days
from revenue_index.results.store import DayPrices, Definition, Store, StoreEntry, prices_behind, with_values
from revenue_index.verification.audit import audit
from revenue_index.zones import Zone

# Why published values stay as they are, although their prices have changed.
FROM_ZEROS = Notice(
    "from_zeros",
    "the values that were published from only zeros still stand.",
    "Take them back with --withdraw and --market.",
)
_PRICES_GONE = Notice("prices_gone", "the prices are gone; the published values stay.")
_COARSER_PRICES = Notice(
    "coarser_prices", "only hourly prices are left of the quarter-hourly ones; the published values stay."
)
_OLD_SETTINGS = Notice(
    "old_settings",
    "the prices changed, but these days were published under older settings and were not updated.",
    "Use --restate to recompute them.",
)

Inputs = tuple[tuple[str, int], ...]  # each market whose prices are needed, with its lag in days
Files = tuple[InputFile, ...]
Reasons = dict[pd.Timestamp, str]  # the days to value, each with why it replaces an entry, or "" if it is new
HeldDays = dict[Notice, list[pd.Timestamp]]  # the days whose published values stay, by the cause


@dataclass(frozen=True)
class DaysToUpdate:
    """The days on which a run may change a market: those of a span, and some others."""

    first: np.datetime64 | None = None
    last: np.datetime64 | None = None  # without it there is no span
    others: Days = field(default_factory=NO_DAYS.copy)

    def select(self, by_day: pd.Series) -> pd.Series:
        """Keep only the rows of these days."""
        days = calendar.as_days(by_day.index)
        is_other = np.isin(days, self.others)
        if self.last is None:
            return by_day[is_other]

        is_in_span = days <= self.last
        if self.first is not None:
            is_in_span &= days >= self.first
        return by_day[is_in_span | is_other]


@dataclass
class Changes:
    """The entries to store, and what the operator should know of those that are left out."""

    entries: list[StoreEntry] = field(default_factory=list)
    checked: int = 0  # how many values were audited
    failures: list[Notice] = field(default_factory=list)  # of the audit; those values are withheld
    errors: list[Notice] = field(default_factory=list)  # why a battery cannot be valued in a market
    warnings: list[Notice] = field(default_factory=list)
    # For each input and day whose prices are withdrawn, the markets that have no value from them.
    waiting: dict[tuple[str, date], set[str]] = field(default_factory=lambda: defaultdict(set))

    @property
    def days(self) -> Days:
        """List the days of the entries."""
        return np.array(sorted({entry.day for entry in self.entries}), NO_DAYS.dtype)


@dataclass(frozen=True)
class _BatteryGroup:
    """The batteries that need the same prices in one market.

    A market has several groups when a withdrawal reaches batteries that were published under different settings.
    """

    market: str
    inputs: Inputs
    batteries: dict[str, Settings]
    other_batteries: list[str]  # those of the market's other groups

    @property
    def any_settings(self) -> Settings:
        """Return one battery's settings, which are enough to tell which prices the group needs."""
        return next(iter(self.batteries.values()))


def find_changes(
    store: Store,
    hashes: InputHashes,
    in_force: SeriesSettings,
    days_to_update: dict[str, DaysToUpdate],
    withdrawals: Withdrawals,
    restate: bool,
) -> Changes:
    """Compute and audit the values that are new or changed, in each market of `days_to_update`."""
    changes = Changes()
    standing = _standing_after(withdrawals, store, list(days_to_update))

    for group in _group_batteries(in_force, days_to_update, store.zone):
        market = group.market
        stored = standing[(standing["series"] == market) & ~standing["battery"].isin(group.other_batteries)]
        published = days_to_update[market].select(_published_hashes(stored))
        present = days_to_update[market].select(hashes.for_market(market, group.any_settings))

        held = _hold_days_without_prices(published.drop(present.index, errors="ignore"), hashes, group)
        usable = _drop_blocked_days(present, group, withdrawals, changes)
        for battery, settings in group.batteries.items():
            wanted = define(settings, battery, market)
            entries = stored[stored["battery"] == battery]
            reasons = _days_to_value(usable, entries, wanted, store, restate, held, hashes.prices.files)
            if reasons:
                _value_days(changes, hashes, settings, market, reasons)

        for cause, days in held.items():
            changes.warnings.append(replace(cause, market=market, days=calendar.iso_days(calendar.as_days(days))))
    return changes


def _standing_after(withdrawals: Withdrawals, store: Store, markets: list[str]) -> pd.DataFrame:
    """Return the markets' standing entries by day, as they will be once this run's withdrawals are stored."""
    columns = ["id", "series", "day", "battery", "definition_id", "eur_per_mw", "input_hash"]
    entries = store.standing()[columns]
    is_withdrawn = entries["id"].isin(withdrawals.entries)
    entries = entries.assign(eur_per_mw=entries["eur_per_mw"].mask(is_withdrawn))
    return entries[entries["series"].isin(markets)].set_index("day")


def _group_batteries(in_force: SeriesSettings, markets: Iterable[str], zone: Zone) -> list[_BatteryGroup]:
    """Group each market's batteries by the prices that they need there."""
    groups = []
    for market in markets:
        in_market = {battery: settings for (battery, name), settings in in_force.items() if name == market}
        by_inputs: dict[Inputs, dict[str, Settings]] = defaultdict(dict)
        for battery, settings in in_market.items():
            inputs = tuple(inputs_with_lags(market, settings, zone))
            by_inputs[inputs][battery] = settings

        for inputs, batteries in by_inputs.items():
            others = [battery for battery in in_market if battery not in batteries]
            groups.append(_BatteryGroup(market, inputs, batteries, others))
    return groups


def _published_hashes(stored: pd.DataFrame) -> pd.Series:
    """Return the input hash of each day's newest value."""
    input_hashes = with_values(stored)["input_hash"]
    return input_hashes[~input_hashes.index.duplicated(keep="last")]


def _hold_days_without_prices(published: pd.Series, hashes: InputHashes, group: _BatteryGroup) -> HeldDays:
    """Find out why these published days have no prices now. `published` holds their input hashes."""
    held: HeldDays = defaultdict(list)
    if published.empty:
        return held

    with_zeros = InputHashes(with_zero_days(hashes.prices)).for_market(group.market, group.any_settings)
    rests_on_zeros = with_zeros.reindex(published.index) == published
    for day, is_from_zeros in rests_on_zeros.items():
        held[FROM_ZEROS if is_from_zeros else _PRICES_GONE].append(day)
    return held


def _drop_blocked_days(
    present: pd.Series, group: _BatteryGroup, withdrawals: Withdrawals, changes: Changes
) -> pd.Series:
    """Leave out the days that need marked prices, and note in `changes` what they wait for."""
    is_usable = np.ones(len(present), dtype=bool)
    for name, days_before in group.inputs:
        price_days = calendar.as_days(present.index) - days_before
        is_blocked = np.isin(price_days, withdrawals.blocked_days(name))
        is_usable &= ~is_blocked
        for day in price_days[is_blocked].tolist():
            changes.waiting[name, day].add(group.market)
    return present[is_usable]


def _days_to_value(
    present: pd.Series,
    stored: pd.DataFrame,
    wanted: Definition,
    store: Store,
    restate: bool,
    held: HeldDays,
    files: Files,
) -> Reasons:
    """Choose the days on which one battery is valued. Days that stay in spite of other prices are added to `held`."""
    positions = stored.index.get_indexer(present.index)
    is_new = positions < 0
    reasons: Reasons = dict.fromkeys(present.index[is_new], "")

    definitions = store.definitions()
    differences = {key: describe_difference(definitions[key], wanted) for key in stored["definition_id"].unique()}
    to_restate = [key for key, difference in differences.items() if restate and difference]
    outdated = _outdated_entries(stored.iloc[positions[~is_new]], present[~is_new], to_restate)

    for day, entry in outdated:
        corrections = _find_corrections(day.date(), entry.old_hash, entry.new_hash, files)
        difference = differences[entry.definition_id]
        if entry.is_withdrawn:
            cause = _describe_corrections(corrections, day.date()) if corrections else "on request"
            reasons[day] = f"published again: {cause}"
        elif any(correction.is_hourly_means(store.zone) for correction in corrections):
            held[_COARSER_PRICES].append(day)
        elif restate or not difference:
            reasons[day] = _describe_restatement(corrections, day.date(), difference)
        elif corrections:
            held[_OLD_SETTINGS].append(day)
    return reasons


class _OutdatedEntry(NamedTuple):
    """What decides whether a stored entry is replaced."""

    definition_id: int
    is_withdrawn: bool
    old_hash: str
    new_hash: str


def _outdated_entries(
    stored: pd.DataFrame, present: pd.Series, to_restate: list[int]
) -> list[tuple[pd.Timestamp, _OutdatedEntry]]:
    """Find the entries that are withdrawn, have other prices now, or belong to a definition that is to be restated.

    `present` holds the input hash that each entry's day has now.
    """
    definition_ids = stored["definition_id"].to_numpy()
    old_hashes = stored["input_hash"].to_numpy()
    new_hashes = present.to_numpy()
    is_withdrawn = np.isnan(stored["eur_per_mw"].to_numpy())
    is_outdated = is_withdrawn | (old_hashes != new_hashes) | np.isin(definition_ids, to_restate)

    outdated = []
    for row, day in zip(np.flatnonzero(is_outdated), stored.index[is_outdated], strict=True):
        entry = _OutdatedEntry(definition_ids[row], is_withdrawn[row], old_hashes[row], new_hashes[row])
        outdated.append((day, entry))
    return outdated


class _Correction(NamedTuple):
    """One input of a published value, as it was then and as it is now."""

    old: DayPrices
    new: DayPrices
    sources: list[str]  # who published the new prices

    def is_hourly_means(self, zone: Zone) -> bool:
        """Tell whether hours replace quarter-hours that the auction really traded, which corrects nothing."""
        is_coarser = QUOTES[self.new.market].products == "auction" and self.new.products < self.old.products
        return is_coarser and not calendar.traded_hours(np.array([self.new.day], NO_DAYS.dtype), zone)[0]


def _find_corrections(day: date, old_hash: str, new_hash: str, files: Files) -> list[_Correction]:
    """Find the inputs of a day's value whose prices have changed."""
    old_inputs = {(prices.market, prices.day): prices for prices in prices_behind(day, old_hash)}

    corrections = []
    for new in prices_behind(day, new_hash):
        old = old_inputs.get((new.market, new.day))
        # Settings can change which inputs a market has. A new input is not a change of prices.
        if old is not None and old != new:
            sources = publishers_on(files, new.market, np.datetime64(new.day))
            corrections.append(_Correction(old, new, sources))
    return corrections


def _describe_corrections(corrections: list[_Correction], day: date) -> str:
    """Put corrections into words, such as "FCR prices were corrected (source: regelleistung.net)"."""
    names = []
    sources = []
    for correction in corrections:
        label = LABELS[correction.new.market]
        names.append(label if correction.new.day == day else f"the day before's {label}")
        sources += correction.sources

    description = f"{' and '.join(names)} prices were corrected"
    if not sources:  # a table of the user's own need not name one
        return description
    return f"{description} (source: {listed(dict.fromkeys(sources))})"


def _describe_restatement(corrections: list[_Correction], day: date, settings_difference: str) -> str:
    """Say why a value is replaced: for corrected prices, for other settings, or for both."""
    causes = []
    if corrections:
        causes.append(_describe_corrections(corrections, day))
    if settings_difference:
        causes.append(f"restated on request: {settings_difference}")
    return "; ".join(causes)


def _value_days(changes: Changes, hashes: InputHashes, settings: Settings, market: str, reasons: Reasons) -> None:
    """Value the settings' one battery on the days of `reasons`, and add the values that pass the audit."""
    (battery,) = settings.batteries
    days = pd.Index(sorted(reasons))
    try:
        result = compute_days(hashes.prices, settings, [market], calendar.as_days(days))
    except InputError as error:
        changes.errors.append(replace(error.notice, market=market))
        return
    changes.warnings += result.valuations[battery, market].notices

    series_names = with_stages([market])
    failures = audit(result)
    changes.failures += failure_notices(failures, "It is withheld.")
    changes.checked += len(days) * len(series_names)

    failed_days = set(failures["day"])
    input_hashes = hashes.for_market(market, settings)[days]
    values_by_day = np.column_stack([result.daily[column_name(name)] for name in series_names]).tolist()
    bids_by_day = _bids_by_day(result, market)
    for day, input_hash, values in zip(days, input_hashes, values_by_day, strict=True):
        if day in failed_days:
            continue
        iso_day = day.date().isoformat()
        reason = reasons[day]
        for series, eur_per_mw in zip(series_names, values, strict=True):
            bids = bids_by_day.get(day) if series == market else None
            changes.entries.append(StoreEntry(battery, market, iso_day, series, eur_per_mw, input_hash, reason, bids))


def _bids_by_day(result: Result, market: str) -> dict[pd.Timestamp, tuple[int, int]]:
    """Count each day's placed and accepted bids. Only a backtest places any."""
    if not MARKETS[market].plans_like:
        return {}
    bids = bids_table(result.valuations, market)
    return {row.day: (row.bids, row.accepted) for row in bids.itertuples()}


def failure_notices(failures: pd.DataFrame, consequence: str) -> list[Notice]:
    """Make a notice for each battery, series and check among the rows of a failed audit."""
    if failures.empty:
        return []

    notices = []
    for (battery, series, check), days in failures.groupby(["battery", "market", "check"])["day"]:
        notice = Notice(
            "failed_audit",
            f"{battery} failed the audit ({series}, {check}).",
            market=SERIES[series].name,
            days=calendar.iso_days(calendar.as_days(days)),
        )
        notices.append(notice.followed_by(consequence))
    return notices
