"""What stored values were computed from: settings, input files, each day's prices, and versions."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from revenue_index import calendar
from revenue_index.arrays import Days
from revenue_index.catalogue import MARKETS, QUOTES, choose_prices, with_stages
from revenue_index.config import Settings
from revenue_index.config.base import differences, flatten
from revenue_index.config.settings import changed, inputs_with_lags, series_settings, stored_form
from revenue_index.errors import InputError
from revenue_index.index.full_lots import partial_trades_key
from revenue_index.markets.valuation import priced_days
from revenue_index.notices import Notice, texts
from revenue_index.prices.assemble import HOURLY_MEANS, assemble
from revenue_index.prices.generated import generate_prices
from revenue_index.prices.load import load_zone, no_prices_notice
from revenue_index.prices.model import NO_DAYS, MarketPrices, Prices
from revenue_index.prices.publishers import list_publishers
from revenue_index.prices.quality import ALL_ZERO
from revenue_index.prices.read.file_rows import FileRows
from revenue_index.results.store import Definition, Store
from revenue_index.results.summary import public_notices
from revenue_index.versions import METHOD_VERSION, PACKAGE_VERSION
from revenue_index.zones import ZONES, Zone

Data = Prices | str | PathLike[str] | None  # the prices or their folder; None for where they were


@dataclass(frozen=True)
class Provenance:
    """The settings, input files and versions from which a zone's stored values were computed."""

    zone: Zone
    settings: Settings
    markets: list[str]
    inputs: dict[str, dict[str, str]]  # for each market whose prices the values rest on, its files' hashes by name
    data_folder: str | None
    seed: int | None
    package_version: str
    method_versions: set[int]
    counts_zero_days: bool  # True for what was first stored in format 1, which valued days of only zeros

    def prices(self, data: Data, settings: Settings | None = None) -> Prices:
        """Get the prices for computing the values again, read under the given settings or the stored ones."""
        settings = settings or self.settings
        prices = data if isinstance(data, Prices) else self._load(data, settings)
        if prices.zone != self.zone.name:
            problem = f"the result is for {self.zone.name}, but these prices are for {prices.zone}."
            raise InputError(problem, "Give its own.", code="prices_of_other_zone")

        zeros_are_denied = any(file.zeros_are_real is False for file in settings.files.values())
        if self.counts_zero_days and not zeros_are_denied:
            return with_zero_days(prices)
        return prices

    def _load(self, data: str | PathLike[str] | None, settings: Settings) -> Prices:
        if data is None and self.seed is not None:
            return generate_prices(self.seed, self.zone.name)

        folder = Path(data) if data else self._recorded_folder()
        prices = load_zone(folder, self.zone, settings, choose_prices({*self.markets, *self.inputs}))
        if not prices.files:
            raise InputError(no_prices_notice(folder, list(prices.markets), self.zone))
        return prices

    def _recorded_folder(self) -> Path:
        """Return the folder that the prices were read from, if it is still there."""
        if self.data_folder and Path(self.data_folder).is_dir():
            return Path(self.data_folder)
        where = f"are no longer in {self.data_folder}" if self.data_folder else "were given in Python"
        raise InputError(f"the result's prices {where}.", "Name their folder with --data.", code="data_folder_unknown")


def input_files(prices: Prices, markets: Iterable[str]) -> dict[str, dict[str, str]]:
    """List the hash of each of the markets' files, by market and name."""
    hashes = {}
    for market in markets:
        hashes[market] = {file.name: file.sha256 for file in prices.files if file.market == market}
    return hashes


