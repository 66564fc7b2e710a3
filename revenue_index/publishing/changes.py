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
from revenue_index.index.result import Result
from revenue_index.notices import Notice
from revenue_index.prices.model import NO_DAYS
from revenue_index.publishing.withdrawals import Withdrawals
from revenue_index.results.provenance import InputHashes, SeriesSettings, define, describe_difference, with_zero_days
from revenue_index.results.store import DayPrices, Entry, Store, prices_behind, with_values
from revenue_index.verification.audit import audit
from revenue_index.zones import Zone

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
    changes, prices = Changes(), hashes.prices
    standing = store.standing()[["id", "series", "day", "battery", "definition_id", "eur_per_mw", "input_hash"]]
    standing = standing.assign(eur_per_mw=standing["eur_per_mw"].mask(standing["id"].isin(withdrawals.entries)))
    for market, scope in scopes.items():
        by_battery = {battery: settings for (battery, name), settings in in_force.items() if name == market}
        any_settings = next(iter(by_battery.values()))  # all batteries need the same prices
        stored, present = standing[standing["series"] == market], scope.within(hashes.for_market(market, any_settings))
        published = scope.within(with_values(stored).drop_duplicates("day", keep="last").set_index("day")["input_hash"])
        held = _without_prices(published.drop(present.index, errors="ignore"), hashes, market, any_settings)
        usable = np.ones(len(present), dtype=bool)
        for name, days_before in inputs_with_lags(market, any_settings, store.zone):
            price_days = calendar.as_days(present.index) - days_before
            is_blocked = np.isin(price_days, withdrawals.blocked_days(name))
            usable &= ~is_blocked
            for day in price_days[is_blocked].tolist():
                changes.waiting[name, day].add(market)
        for battery, settings in by_battery.items():
            old, wanted = stored[stored["battery"] == battery].set_index("day"), define(settings, battery, market)
            redefined = {
                key: describe_difference(store.definitions()[key], wanted) for key in old["definition_id"].unique()
            }
            reasons, own_held = _reasons(present[usable], old, redefined, restate, store.zone)
            held += own_held
            if reasons:
                try:
                    result = compute_days(
                        prices, settings, [market], np.sort(calendar.as_days(pd.Index(list(reasons))))
                    )
                except InputError as error:
                    changes.errors.append(replace(error.notice, market=market))
                else:
                    _add_entries(changes, result, reasons, present.loc[list(reasons)].to_dict())
        for why in dict.fromkeys(why for why, _ in held):
            days = calendar.as_days([day for other, day in held if other is why])
            changes.warnings.append(replace(why, market=market, days=calendar.iso_days(days)))
    return changes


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
    changes: Changes, result: Result, reasons: dict[pd.Timestamp, str], hashes: dict[pd.Timestamp, str]
) -> None:
    """Audit a result of one battery and market, and add an entry for each value of the days that pass."""
    (battery,), (market,) = result.settings.batteries, result.markets
    changes.warnings += result.valuations[battery, market].notices
    failures = audit(result)
    changes.failures += failure_notices(failures, "It is withheld.")
    failed, names = set(failures["day"]), with_stages([market])
    bid_rows = result.bids.itertuples() if MARKETS[market].plans_like else ()
    bids = {row.day: (row.bids, row.accepted) for row in bid_rows}
    for day, *values in result.daily[["day", *map(column_name, names)]].itertuples(index=False, name=None):
        changes.checked += len(values)
        if day not in failed:
            text = day.date().isoformat()
            changes.entries += [
                Entry(
                    battery,
                    market,
                    text,
                    name,
                    value,
                    hashes[day],
                    reasons[day],
                    bids.get(day) if name == market else None,
                )
                for name, value in zip(names, values, strict=True)
            ]


def failure_notices(failures: pd.DataFrame, consequence: str) -> list[Notice]:
    """Return a notice for each battery, series and check among the rows of a failed audit."""
    return [
        Notice(
            "failed_audit",
            f"{SERIES[series].name}, {battery}, {calendar.describe_days(calendar.as_days(days))}: "
            f"failed the audit ({series}, {check}).",
            postscript=consequence,
        )
        for (battery, series, check), days in (
            failures.groupby(["battery", "market", "check"])["day"] if len(failures) else ()
        )
    ]
