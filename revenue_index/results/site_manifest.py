"""A site's manifest.json: what a reader needs to recompute the values, without any price, path or private setting."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from revenue_index import calendar
from revenue_index.arrays import Days
from revenue_index.catalogue import MARKETS, SERIES
from revenue_index.output import json_bytes
from revenue_index.results.layout import DAILY, LONG_TABLE, MANIFEST, MONTHLY, SITE_KIND, YEARLY, ZONE_TABLE, Layout
from revenue_index.results.store import DayPrices, Definition, Store, prices_behind, with_values
from revenue_index.versions import PACKAGE_VERSION

FORMAT_VERSION = 4  # sites had none before, but a release that knows only results must refuse it as too new
ZONE_FILES = (MANIFEST, DAILY, MONTHLY, YEARLY)  # what a check needs of each zone

Fingerprints = dict[str, dict[str, str]]  # by market and day


@dataclass(frozen=True, eq=False)
class Origins:
    """What each of a zone's published values was computed from."""

    definitions: dict[int, Definition]  # by id
    values: pd.DataFrame  # `definition_id`, `series`, `day` and `input_hash`

    @classmethod
    def from_store(cls, store: Store) -> "Origins":
        """Read the origins of the values that stand."""
        values = with_values(store.standing())[["definition_id", "series", "day", "input_hash"]]
        in_use = sorted(values["definition_id"].unique().tolist())
        definitions = store.definitions()
        return cls({definition_id: definitions[definition_id] for definition_id in in_use}, values)

    def first_and_last_prices(self) -> list[DayPrices]:
        """List the prices behind each definition's first and last value. They span all the markets and days in use."""
        days = self.values.groupby("definition_id")["day"]
        ends = self.values.loc[[*days.idxmin(), *days.idxmax()]]

        prices = []
        for day, input_hash in zip(calendar.as_days(ends["day"]).tolist(), ends["input_hash"], strict=True):
            prices += prices_behind(day, input_hash)
        return prices


@dataclass(frozen=True)
class PublishedSeries:
    """One battery in one market, on the days that stand under the same settings and method version."""

    battery: str
    market: str
    method_version: int
    settings: dict[str, Any]
    columns: list[str]  # the market and its stages
    days: list[tuple[date, date]]  # the first and the last day of each run of days with a value
    inputs: list[tuple[str, int]]  # the prices that a value rests on, each with 0 for its day or 1 for the day before
    # By a value's day, a fingerprint for each input. Only where they are not those of `SiteManifest.prices`.
    other_prices: dict[str, list[str]] = field(default_factory=dict)

    def all_days(self) -> Days:
        """List every day that has a value."""
        runs = [calendar.day_range(calendar.to_day(first), calendar.to_day(last)) for first, last in self.days]
        return np.unique(np.concatenate(runs))


@dataclass(frozen=True)
class SiteManifest:
    """The content of manifest.json, in the top folder of a site or in a zone's."""

    package_version: str
    zone: str | None  # whose tables lie beside it
    zones: list[str]  # all that lie in this folder or below it
    files: list[str]  # what a check of them all needs
    ended: dict[str, str]  # the batteries that are no longer published, with their last day
    series: list[PublishedSeries]
    prices: Fingerprints


def files_to_check(zone: str | None, zones: Sequence[str], written: Collection[str]) -> list[str]:
    """List the files that a check needs. `zone` lies in the folder itself, to which the `written` files belong."""
    layout = Layout(Path(), zone)
    names = [MANIFEST, *(name for name in (ZONE_TABLE, LONG_TABLE) if name in written)]
    for name in zones:
        names += [layout.link(name) + file for file in ZONE_FILES]
    return list(dict.fromkeys(names))


def manifest_bytes(
    zone: str | None, zones: Sequence[str], files: list[str], origins: Origins | None, ended: dict[str, str]
) -> bytes:
    """Write the manifest of a folder that holds these zones. The origins and the ended batteries are `zone`'s."""
    series: list[dict[str, Any]] = []
    prices: Fingerprints = {}
    if origins is not None:
        totals = origins.values[origins.values["series"].isin(MARKETS)]
        prices = _usual_fingerprints(totals)
        series = list(_describe_series(origins, prices))

    content = {
        "kind": SITE_KIND,
        "format_version": FORMAT_VERSION,
        "package_version": PACKAGE_VERSION,
        "zone": zone,
        "zones": list(zones),
        "files": files,
        "ended": ended,
        "series": series,
        "prices": prices,
    }
    return json_bytes(content)


def _usual_fingerprints(totals: pd.DataFrame) -> Fingerprints:
    """Find the fingerprint on which most values rest, for each market's prices of each day."""
    counts = totals.groupby(["day", "input_hash"]).size().reset_index(name="values")
    days = calendar.as_days(counts["day"]).tolist()

    votes: dict[tuple[str, date], Counter[str]] = defaultdict(Counter)
    for day, input_hash, value_count in zip(days, counts["input_hash"], counts["values"], strict=True):
        for prices in prices_behind(day, input_hash):
            votes[prices.market, prices.day][prices.fingerprint] += value_count

    fingerprints: Fingerprints = defaultdict(dict)
    for (market, day), counter in sorted(votes.items()):
        fingerprints[market][str(day)] = max(counter, key=counter.__getitem__)
    return dict(fingerprints)


def _describe_series(origins: Origins, usual: Fingerprints) -> Iterator[dict[str, Any]]:
    """Describe each definition's values, with the fields of `PublishedSeries`."""
    unusual_by_origin: dict[tuple[date, str], list[str]] = {}  # batteries share their hashes, so each is read once

    for definition_id, definition in origins.definitions.items():
        values = origins.values[origins.values["definition_id"] == definition_id]
        totals = values[values["series"] == definition.market].sort_values("day")
        days = calendar.as_days(totals["day"])
        hashes_by_day = dict(zip(days.tolist(), totals["input_hash"].tolist(), strict=True))

        other_prices = {}
        for day, input_hash in hashes_by_day.items():
            if (day, input_hash) not in unusual_by_origin:
                unusual_by_origin[day, input_hash] = _fingerprints_if_unusual(day, input_hash, usual)
            if unusual_by_origin[day, input_hash]:
                other_prices[str(day)] = unusual_by_origin[day, input_hash]

        first_day = min(hashes_by_day)
        inputs = prices_behind(first_day, hashes_by_day[first_day])
        stored_series = set(values["series"].unique())
        yield {
            "battery": definition.battery,
            "market": definition.market,
            "method_version": definition.method_version,
            "settings": definition.settings,
            "columns": [name for name in SERIES if name in stored_series],
            "days": [[str(run[0]), str(run[-1])] for run in calendar.consecutive_runs(days)],
            "inputs": [[prices.market, (first_day - prices.day).days] for prices in inputs],
            "other_prices": other_prices,
        }


def _fingerprints_if_unusual(day: date, input_hash: str, usual: Fingerprints) -> list[str]:
    """List the fingerprints behind a value, unless all of them are the usual ones."""
    inputs = prices_behind(day, input_hash)
    if all(usual[prices.market][str(prices.day)] == prices.fingerprint for prices in inputs):
        return []
    return [prices.fingerprint for prices in inputs]