@dataclass(frozen=True)
class RunRecord:
    """What a run of `publish` stores beside its values."""

    settings: dict[str, Any]
    publishers: list[str]
    notices: list[Notice]
    inputs: dict[str, dict[str, str]]  # for each market that had prices, its files' hashes by name
    data_folder: str | None
    package_version: str = PACKAGE_VERSION

    @classmethod
    def from_prices(cls, prices: Prices, settings: Settings, notices: Iterable[Notice]) -> "RunRecord":
        """Record a run on these prices. Of all notices, only those about a market's prices are kept."""
        priced_markets = [market for market, market_prices in prices.markets.items() if len(market_prices.days)]
        public = public_notices([*prices.notices, *notices])
        return cls(
            settings=stored_form(settings),
            publishers=list_publishers(prices.files),
            notices=[notice for notice in public if notice.market in priced_markets],
            inputs=input_files(prices, priced_markets),
            data_folder=str(prices.folder.resolve()) if prices.folder else None,
        )

    @classmethod
    def latest(cls, runs_newest_first: Iterable[dict[str, Any]]) -> "RunRecord | None":
        """Read the record that holds after a store's runs, or return None if there are none."""
        record = None
        for run in runs_newest_first:
            earlier = cls._from_json(run)
            record = earlier if record is None else record.after(earlier)
            if run["format_version"] > 1:  # from then on, each run carries on what those before it recorded
                break
        return record

    @classmethod
    def _from_json(cls, run: dict[str, Any]) -> "RunRecord":
        if "notices" in run:
            notices = [Notice.from_json(notice) for notice in run["notices"]]
            inputs = run["inputs_by_market"]
        else:  # formats 1 and 2 kept notes as text, and one flat list of files
            notices = [notice for notice in notices_from_text(run["notes"]) if notice.market in run["read"]]
            inputs = inputs_by_market(run["inputs"], run["read"])
        return cls(run["settings"], run["publishers"], notices, inputs, run["data_folder"], run["package_version"])

    def to_json(self) -> dict[str, Any]:
        """Return the details that the store keeps of the run."""
        return {
            "settings": self.settings,
            "publishers": self.publishers,
            "notices": [notice.to_json() for notice in self.notices],
            "inputs_by_market": self.inputs,
            "data_folder": self.data_folder,
        }

    def after(self, earlier: "RunRecord | None") -> "RunRecord":
        """Carry on the earlier record's publishers, and its files and notices of the markets that this one lacks."""
        if earlier is None:
            return self

        carried_notices = [notice for notice in earlier.notices if notice.market not in self.inputs]
        return replace(
            self,
            publishers=sorted({*earlier.publishers, *self.publishers}),
            notices=[*carried_notices, *self.notices],
            inputs=earlier.inputs | self.inputs,
        )

    def shows_the_same_as(self, other: "RunRecord") -> bool:
        """Tell whether the site would stay as it is, given the same values."""
        has_same_batteries = set(self.settings["batteries"]) == set(other.settings["batteries"])
        has_same_notes = set(texts(self.notices)) == set(texts(other.notices))
        return has_same_batteries and has_same_notes


def inputs_by_market(hashes_by_name: dict[str, str], markets: Iterable[str]) -> dict[str, dict[str, str]]:
    """Group a flat list of input files by market, which is the folder that a file lies in."""
    hashes = {}
    for market in markets:
        hashes[market] = {name: digest for name, digest in hashes_by_name.items() if _market_in(name) == market}
    return hashes


def notices_from_text(notes: Iterable[str]) -> list[Notice]:
    """Turn the notes of formats 1 and 2 into notices. They were stored as text alone, so only their text can tell."""
    return [_notice_from_text(note) for note in notes]


def _notice_from_text(note: str) -> Notice:
    code = HOURLY_MEANS if "hourly means of quarter-hour products" in note else "note"

    # A note about prices began with its file or its market, as in "da, 2025-01-31: ...".
    place, _, problem = note.partition(": ")
    file_or_market, _, _ = place.partition(",")
    market = _market_in(file_or_market)
    if market and problem:
        return Notice(code, problem, market=market, file=place, file_name=place)
    return Notice(code, note)


def _market_in(file_name: str) -> str:
    """Find the market in a name such as "da/2025.csv" or "NL/da/2025.csv", or return "" if it has none."""
    parts = file_name.lower().replace("\\", "/").split("/")
    return next((part for part in parts[:2] if part in QUOTES), "")


