"""What a run has to add to the store: new days, corrected days, and restatements that the operator asked for."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from datetime import date

import numpy as np
import pandas as pd

from revenue_index import calendar
from revenue_index.arrays import Days
from revenue_index.catalogue import LABELS, MARKETS, QUOTES, SERIES, column_name, with_stages
from revenue_index.config import Settings
from revenue_index.config.settings import inputs_with_lags
from revenue_index.errors import InputError
from revenue_index.index.compute import compute_days
from revenue_index.notices import Notice
from revenue_index.prices.model import NO_DAYS
from revenue_index.publishing.withdrawals import Withdrawals
from revenue_index.results.provenance import InputHashes, SeriesSettings, define, describe_difference, with_zero_days
from revenue_index.results.store import DayPrices, Entry, Store, prices_behind, with_values
from revenue_index.verification.audit import audit
from revenue_index.zones import Zone

Inputs = tuple[tuple[str, int], ...]  # each market whose prices are needed, with its lag in days
# Why published values stay as they are, although their prices have changed.
FROM_ZEROS = Notice(
    "from_zeros",
    "the values that were published from only zeros still stand.",
    "Take them back with --withdraw and --market.",
)
_GONE = Notice("prices_gone", "the prices are gone; the published values stay.")
_COARSER = Notice(
    "coarser_prices", "only hourly prices are left of the quarter-hourly ones; the published values stay."
)
_OLD_SETTINGS = Notice(
    "old_settings",
    "the prices changed, but these days were published under older settings and were not updated.",
    "Use --restate to recompute them.",
)


@dataclass(frozen=True)
class Scope:
    """The days on which a run may change a market: those of a span, and some others."""

    first: np.datetime64 | None
    last: np.datetime64 | None  # without it there is no span
    others: Days

    def within(self, by_day: pd.Series) -> pd.Series:
        """Return the rows of those days."""
        days = calendar.as_days(by_day.index)
        inside = np.isin(days, self.others)
        if self.last is not None:
            inside |= (days <= self.last) & (self.first is None or days >= self.first)
        return by_day[inside]


@dataclass
class Changes:
    """The entries to store, and what the operator should know of those that are left out."""

    entries: list[Entry] = field(default_factory=list)
    checked: int = 0  # how many values were audited
    failures: list[Notice] = field(default_factory=list)  # of the audit; those values are withheld
    errors: list[Notice] = field(default_factory=list)  # why a battery cannot be valued in a market
    warnings: list[Notice] = field(default_factory=list)
    # For each input and day whose prices are withdrawn, the markets that have no value from them.
    waiting: dict[tuple[str, date], set[str]] = field(default_factory=lambda: defaultdict(set))

    @property
    def days(self) -> Days:
        """Return the days of the entries."""
        return np.array(sorted({entry.day for entry in self.entries}), NO_DAYS.dtype)


def find_changes(
    store: Store,
    hashes: InputHashes,
    in_force: SeriesSettings,
    scopes: dict[str, Scope],
    withdrawals: Withdrawals,
    restate: bool,
) -> Changes:
    """Compute and audit the values that are new or changed, in each market of `scopes`."""
    changes = Changes()
    standing = store.standing()[["id", "series", "day", "battery", "definition_id", "eur_per_mw", "input_hash"]]
    standing = standing.assign(eur_per_mw=standing["eur_per_mw"].mask(standing["id"].isin(withdrawals.entries)))
    standing = standing[standing["series"].isin(scopes)].set_index("day")
    for (market, inputs), by_battery in _by_inputs(in_force, scopes, store.zone).items():
        scope, any_settings = scopes[market], next(iter(by_battery.values()))
        others = [battery for battery, name in in_force if name == market and battery not in by_battery]
        stored = standing[(standing["series"] == market) & ~standing["battery"].isin(others)]
        present, published = scope.within(hashes.for_market(market, any_settings)), with_values(stored)["input_hash"]
        published = scope.within(published[~published.index.duplicated(keep="last")])
        held = _without_prices(published.drop(present.index, errors="ignore"), hashes, market, any_settings)
        usable = np.ones(len(present), dtype=bool)
        for name, days_before in inputs:
            price_days = calendar.as_days(present.index) - days_before
            is_blocked = np.isin(price_days, withdrawals.blocked_days(name))
            usable &= ~is_blocked
            for day in price_days[is_blocked].tolist():
                changes.waiting[name, day].add(market)
        for battery, settings in by_battery.items():
            old, wanted = stored[stored["battery"] == battery], define(settings, battery, market)
            definitions = {key: store.definitions()[key] for key in old["definition_id"].unique()}
            redefined = {key: describe_difference(definition, wanted) for key, definition in definitions.items()}
            reasons, own_held = _reasons(present[usable], old, redefined, restate, store.zone)
            held += own_held
            if reasons:
                _add_entries(changes, hashes, settings, market, reasons)
        for why in dict.fromkeys(why for why, _ in held):
            days = calendar.as_days([day for other, day in held if other is why])
            changes.warnings.append(replace(why, market=market, days=calendar.iso_days(days)))
    return changes


def _by_inputs(
    in_force: SeriesSettings, markets: Iterable[str], zone: Zone
) -> dict[tuple[str, Inputs], dict[str, Settings]]:
    """Return the batteries' settings, grouped by market and by the prices that they need there.

    A market has several groups when a withdrawal reaches batteries that were published under different settings.
    """
    groups: dict[tuple[str, Inputs], dict[str, Settings]] = defaultdict(dict)
    for market in markets:
        for (battery, name), settings in in_force.items():
            if name == market:
                groups[market, tuple(inputs_with_lags(market, settings, zone))][battery] = settings
    return groups


Held = list[tuple[Notice, pd.Timestamp]]  # days whose published values stay, each after the reason


def _without_prices(published: pd.Series, hashes: InputHashes, market: str, settings: Settings) -> Held:
    """Return why published days have no prices now. `published` holds their input hashes."""
    if published.empty:
        return []
    as_zeros = InputHashes(with_zero_days(hashes.prices)).for_market(market, settings).reindex(published.index)
    return [(FROM_ZEROS if is_zeros else _GONE, day) for day, is_zeros in (as_zeros == published).items()]


def _reasons(
    present: pd.Series, old: pd.DataFrame, redefined: dict[int, str], restate: bool, zone: Zone
) -> tuple[dict[pd.Timestamp, str], Held]:
    """Return the days to value, each with why it replaces a value or "" if it is new; and the days that are held."""
    rows, new_hashes = old.index.get_indexer(present.index), present.to_numpy()
    reasons, held = dict.fromkeys(present.index[rows < 0], ""), []
    both, new_hashes = old.iloc[rows[rows >= 0]], new_hashes[rows >= 0]
    asked = np.isin(both["definition_id"], [key for key, difference in redefined.items() if difference and restate])
    differs = (both["input_hash"].to_numpy() != new_hashes) | asked | np.isnan(both["eur_per_mw"].to_numpy())
    for row, new_hash in zip(both[differs].itertuples(), new_hashes[differs], strict=True) if differs.any() else ():
        day, difference = row.Index.date(), redefined[row.definition_id]
        # Settings can change which inputs a market has. One that only one side has is no change of prices.
        then = {each[:2]: each for each in prices_behind(day, row.input_hash)}
        changed = [(then[each[:2]], each) for each in prices_behind(day, new_hash) if then.get(each[:2], each) != each]
        corrected = _describe_correction([new for _, new in changed], day)
        if np.isnan(row.eur_per_mw):
            reasons[row.Index] = f"published again: {corrected or 'on request'}"
        elif any(_are_means(*pair, zone) for pair in changed):
            held.append((_COARSER, row.Index))
        elif difference and not restate:
            held += [(_OLD_SETTINGS, row.Index)] * bool(changed)
        else:
            causes = [corrected, difference and f"restated on request: {difference}"]
            reasons[row.Index] = "; ".join(filter(None, causes))
    return reasons, held


def _describe_correction(changed: Iterable[DayPrices], day: date) -> str:
    """Return words such as "FCR and the day before's aFRR prices were corrected", or "" if none were."""
    names = [LABELS[each.market] if each.day == day else f"the day before's {LABELS[each.market]}" for each in changed]
    return " and ".join(names) + " prices were corrected" if names else ""


def _are_means(old: DayPrices, new: DayPrices, zone: Zone) -> bool:
    """Return whether hours replace quarter-hours that the auction really traded. Otherwise they are a correction."""
    is_coarser = QUOTES[new.market].products == "auction" and new.products < old.products
    return is_coarser and not calendar.traded_hours(np.array([new.day], NO_DAYS.dtype), zone)[0]


def _add_entries(
    changes: Changes, hashes: InputHashes, settings: Settings, market: str, reasons: dict[pd.Timestamp, str]
) -> None:
    """Value the settings' one battery on the days of `reasons`, and add the values that pass the audit."""
    (battery,), names, days = settings.batteries, with_stages([market]), pd.Index(sorted(reasons))
    try:
        result = compute_days(hashes.prices, settings, [market], calendar.as_days(days))
    except InputError as error:
        changes.errors.append(replace(error.notice, market=market))
        return
    failures, input_hashes = audit(result), hashes.for_market(market, settings)[days]
    changes.warnings += result.valuations[battery, market].notices
    changes.failures += failure_notices(failures, "It is withheld.")
    changes.checked += len(days) * len(names)
    bid_rows = result.bids.itertuples() if MARKETS[market].plans_like else ()
    bids, failed = {(row.day, market): (row.bids, row.accepted) for row in bid_rows}, set(failures["day"])
    values = np.column_stack([result.daily[column_name(name)] for name in names]).tolist()
    for day, input_hash, own in zip(days, input_hashes, values, strict=True):
        if day in failed:
            continue
        text, reason = day.date().isoformat(), reasons[day]
        for name, value in zip(names, own, strict=True):
            changes.entries.append(Entry(battery, market, text, name, value, input_hash, reason, bids.get((day, name))))


def failure_notices(failures: pd.DataFrame, consequence: str) -> list[Notice]:
    """Return a notice for each battery, series and check among the rows of a failed audit."""
    if failures.empty:
        return []
    notices = []
    for (battery, series, check), days in failures.groupby(["battery", "market", "check"])["day"]:
        subject = f"{SERIES[series].name}, {battery}, {calendar.describe_days(calendar.as_days(days))}"
        problem = f"{subject}: failed the audit ({series}, {check})."
        notices.append(Notice("failed_audit", problem, postscript=consequence))
    return notices
