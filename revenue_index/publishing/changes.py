"""What a run has to add to the store: new days, corrected days, and restatements that the operator asked for."""

from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from revenue_index import calendar
from revenue_index.arrays import Days
from revenue_index.catalogue import LABELS, SERIES, column_of, series_of
from revenue_index.config import Settings
from revenue_index.index.compute import compute_days
from revenue_index.index.result import Result
from revenue_index.markets.valuation import inputs_on
from revenue_index.prices.model import Prices
from revenue_index.publishing.definitions import definition_of, how_it_differs, new_definitions
from revenue_index.publishing.history import standing
from revenue_index.publishing.store import Definition, Entry, Store
from revenue_index.verification.audit import audit

_GONE = "the prices are gone; the published values stay."
_COARSER = "only hourly prices are left of the quarter-hourly ones; the published values stay."
_OLD_SETTINGS = "the prices changed, but the published values have earlier settings and stay, short of --restate."


@dataclass
class Changes:
    definitions: list[Definition] = field(default_factory=list)
    entries: list[Entry] = field(default_factory=list)
    failures: list[str] = field(default_factory=list)  # of the audit; those values are withheld
    warnings: list[str] = field(default_factory=list)
    checked: int = 0


def input_hashes(prices: Prices, market: str, settings: Settings, days: Days) -> pd.Series:
    """`market:products:hash` for each input, on the days when the market has all its prices."""
    inputs = inputs_on(prices, market, settings, days)
    parts = [
        [f"{name}:{count}:{digest}" for count, digest in zip(each.counts, each.day_hashes(), strict=True)]
        for name, each in inputs.items()
    ]
    index = next(iter(inputs.values())).days.astype("datetime64[s]")
    return pd.Series([" ".join(row) for row in zip(*parts, strict=True)], index=index, dtype=str)


def find_changes(
    store: Store, prices: Prices, settings: Settings, markets: list[str], days: Days, restate: bool
) -> Changes:
    """Compute and audit what is new or changed among the days."""
    changes = Changes(new_definitions(store, settings, markets, restate))
    definitions, stored = store.definitions(), standing(store.entries())
    for market in markets:
        hashes = input_hashes(prices, market, settings, days)
        of_market = stored[stored["series"] == market]
        reasons, held = {}, defaultdict(list)
        for battery in settings.batteries:
            old = of_market[of_market["battery"] == battery].set_index("day")
            wanted = definition_of(settings, battery, market)
            redefined = {key: how_it_differs(definitions[key], wanted) for key in old["definition_id"].unique()}
            reasons[battery], own_held = _reasons(hashes, old, redefined, restate)
            for day, why in own_held:
                held[why].append(day)
        published = calendar.as_days(of_market["day"])
        held[_GONE] += list(np.setdiff1d(np.intersect1d(published, days), calendar.as_days(hashes.index)))
        changes.warnings += [
            f"{market}, {calendar.describe_days(calendar.as_days(found))}: {why}"
            for why, found in held.items()
            if found
        ]
        if due := sorted({day for by_day in reasons.values() for day in by_day}):
            result = compute_days(prices, settings, [market], np.array(due, dtype="datetime64[D]"))
            _add_entries(changes, result, reasons, hashes.to_dict())
    # A first definition waits for its first value, so that a market without prices fixes no settings.
    known, valued = store.current_definitions(), {entry[:2] for entry in changes.entries}
    changes.definitions = [each for each in changes.definitions if (each.battery, each.market) in valued | known.keys()]
    return changes


def _reasons(
    hashes: pd.Series, old: pd.DataFrame, redefined: dict[int, str], restate: bool
) -> tuple[dict[pd.Timestamp, str], list[tuple[pd.Timestamp, str]]]:
    """The days to value, each with why it replaces a value (or "" if new); and those held back, with why."""
    reasons, held = dict.fromkeys(hashes.index.difference(old.index), ""), []
    both = old.join(hashes.rename("new_hash"), how="inner")
    asked = both["definition_id"].isin([key for key, difference in redefined.items() if difference and restate])
    for row in both[(both["input_hash"] != both["new_hash"]) | asked].itertuples():
        pairs = [
            (was.split(":"), now.split(":"))
            for was, now in zip(row.input_hash.split(), row.new_hash.split(), strict=True)
        ]
        difference = redefined[row.definition_id]
        if any(int(now[1]) < int(was[1]) for was, now in pairs):
            held.append((row.Index, _COARSER))
        elif difference and not restate:
            held.append((row.Index, _OLD_SETTINGS))
        else:
            corrected = " and ".join(LABELS[now[0]] for was, now in pairs if was != now)
            causes = [
                corrected and f"{corrected} prices were corrected",
                difference and f"restated on request: {difference}",
            ]
            reasons[row.Index] = "; ".join(filter(None, causes))
    return reasons, held


def _add_entries(
    changes: Changes, result: Result, reasons: dict[str, dict[pd.Timestamp, str]], hashes: dict[pd.Timestamp, str]
) -> None:
    (market,) = result.markets
    failures = audit(result)
    for (battery, series, check), group in failures.groupby(["battery", "market", "check"]):
        days = calendar.describe_days(calendar.as_days(group["day"]))
        changes.failures.append(
            f"{SERIES[series].name}, {battery}, {days}: failed the audit ({series}, {check}) and is withheld."
        )
    failed = set(zip(failures["battery"], failures["day"], strict=True))
    names = series_of([market])
    rows = result.daily[["day", "battery", *map(column_of, names)]].itertuples(index=False, name=None)
    for day, battery, *values in rows:
        if day not in reasons[battery]:
            continue
        changes.checked += len(values)
        if (battery, day) not in failed:
            text = day.date().isoformat()
            changes.entries += [
                Entry(battery, market, text, series, value, hashes[day], reasons[battery][day])
                for series, value in zip(names, values, strict=True)
            ]
