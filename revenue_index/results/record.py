"""What a run records beside its values: its settings, and where the prices came from."""

import re
from collections.abc import Iterable
from typing import Any

from revenue_index.catalogue import QUOTES
from revenue_index.config import Settings
from revenue_index.config.settings import stored_form
from revenue_index.notices import Notice, texts
from revenue_index.prices.model import Prices
from revenue_index.results.folder import inputs_of_prices
from revenue_index.results.store import Store
from revenue_index.results.summary import public_notices, publishers_of

Record = dict[str, Any]


def market_of(text: str) -> str:
    """Of an input file's name or a note, both of which start with it, or with a zone's folder and then it."""
    return next((part for part in re.split(r"[/\\,]", text.lower())[:2] if part in QUOTES), "")


def latest_record(store: Store) -> Record:
    """The last run's, with the publishers of all runs, and each market's files and notes from when it was last read."""
    runs = []
    for run in store.runs(newest_first=True):
        runs.append(run)
        if run["format_version"] > 1:  # it carries on what those before it recorded
            break
    return _joined(runs) if runs else {}


def new_record(store: Store, settings: Settings, prices: Prices, warnings: Iterable[Notice]) -> Record:
    tonight = {
        "settings": stored_form(settings),
        "publishers": publishers_of(prices),
        "notes": list(texts(public_notices([*prices.notices, *warnings]))),
        "read": [market for market, each in prices.markets.items() if len(each.days)],
        **inputs_of_prices(prices),
    }
    before = latest_record(store)
    return _joined([tonight, before] if before else [tonight])


def _joined(newest_first: list[Record]) -> Record:
    last_read = {market: run for run in reversed(newest_first) for market in run["read"]}
    inputs: dict[str, str] = {}
    notes: list[str] = []
    for market, run in last_read.items():
        inputs |= {name: digest for name, digest in run["inputs"].items() if market_of(name) == market}
        notes += [note for note in run["notes"] if market_of(note) == market]
    publishers = sorted({name for run in newest_first for name in run["publishers"]})
    return newest_first[0] | {"read": list(last_read), "inputs": inputs, "notes": notes, "publishers": publishers}


def shows_otherwise(before: Record, record: Record) -> bool:
    """Whether the site would change, even without a new value."""
    has_other_batteries = before["settings"]["batteries"].keys() != record["settings"]["batteries"].keys()
    return bool(has_other_batteries) or set(before["notes"]) != set(record["notes"])


def ended_batteries(store: Store, record: Record) -> list[str]:
    """Those that were published, but that the last run left out."""
    published = dict.fromkeys(battery for battery, _ in store.current_definitions())
    return [name for name in published if name not in record["settings"]["batteries"]]
