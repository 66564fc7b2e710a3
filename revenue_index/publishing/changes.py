"""What a run has to add to the store: new days, corrected days, and restatements that the operator asked for."""

from collections import defaultdict
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from revenue_index import calendar
from revenue_index.arrays import Days
from revenue_index.catalogue import LABELS, QUOTES, SERIES, column_name, with_stages
from revenue_index.config import Settings
from revenue_index.config.settings import required_inputs
from revenue_index.errors import InputError
from revenue_index.index.compute import compute_days
from revenue_index.index.result import Result
from revenue_index.notices import texts
from revenue_index.prices.model import NO_DAYS, Prices
from revenue_index.publishing.input_hashes import InputHashes, changed_inputs
from revenue_index.publishing.withdrawals import days_kept_out, withdrawn_entries
from revenue_index.results.definitions import Terms, definition_of, how_it_differs, new_definitions
from revenue_index.results.history import with_values
from revenue_index.results.store import Definition, Entry, Store
from revenue_index.results.zero_days import with_zero_days
from revenue_index.verification.audit import audit
from revenue_index.zones import Zone

_GONE = "the prices are gone; the published values stay."
_ZEROS = "the values that were published from only zeros still stand. Take them back with --withdraw and --market."
_COARSER = "only hourly prices are left of the quarter-hourly ones; the published values stay."
_OLD_SETTINGS = "the prices changed, but the published values have earlier settings and stay, short of --restate."

Reasons = dict[pd.Timestamp, str]  # by day


@dataclass(frozen=True)
class Scope:
    """The days that a run may change, and what the operator allows."""

    first: np.datetime64 | None
    last: np.datetime64
    restate: bool = False
    reinstate: Days = field(default_factory=NO_DAYS.copy)

    def within(self, by_day: pd.Series) -> pd.Series:
        days = calendar.as_days(by_day.index)
        inside = days <= self.last if self.first is None else (days >= self.first) & (days <= self.last)
        return by_day[inside | np.isin(days, self.reinstate)]


@dataclass
class Changes:
    definitions: list[Definition] = field(default_factory=list)
    entries: list[Entry] = field(default_factory=list)
    failures: list[str] = field(default_factory=list)  # of the audit; those values are withheld
    errors: list[str] = field(default_factory=list)  # why a battery cannot be valued in a market
    warnings: list[str] = field(default_factory=list)
    from_zeros: dict[str, Days] = field(default_factory=dict)  # by market, values that stand on days of only zeros
    checked: int = 0


def find_changes(store: Store, prices: Prices, hashes: InputHashes, terms: Terms, scope: Scope) -> Changes:
    """Compute and audit what is new or changed."""
    changes = Changes(new_definitions(store, terms, scope.restate))
    withdrawn = withdrawn_entries(store)
    withdrawn = withdrawn[~np.isin(calendar.as_days(withdrawn["day"]), scope.reinstate)]
    for market in dict.fromkeys(market for _, market in terms):
        by_battery = {battery: settings for (battery, name), settings in terms.items() if name == market}
        _add_market(changes, store, prices, hashes, market, by_battery, withdrawn, scope)
    # A first definition waits for its first value, so that a market without prices fixes no settings.
    known, valued = store.current_definitions(), {entry[:2] for entry in changes.entries}
    changes.definitions = [each for each in changes.definitions if (each.battery, each.market) in valued | known.keys()]
    changes.warnings = list(dict.fromkeys(changes.warnings))
    return changes