class InputHashes:
    """Fingerprints of each day's prices. A market's prices are hashed once, however many others are valued on them."""

    def __init__(self, prices: Prices) -> None:
        self.prices = prices
        self._hashes: dict[tuple[tuple[str, int], ...], pd.Series] = {}
        self._fingerprints: dict[str, pd.Series] = {}

    def for_market(self, market: str, settings: Settings) -> pd.Series:
        """Give the input hash, as `store.prices_behind` reads it, of each day that has all the market's prices."""
        inputs = tuple(inputs_with_lags(market, settings, self.prices.bidding_zone))
        if inputs not in self._hashes:
            days = priced_days(self.prices, market, settings)
            parts_by_input = [self._hash_parts(name, days_before, days) for name, days_before in inputs]
            hashes = [" ".join(parts) for parts in zip(*parts_by_input, strict=True)]
            self._hashes[inputs] = _by_day(hashes, days)
        return self._hashes[inputs]

    def _hash_parts(self, market: str, days_before: int, days: Days) -> list[str]:
        """Give one input's part of each day's hash."""
        label = f"{market}-{days_before}" if days_before else market
        rows = self.prices[market].days.searchsorted(days - days_before)
        return [f"{label}:{fingerprint}" for fingerprint in self.fingerprints(market).to_numpy()[rows]]

    def fingerprints(self, market: str) -> pd.Series:
        """Give the fingerprint of the market's own prices, by day."""
        if market not in self._fingerprints:
            prices = self.prices[market]
            counts_and_hashes = zip(prices.counts.tolist(), prices.day_hashes(), strict=True)
            fingerprints = [f"{count}:{digest}" for count, digest in counts_and_hashes]
            self._fingerprints[market] = _by_day(fingerprints, prices.days)
        return self._fingerprints[market]


def _by_day(hashes: list[str], days: Days) -> pd.Series:
    return pd.Series(hashes, index=days.astype("datetime64[s]"), dtype=object)


def with_zero_days(prices: Prices) -> Prices:
    """Put back the wholesale days of only zeros, which had a value in format 1.

    That is as with `zeros_are_real`, except that a file with the true prices of such a day still wins.
    """
    markets = {market: _fill_zero_days(market_prices) for market, market_prices in prices.markets.items()}
    return replace(prices, markets=markets)


def _fill_zero_days(prices: MarketPrices) -> MarketPrices:
    zero_days = np.array([day for day, reason in prices.incomplete.items() if reason == ALL_ZERO], NO_DAYS.dtype)
    if not len(zero_days):
        return prices

    zero_starts_s = calendar.quarter_grid(zero_days)[0]
    files = {
        "read": FileRows(prices.start_s, prices.values),
        "zeros": FileRows(zero_starts_s, np.zeros((len(zero_starts_s), 1))),
    }
    filled = assemble(prices.market, files, ZONES[prices.zone])[0]
    still_incomplete = {day: reason for day, reason in prices.incomplete.items() if reason != ALL_ZERO}
    return replace(filled, incomplete=still_incomplete)


# By battery and market, the settings in force. They name that battery alone.
SeriesSettings = dict[tuple[str, str], Settings]


def define(settings: Settings, battery: str, market: str, method_version: int | None = None) -> Definition:
    """Pick just the settings that bear on this battery in this market, so that all others may change freely."""
    tables = stored_form(settings)
    picked = {"ageing": tables["ageing"], "batteries": {battery: tables["batteries"][battery]}}

    table, *keys = MARKETS[market].settings_path
    picked[table] = {key: tables[table][key] for key in keys} if keys else tables[table]

    # A backtest plans like another market, but it ignores some of that market's settings.
    planned_market = MARKETS[market].plans_like
    if planned_market:
        picked[planned_market] = _as_a_backtest_sees(tables[planned_market])
    return Definition(battery, market, picked, method_version or METHOD_VERSION)


