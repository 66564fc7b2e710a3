"""What stored values were computed from: settings, input files, each day's prices, and versions."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from revenue_index import calendar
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
from revenue_index.prices.load import load_zone, no_prices_message
from revenue_index.prices.model import NO_DAYS, MarketPrices, Prices
from revenue_index.prices.quality import ALL_ZERO
from revenue_index.prices.read.file_rows import FileRows
from revenue_index.results.store import Definition, Store
from revenue_index.results.summary import list_publishers, public_notices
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
    counts_zero_days: bool  # as what began in format 1 does

    def prices(self, data: Data, settings: Settings | None = None) -> Prices:
        """Return the prices for computing the values again, read under the given settings or the stored ones."""
        settings = settings or self.settings
        prices = data if isinstance(data, Prices) else self._load(data, settings)
        if prices.zone != self.zone.name:
            problem = f"the result is for {self.zone.name}, but these prices are for {prices.zone}."
            raise InputError(problem, "Give its own.")
        is_denied = any(each.zeros_are_real is False for each in settings.files.values())
        return with_zero_days(prices) if self.counts_zero_days and not is_denied else prices

    def _load(self, data: str | PathLike[str] | None, settings: Settings) -> Prices:
        if data is None and self.seed is not None:
            return generate_prices(self.seed, self.zone.name)
        folder = data or self.data_folder
        if folder is None or (data is None and not Path(folder).is_dir()):
            where = f"are no longer in {folder}" if folder else "were given in Python"
            raise InputError(f"the result's prices {where}.", "Name their folder with --data.")
        prices = load_zone(Path(folder), self.zone, settings, choose_prices({*self.markets, *self.inputs}))
        if not prices.files:
            raise InputError(no_prices_message(Path(folder), list(prices.markets), self.zone))
        return prices


def input_files(prices: Prices, markets: Iterable[str]) -> dict[str, dict[str, str]]:
    """Return the hash of each of the markets' files, by market and name."""
    return {market: {file.name: file.sha256 for file in prices.files if file.market == market} for market in markets}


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
        """Return the record of a run on these prices. Of all notices, it keeps those about a market's prices."""
        read = [market for market, each in prices.markets.items() if len(each.days)]
        kept = [notice for notice in public_notices([*prices.notices, *notices]) if notice.market in read]
        folder = str(prices.folder.resolve()) if prices.folder else None
        return cls(stored_form(settings), list_publishers(prices), kept, input_files(prices, read), folder)

    @classmethod
    def latest(cls, runs_newest_first: Iterable[dict[str, Any]]) -> "RunRecord | None":
        """Return the record that holds after a store's runs, or None if there are none."""
        record = None
        for run in runs_newest_first:
            record = record.after(cls._from_json(run)) if record else cls._from_json(run)
            if run["format_version"] > 1:  # from then on, each run carries on what those before it recorded
                break
        return record

    @classmethod
    def _from_json(cls, run: dict[str, Any]) -> "RunRecord":
        if "notices" in run:
            notices, inputs = list(map(Notice.from_json, run["notices"])), run["inputs_by_market"]
        else:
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
        """Return the record with the earlier publishers, and the earlier files and notices of markets it lacks."""
        if earlier is None:
            return self
        notices = [*(notice for notice in earlier.notices if notice.market not in self.inputs), *self.notices]
        publishers = sorted({*earlier.publishers, *self.publishers})
        return replace(self, publishers=publishers, notices=notices, inputs=earlier.inputs | self.inputs)

    def shows_the_same_as(self, other: "RunRecord") -> bool:
        """Return whether the site would stay as it is, given the same values."""
        has_same_batteries = self.settings["batteries"].keys() == other.settings["batteries"].keys()
        return bool(has_same_batteries) and set(texts(self.notices)) == set(texts(other.notices))