def _add_market(
    changes: Changes,
    store: Store,
    prices: Prices,
    input_hashes: InputHashes,
    market: str,
    by_battery: dict[str, Settings],
    withdrawn: pd.DataFrame,
    scope: Scope,
) -> None:
    any_settings = next(iter(by_battery.values()))  # all need the same prices
    stored, definitions = store.standing(), store.definitions()
    stored = stored.loc[stored["series"] == market, ["day", "battery", "definition_id", "eur_per_mw", "input_hash"]]
    hashes = scope.within(input_hashes.of(market, any_settings))
    published = scope.within(with_values(stored).drop_duplicates("day", keep="last").set_index("day")["input_hash"])
    held = defaultdict(
        list, _without_prices(published.drop(hashes.index, errors="ignore"), prices, market, any_settings)
    )
    inputs = required_inputs([market], any_settings, store.zone)
    hashes = hashes.drop(days_kept_out(withdrawn, market, inputs, hashes, stored["day"]))
    for battery, settings in by_battery.items():
        old = stored[stored["battery"] == battery].set_index("day")
        wanted = definition_of(settings, battery, market)
        redefined = {key: how_it_differs(definitions[key], wanted) for key in old["definition_id"].unique()}
        reasons, own_held = _reasons(hashes, old, redefined, scope.restate, prices.bidding_zone)
        for day, why in own_held.items():
            held[why].append(day)
        if reasons:
            try:
                result = compute_days(prices, settings, [market], np.sort(calendar.as_days(pd.Index(list(reasons)))))
            except InputError as error:
                changes.errors.append(f"{market}: {error}")
            else:
                _add_entries(changes, result, reasons, hashes.loc[list(reasons)].to_dict())
    for why, days in held.items():
        if days:
            changes.warnings.append(f"{market}, {calendar.describe_days(calendar.as_days(days))}: {why}")
    changes.from_zeros[market] = calendar.as_days(held[_ZEROS])


def _without_prices(
    published: pd.Series, prices: Prices, market: str, settings: Settings
) -> dict[str, list[pd.Timestamp]]:
    """Why published days have no prices now. `published` holds their input hashes."""
    if published.empty:
        return {}
    days = np.sort(calendar.as_days(published.index))
    theirs = replace(prices, markets={name: each.on(days) for name, each in prices.markets.items()})
    as_zeros = InputHashes(with_zero_days(theirs)).of(market, settings).reindex(published.index)
    is_zeros = as_zeros == published
    return {_ZEROS: list(published.index[is_zeros]), _GONE: list(published.index[~is_zeros])}


def _reasons(
    hashes: pd.Series, old: pd.DataFrame, redefined: dict[int, str], restate: bool, zone: Zone
) -> tuple[Reasons, Reasons]:
    """The days to value, each with why it replaces a value (or "" if new); and those held back, with why."""
    reasons, held = dict.fromkeys(hashes.index.difference(old.index), ""), {}
    both = old.join(hashes.rename("new_hash"), how="inner")
    asked = both["definition_id"].isin([key for key, difference in redefined.items() if difference and restate])
    is_withdrawn = both["eur_per_mw"].isna()
    for row in both[(both["input_hash"] != both["new_hash"]) | asked | is_withdrawn].itertuples():
        changed, difference = changed_inputs(row.input_hash, row.new_hash), redefined[row.definition_id]
        corrected = " and ".join(LABELS[name] for name in changed) + " prices were corrected" if changed else ""
        if np.isnan(row.eur_per_mw):
            reasons[row.Index] = f"published again: {corrected or 'on request'}"
        elif any(_are_means(name, row.Index, zone, *counts) for name, counts in changed.items()):
            held[row.Index] = _COARSER
        elif difference and not restate:
            if changed:
                held[row.Index] = _OLD_SETTINGS
        else:
            causes = [corrected, difference and f"restated on request: {difference}"]
            reasons[row.Index] = "; ".join(filter(None, causes))
    return reasons, held


def _are_means(market: str, day: pd.Timestamp, zone: Zone, products_then: int, products_now: int) -> bool:
    """Fewer products are a correction, unless the auction really traded quarter-hours on that day."""
    is_coarser = QUOTES[market].products == "auction" and products_now < products_then
    return is_coarser and not calendar.traded_hours(calendar.as_days([day]), zone)[0]


def _add_entries(changes: Changes, result: Result, reasons: Reasons, hashes: dict[pd.Timestamp, str]) -> None:
    """Of a result for one battery and market."""
    (battery,), (market,) = result.settings.batteries, result.markets
    changes.warnings += texts(result.valuations[battery, market].notices)
    failures = audit(result)
    for (series, check), group in failures.groupby(["market", "check"]) if len(failures) else ():
        days = calendar.describe_days(calendar.as_days(group["day"]))
        changes.failures.append(
            f"{SERIES[series].name}, {battery}, {days}: failed the audit ({series}, {check}) and is withheld."
        )
    failed, names = set(failures["day"]), with_stages([market])
    for day, *values in result.daily[["day", *map(column_name, names)]].itertuples(index=False, name=None):
        changes.checked += len(values)
        if day not in failed:
            text = day.date().isoformat()
            changes.entries += [
                Entry(battery, market, text, series, value, hashes[day], reasons[day])
                for series, value in zip(names, values, strict=True)
            ]