def _as_a_backtest_sees(table: Any) -> Any:
    """Drop the settings that a backtest ignores, at any depth."""
    if not isinstance(table, dict):
        return table
    return {
        key: _as_a_backtest_sees(value) for key, value in table.items() if key not in ("capture_rate", "directions")
    }


def describe_difference(old: Definition, new: Definition) -> str:
    """Say in words how two definitions differ, or return "" if they mean the same."""
    if old == new:
        return ""

    # By way of Settings, so that a setting that a later release adds counts with its default.
    old_with_defaults = define(Settings(**old.settings), old.battery, old.market)
    phrases = differences(old_with_defaults.settings, new.settings)
    if old.method_version != new.method_version:
        phrases.insert(0, f"the method version was {old.method_version} and is {new.method_version}")
    return "; ".join(phrases)


def settings_in_force(store: Store, settings: Settings, markets: list[str], restate: bool) -> SeriesSettings:
    """Work out the settings for each battery and market.

    They are the operator's. But where those leave `partial_trades` open, a published series keeps its own, unless it
    is being restated.
    """
    published = store.current_definitions()
    in_force = {}
    for name, battery in settings.batteries.items():
        for_battery = changed(settings, batteries={name: battery})
        for market in markets:
            if (name, market) in published and not restate:
                _, definition = published[name, market]
                in_force[name, market] = _with_recorded_lots(for_battery, definition)
            else:
                in_force[name, market] = for_battery
    return in_force


def _with_recorded_lots(settings: Settings, definition: Definition) -> Settings:
    """Take `partial_trades` from the definition wherever the settings leave it open."""
    recorded = flatten(definition.settings)
    for series in with_stages([definition.market]):
        key = partial_trades_key(series)
        if key in recorded and not sets_partial_trades(settings, series):
            settings = _with_value(settings, key.split("."), recorded[key])
    return settings


def sets_partial_trades(settings: Settings, series: str) -> bool:
    """Tell whether the operator has set `partial_trades` for the series, to either value."""
    return "partial_trades" in series_settings(settings, series).model_fields_set


def _with_value(model: Any, keys: list[str], value: object) -> Any:
    """Copy nested settings, with the value at the place that the keys lead to."""
    key, *deeper_keys = keys
    if deeper_keys:
        value = _with_value(getattr(model, key), deeper_keys, value)
    return model.model_copy(update={key: value})


def new_definitions(store: Store, in_force: SeriesSettings, restate: bool) -> list[Definition]:
    """Find the definitions that the store lacks. One that would replace another is refused without `restate`."""
    published = store.current_definitions()
    lacking = []
    for (battery, market), settings in in_force.items():
        wanted = define(settings, battery, market)
        if (battery, market) not in published:
            lacking.append(wanted)
            continue

        _, current = published[battery, market]
        difference = describe_difference(current, wanted)
        if difference and not restate:
            raise InputError(
                f"the published history has other settings: {difference}. Nothing was changed.",
                "Put them back, publish to another folder, or add --restate to restate the history.",
                code="settings_changed",
            )
        if difference:
            lacking.append(wanted)
    return lacking


def joined_settings(definitions: Iterable[Definition]) -> dict[str, Any]:
    """Join the definitions' settings into the form of one settings file. Where they disagree, the later one counts."""
    settings: dict[str, Any] = {}
    for definition in definitions:
        # A battery is replaced whole, since it may have lost its connection.
        batteries = settings.get("batteries", {}) | definition.settings["batteries"]
        settings = _merged(settings, definition.settings) | {"batteries": batteries}
    return settings


def _merged(old: Any, new: Any) -> Any:
    """Merge nested tables. The result has the keys of both, and the new values."""
    if not (isinstance(old, dict) and isinstance(new, dict)):
        return new
    return old | {key: _merged(old.get(key), value) for key, value in new.items()}


def newest_definitions(store: Store) -> list[Definition]:
    """List one definition for each battery and market, in the order in which they were stored."""
    by_id = dict(store.current_definitions().values())
    return [by_id[definition_id] for definition_id in sorted(by_id)]