def inputs_by_market(hashes_by_name: dict[str, str], markets: Iterable[str]) -> dict[str, dict[str, str]]:
    """Return a flat list of input files by market, which is the folder that a file lies in."""
    files = hashes_by_name.items()
    return {market: {name: digest for name, digest in files if _market_in(name) == market} for market in markets}


def notices_from_text(notes: Iterable[str]) -> list[Notice]:
    """Return notices for the notes of formats 1 and 2, which were text. Those about prices began with their place."""
    notices = []
    for note in notes:
        place, _, problem = note.partition(": ")
        code = HOURLY_MEANS if "hourly means of quarter-hour products" in note else "note"
        market = _market_in(place.partition(",")[0]) if problem else ""
        file = place if market else ""
        notices.append(Notice(code, problem if market else note, market=market, file=file, file_name=file))
    return notices


def _market_in(file_name: str) -> str:
    """Return the market of a name such as "da/2025.csv" or "NL/da/2025.csv"."""
    return next((part for part in file_name.lower().replace("\\", "/").split("/")[:2] if part in QUOTES), "")


class InputHashes:
    """Fingerprints of each day's prices. A market's prices are hashed once, however many others are valued on them."""

    def __init__(self, prices: Prices) -> None:
        self.prices = prices
        self._hashes: dict[tuple[tuple[str, int], ...], pd.Series] = {}
        self._fingerprints: dict[str, pd.Series] = {}

    def for_market(self, market: str, settings: Settings) -> pd.Series:
        """Return the input hash, as `store.prices_behind` reads it, of each day that has all the market's prices."""
        inputs = tuple(inputs_with_lags(market, settings, self.prices.bidding_zone))
        if inputs not in self._hashes:
            days, columns = priced_days(self.prices, market, settings), []
            for name, days_before in inputs:
                rows = self.prices[name].days.searchsorted(days - days_before)
                label = f"{name}-{days_before}:" if days_before else f"{name}:"
                columns.append(label + self.fingerprints(name).to_numpy()[rows])
            hashes = list(map(" ".join, zip(*columns, strict=True)))
            self._hashes[inputs] = pd.Series(hashes, days.astype("datetime64[s]"), dtype=object)
        return self._hashes[inputs]

    def fingerprints(self, market: str) -> pd.Series:
        """Return the fingerprint of the market's own prices, by day."""
        if market not in self._fingerprints:
            own = self.prices[market]
            found = [f"{count}:{digest}" for count, digest in zip(own.counts.tolist(), own.day_hashes(), strict=True)]
            self._fingerprints[market] = pd.Series(found, index=own.days.astype("datetime64[s]"), dtype=object)
        return self._fingerprints[market]


def with_zero_days(prices: Prices) -> Prices:
    """Return the prices with their wholesale days of only zeros, which had a value in format 1.

    That is as with `zeros_are_real`, except that a file with the true prices of such a day still wins.
    """
    return replace(prices, markets={name: _fill_zero_days(each) for name, each in prices.markets.items()})


def _fill_zero_days(prices: MarketPrices) -> MarketPrices:
    zero_days = np.array([day for day, reason in prices.incomplete.items() if reason == ALL_ZERO], NO_DAYS.dtype)
    if not len(zero_days):
        return prices
    added_s = calendar.quarter_grid(zero_days)[0]
    files = {"read": FileRows(prices.start_s, prices.values), "zeros": FileRows(added_s, np.zeros((len(added_s), 1)))}
    incomplete = {day: reason for day, reason in prices.incomplete.items() if reason != ALL_ZERO}
    return replace(assemble(prices.market, files, ZONES[prices.zone])[0], incomplete=incomplete)


# By battery and market, the settings in force. They name that battery alone.
SeriesSettings = dict[tuple[str, str], Settings]


def define(settings: Settings, battery: str, market: str, method_version: int | None = None) -> Definition:
    """Return just the settings that bear on this battery in this market, so that all others may change freely."""
    every = stored_form(settings)
    table, *keys = MARKETS[market].settings_path
    own = {table: {key: every[table][key] for key in keys} or every[table]}
    if plan := MARKETS[market].plans_like:
        own[plan] = _without_capture_rates(every[plan])
    shared = {"ageing": every["ageing"], "batteries": {battery: every["batteries"][battery]}}
    return Definition(battery, market, shared | own, method_version or METHOD_VERSION)


def _without_capture_rates(table: Any) -> Any:
    if not isinstance(table, dict):
        return table
    return {key: _without_capture_rates(value) for key, value in table.items() if key != "capture_rate"}


def describe_difference(old: Definition, new: Definition) -> str:
    """Return in words how two definitions differ, or "" if they mean the same."""
    if old == new:
        return ""
    # By way of Settings, so that a setting that a later release adds counts with its default.
    found = differences(define(Settings(**old.settings), old.battery, old.market).settings, new.settings)
    if old.method_version != new.method_version:
        found.insert(0, f"the method version was {old.method_version} and is {new.method_version}")
    return "; ".join(found)


def settings_in_force(store: Store, settings: Settings, markets: list[str], restate: bool) -> SeriesSettings:
    """Return the operator's settings. Where they leave `partial_trades` open, a published series keeps its own."""
    current, in_force = {} if restate else store.current_definitions(), {}
    for name, battery in settings.batteries.items():
        alone = changed(settings, batteries={name: battery})
        for market in markets:
            known = current.get((name, market))
            in_force[name, market] = _with_recorded_lots(alone, known[1]) if known else alone
    return in_force


def _with_recorded_lots(settings: Settings, definition: Definition) -> Settings:
    recorded = flatten(definition.settings)
    for series in with_stages([definition.market]):
        key = partial_trades_key(series)
        if key in recorded and not sets_partial_trades(settings, series):
            settings = _with_value(settings, key.split("."), recorded[key])
    return settings


def sets_partial_trades(settings: Settings, series: str) -> bool:
    """Return whether the operator has set `partial_trades` for the series, to either value."""
    return "partial_trades" in series_settings(settings, series).model_fields_set


def _with_value(model: Any, keys: list[str], value: object) -> Any:
    """Return a copy of nested settings in which the keys lead to the value."""
    key, *deeper = keys
    return model.model_copy(update={key: _with_value(getattr(model, key), deeper, value) if deeper else value})


def new_definitions(store: Store, in_force: SeriesSettings, restate: bool) -> list[Definition]:
    """Return the definitions that the store lacks. One that would replace another is refused without `restate`."""
    current, found = store.current_definitions(), []
    for (battery, market), settings in in_force.items():
        new, old = define(settings, battery, market), current.get((battery, market))
        difference = describe_difference(old[1], new) if old else ""
        if difference and not restate:
            raise InputError(
                f"the published history has other settings: {difference}. Nothing was changed.",
                "Put them back, publish to another folder, or add --restate to restate the history.",
            )
        if difference or not old:
            found.append(new)
    return found


def joined_settings(definitions: Iterable[Definition]) -> dict[str, Any]:
    """Return the definitions' settings in the form of one settings file. Where they disagree, the later one counts."""
    settings: dict[str, Any] = {}
    for definition in definitions:
        # A battery is replaced whole, since it may have lost its connection.
        batteries = settings.get("batteries", {}) | definition.settings["batteries"]
        settings = _merged(settings, definition.settings) | {"batteries": batteries}
    return settings


def _merged(old: Any, new: Any) -> Any:
    """Return nested tables with the keys of both, and the new values."""
    if not (isinstance(old, dict) and isinstance(new, dict)):
        return new
    return old | {key: _merged(old.get(key), value) for key, value in new.items()}


def newest_definitions(store: Store) -> list[Definition]:
    """Return one definition for each battery and market, in the order in which they were stored."""
    return [definition for _, definition in sorted(store.current_definitions().values(), key=lambda pair: pair[0])]
