"""One zone's store: an SQLite file to which values are only ever appended."""

import json
import sqlite3
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, timedelta
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from revenue_index.arrays import Floats, Ints
from revenue_index.catalogue import QUOTES, SERIES
from revenue_index.errors import InputError
from revenue_index.index.price_statistics import DAY_FIGURES
from revenue_index.markets.streams import STREAMS
from revenue_index.results.database import (
    FORMAT_VERSION,
    check_format,
    check_intact,
    connected,
    create_tables,
    insert,
    is_blank,
    migrate,
    next_id,
    read_number,
    transaction,
)
from revenue_index.results.layout import Layout
from revenue_index.results.run_times import StatedRun, settle_times
from revenue_index.versions import PACKAGE_VERSION
from revenue_index.zones import ZONES, Zone

WITHDRAWN = "withdrawn: "  # starts the reason of an entry without a value
_FIRST_WITH_MARKS = 3  # that format brought the bids too
_NEXT_ID = None  # given as a row's id, it has SQLite choose the next one
_DAY_BITS = 32  # the low bits of an entry's key, which hold its day
# The columns of the table `entries`, with the types that they are read as.
_ENTRY_TYPES = {
    "id": "int64",
    "run_id": "int64",
    "definition_id": "int64",
    "eur_per_mw": "float64",
    "day": "datetime64[s]",
    "series": "object",
    "input_hash": "object",
    "reason": "object",
}
_STREAM_TYPES = {"id": "int64", "eur_per_mw": "float64", "volume_per_mw": "float64"}  # the lists of a row of `streams`
_STATISTIC_TYPES = {"prices": "object", "day": "datetime64[s]", "market": "object"} | dict.fromkeys(
    DAY_FIGURES, "float64"
)

PriceRows = list[list[float | None]]  # a day's prices, with a row for each product


@dataclass(frozen=True)
class Definition:
    """The settings and the method version under which one battery is valued in one market."""

    battery: str
    market: str
    settings: dict[str, Any]
    method_version: int


class StoreEntry(NamedTuple):
    """One value of one day, or its withdrawal."""

    battery: str
    market: str
    day: str
    series: str
    eur_per_mw: float | None  # None withdraws the value
    input_hash: str
    reason: str
    bids: tuple[int, int] | None = None  # placed and accepted


class EntryStreams(NamedTuple):
    """One stream's revenue and volume behind some entries."""

    stream: str
    entry_ids: Ints
    eur_per_mw: Floats
    volume_per_mw: Floats


class DayPrices(NamedTuple):
    """One market's prices for one day, as they were at some time."""

    market: str
    day: date
    fingerprint: str  # the number of products and a hash of their prices, such as "96:e814b0015c44a9dc"

    @property
    def products(self) -> int:
        """Return the number of products."""
        return int(self.fingerprint.partition(":")[0])


class Mark(NamedTuple):
    """Why prices were withdrawn, and what they were."""

    reason: str  # empty to reinstate them
    values: PriceRows | None = None  # None if the prices had left the folder by then


class GapCause(NamedTuple):
    """Why the prices give a market no value on a day."""

    reason: str  # empty if they would give one
    inputs_seen: int  # how many of the market's inputs had any prices for it


class Measurement(NamedTuple):
    """How a value fared against its optimum."""

    passed: bool
    rows: list[list[Any]]  # of verification.csv; none if the market has no optimum


GapCauses = dict[tuple[str, str], GapCause]  # by market and day
Measurements = dict[int, Measurement]  # by the id of the value's entry


@dataclass(frozen=True)
class Findings:
    """What the site shows beside the values, and only a run that reads the prices can find out."""

    gap_causes: GapCauses = field(default_factory=dict)
    optimum: Measurements = field(default_factory=dict)
    late: dict[str, str] = field(default_factory=dict)  # by market, the late days in words


def prices_behind(day: date, input_hash: str) -> list[DayPrices]:
    """List the prices that a day's value rests on.

    The hash has a part for each, such as "fcr:6:e814b0015c44a9dc". For the day before, it starts with "fcr-1".
    """
    inputs = []
    for part in input_hash.split():
        name, _, fingerprint = part.partition(":")
        market, _, days_before = name.partition("-")
        price_day = day - timedelta(int(days_before)) if days_before else day
        inputs.append(DayPrices(market, price_day, fingerprint))
    return inputs


class Store:
    """An open store. Get it from `open_store`."""

    def __init__(self, database: sqlite3.Connection, zone: Zone) -> None:
        self.zone = zone
        self._database = database
        # Rows never change, so each is read once.
        self._definitions: dict[int, Definition] = {}
        self._rows: pd.DataFrame | None = None
        self._entries: pd.DataFrame | None = None
        self._standing: pd.DataFrame | None = None

    @property
    def format_version(self) -> int:
        """Read the version of the store's format."""
        return read_number(self._database, "PRAGMA user_version")

    @property
    def is_outdated(self) -> bool:
        """Tell whether the store has an earlier format, which the next `append` migrates."""
        return self.format_version < FORMAT_VERSION

    def definitions(self) -> dict[int, Definition]:
        """Read every definition by its id, the oldest first."""
        last_read = max(self._definitions, default=0)
        query = "SELECT id, battery, market, settings, method_version FROM definitions WHERE id > ? ORDER BY id"
        for definition_id, battery, market, settings, method_version in self._database.execute(query, [last_read]):
            self._definitions[definition_id] = Definition(battery, market, json.loads(settings), method_version)
        return self._definitions

    def current_definitions(self) -> dict[tuple[str, str], tuple[int, Definition]]:
        """Find the newest definition for each battery and market, with its id."""
        current = {}
        for definition_id, definition in self.definitions().items():
            current[definition.battery, definition.market] = (definition_id, definition)
        return current

    def runs(self, *, newest_first: bool = False) -> Iterator[dict[str, Any]]:
        """Yield each run's details, which are read only when they are reached."""
        run_ids = [run_id for (run_id,) in self._database.execute("SELECT id FROM runs ORDER BY id")]
        if newest_first:
            run_ids.reverse()

        query = "SELECT package_version, details FROM runs WHERE id = ?"
        for run_id in run_ids:
            package_version, details = self._database.execute(query, [run_id]).fetchone()
            # Runs of format 1 do not state their format.
            yield {"format_version": 1, "package_version": package_version, **json.loads(details)}

    def entries(self) -> pd.DataFrame:
        """Read every value and withdrawal, the oldest first. Entries that replace each other share a `key`."""
        if self._entries is None:
            self._rows = self._read_rows()
            self._entries = self._with_battery_time_and_key(self._rows)
        return self._entries

    def standing(self) -> pd.DataFrame:
        """Find the newest entry for each battery, series and day."""
        if self._standing is None:
            self._standing = standing(self.entries())
        return self._standing

    def marks(self) -> dict[DayPrices, Mark]:
        """Read the prices that were withdrawn, and not reinstated since."""
        if self.format_version < _FIRST_WITH_MARKS:
            return _marks_of_format_2(self._database)

        newest = {}
        query = "SELECT market, day, fingerprint, reason, prices FROM marks ORDER BY id"
        for market, day, fingerprint, reason, values in self._database.execute(query):
            newest[DayPrices(market, date.fromisoformat(day), fingerprint)] = Mark(reason, json.loads(values))
        return {prices: mark for prices, mark in newest.items() if mark.reason}

    def bids(self) -> pd.DataFrame:
        """Read the bids placed and accepted, with the `id` of their entry."""
        has_bids = self.format_version >= _FIRST_WITH_MARKS
        rows = self._database.execute("SELECT entry_id, bids, accepted FROM bids") if has_bids else ()
        return pd.DataFrame(np.fromiter(rows, [("id", "i8"), ("bids", "i8"), ("accepted", "i8")]))

    def findings(self, entry_ids: Collection[int]) -> Findings:
        """Read the newest findings, with the measurements of these entries only. Earlier formats have none."""
        if self.is_outdated:
            return Findings()

        gap_causes = {}
        query = "SELECT market, day, reason, inputs_seen FROM gaps ORDER BY id"
        for market, day, reason, inputs_seen in self._database.execute(query):
            gap_causes[market, day] = GapCause(reason, inputs_seen)

        optimum = {}
        wanted = set(entry_ids)
        query = "SELECT entry_id, passed, figures FROM optima WHERE entry_id >= ? ORDER BY id"
        for entry_id, passed, figures in self._database.execute(query, [min(wanted, default=0)]):
            if entry_id in wanted:
                optimum[entry_id] = Measurement(bool(passed), json.loads(figures))
        return Findings(gap_causes, optimum, self._late())

    def entries_with_streams(self) -> list[int]:
        """List the ids of the entries whose streams are stored. The store must have today's format."""
        entry_ids = []
        for (listed_ids,) in self._database.execute("SELECT entry_ids FROM streams"):
            entry_ids += json.loads(listed_ids)
        return entry_ids

    def streams(self) -> pd.DataFrame:
        """Read each stream's revenue and volume, with the `id` of its entry. The store must have today's format."""
        names: list[str] = []
        columns: dict[str, list[float]] = {name: [] for name in _STREAM_TYPES}
        for stream, *lists in self._database.execute(
            "SELECT stream, entry_ids, eur_per_mw, volume_per_mw FROM streams"
        ):
            for column, listed in zip(columns.values(), lists, strict=True):
                column += json.loads(listed)
            names += [stream] * (len(columns["id"]) - len(names))

        arrays = {name: np.array(columns[name], dtype) for name, dtype in _STREAM_TYPES.items()}
        return pd.DataFrame({**arrays, "stream": pd.Categorical(names, list(STREAMS))})

    def price_statistics(self) -> pd.DataFrame:
        """Read the statistics of all prices that a value has ever rested on. The store must have today's format."""
        rows = self._database.execute(f"SELECT {', '.join(_STATISTIC_TYPES)} FROM price_statistics")
        return pd.DataFrame(np.fromiter(rows, np.dtype(list(_STATISTIC_TYPES.items()))))

    def add_measures(self, streams: Sequence[EntryStreams], statistics: pd.DataFrame) -> None:
        """Store streams, and a table like that of `price_statistics`. Without any rows, the file is untouched."""
        stream_rows = []
        for name in STREAMS:
            parts = [(part.entry_ids, part.eur_per_mw, part.volume_per_mw) for part in streams if part.stream == name]
            if parts:
                lists = [json.dumps(np.concatenate(column).tolist()) for column in zip(*parts, strict=True)]
                stream_rows.append((_NEXT_ID, name, *lists))

        statistics = statistics.assign(day=statistics["day"].dt.strftime("%Y-%m-%d"))[list(_STATISTIC_TYPES)]
        statistic_rows = [(_NEXT_ID, *row) for row in statistics.itertuples(index=False)]  # SQLite makes NaN a NULL
        if stream_rows or statistic_rows:
            with transaction(self._database):
                insert(self._database, "streams", stream_rows)
                insert(self._database, "price_statistics", statistic_rows)

    def _late(self) -> dict[str, str]:
        newest = self._database.execute("SELECT days_by_market FROM lateness ORDER BY id DESC LIMIT 1").fetchone()
        return json.loads(newest[0]) if newest else {}

    def run_times(self, next_run: datetime | None = None) -> list[datetime]:
        """List when each run took place. With `next_run`, tell it as it would be after a run at that time."""
        runs = list(self._stated_runs(self.entries()).values())
        if next_run is None:
            return settle_times(runs)
        return settle_times([*runs, StatedRun(next_run)])[: len(runs)]

    def clocks(self) -> dict[int, str]:
        """Read what each run's clock said, by the run's id, the oldest first."""
        return dict(self._database.execute("SELECT id, recorded_at FROM runs ORDER BY id"))

    def _stated_runs(self, rows: pd.DataFrame) -> dict[int, StatedRun]:
        """Read what each run's clock said, by the run's id, and find its last day among the rows of `entries`."""
        last_days = rows.groupby("run_id")["day"].max().dt.date.to_dict()
        clocks = self.clocks().items()
        return {run_id: StatedRun(datetime.fromisoformat(clock), last_days.get(run_id)) for run_id, clock in clocks}

    def _read_rows(self) -> pd.DataFrame:
        """Return all rows of the table `entries`, reading only those that are new since the last call."""
        if self._rows is None or self._rows.empty:
            return _rows_after(self._database, 0)
        new_rows = _rows_after(self._database, int(self._rows["id"].max()))
        return pd.concat([self._rows, new_rows], ignore_index=True)

    def _with_battery_time_and_key(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Add each entry's battery from its definition, its time from its run, and its key."""
        battery_by_id = {definition_id: known.battery for definition_id, known in self.definitions().items()}
        batteries = pd.Series(battery_by_id, dtype=object)
        definition_rows = batteries.index.get_indexer(rows["definition_id"])
        battery = pd.Categorical(batteries, batteries.unique()).take(definition_rows)

        runs = self._stated_runs(rows)
        run_times = pd.Series(settle_times(list(runs.values())), index=list(runs), dtype=object)
        run_rows = run_times.index.get_indexer(rows["run_id"])
        recorded_at = pd.to_datetime(run_times, utc=True).array.take(run_rows)

        # One number for a battery, a series and a day is much quicker to compare than three columns.
        battery_and_series = battery.codes.astype(np.int64) * len(SERIES) + rows["series"].cat.codes.to_numpy()
        day_number = rows["day"].to_numpy().astype("datetime64[D]").astype(np.int64)
        key = (battery_and_series << _DAY_BITS) | day_number
        return rows.assign(battery=battery, recorded_at=recorded_at, key=key)

    def append(
        self,
        moment: datetime,
        details: dict[str, Any],
        definitions: Iterable[Definition],
        entries: Iterable[StoreEntry],
        marks: Mapping[DayPrices, Mark],
        findings: Findings | None = None,
    ) -> None:
        """Store one run in one transaction. Each entry belongs to the newest definition of its battery and market."""
        self._entries = None
        self._standing = None
        with transaction(self._database):
            if self.format_version < _FIRST_WITH_MARKS:
                marks = {**self.marks(), **marks}  # those formats only implied their marks
            if self.is_outdated:
                migrate(self._database)

            run_id = self._insert_run(moment, details)
            self._insert_definitions(run_id, definitions)
            self._insert_entries(run_id, entries)
            self._insert_marks(run_id, marks)
            if findings is not None:
                self._insert_findings(findings)

    def add_findings(self, findings: Findings) -> None:
        """Store new causes and measurements, and which days are late now. If nothing is new, the file is untouched."""
        if findings.gap_causes or findings.optimum or findings.late != self._late():
            with transaction(self._database):
                self._insert_findings(findings)

    def _insert_findings(self, findings: Findings) -> None:
        gap_rows = [(_NEXT_ID, market, day, *cause) for (market, day), cause in findings.gap_causes.items()]
        insert(self._database, "gaps", gap_rows)

        optimum_rows = []
        for entry_id, measurement in findings.optimum.items():
            optimum_rows.append((_NEXT_ID, entry_id, measurement.passed, json.dumps(measurement.rows)))
        insert(self._database, "optima", optimum_rows)

        if findings.late != self._late():
            insert(self._database, "lateness", [(_NEXT_ID, json.dumps(findings.late))])

    def _insert_run(self, moment: datetime, details: dict[str, Any]) -> int:
        recorded_at = moment.astimezone(UTC).isoformat(timespec="microseconds")
        run_id = next_id(self._database, "runs")
        stamped_details = json.dumps({"format_version": FORMAT_VERSION, **details})
        insert(self._database, "runs", [(run_id, recorded_at, PACKAGE_VERSION, stamped_details)])
        return run_id

    def _insert_definitions(self, run_id: int, definitions: Iterable[Definition]) -> None:
        rows = []
        for new in definitions:
            rows.append((_NEXT_ID, run_id, new.battery, new.market, new.method_version, json.dumps(new.settings)))
        insert(self._database, "definitions", rows)

    def _insert_entries(self, run_id: int, entries: Iterable[StoreEntry]) -> None:
        current = self.current_definitions()
        entry_rows = []
        bid_rows = []
        for entry_id, entry in enumerate(entries, start=next_id(self._database, "entries")):
            definition_id, _ = current[entry.battery, entry.market]
            value = (entry.day, entry.series, entry.eur_per_mw, entry.input_hash, entry.reason)
            entry_rows.append((entry_id, run_id, definition_id, *value))
            if entry.bids:
                bid_rows.append((entry_id, *entry.bids))

        insert(self._database, "entries", entry_rows)
        insert(self._database, "bids", bid_rows)

    def _insert_marks(self, run_id: int, marks: Mapping[DayPrices, Mark]) -> None:
        rows = []
        for prices, mark in marks.items():
            values = json.dumps(mark.values)
            rows.append((_NEXT_ID, run_id, prices.market, str(prices.day), prices.fingerprint, mark.reason, values))
        insert(self._database, "marks", rows)


def standing(entries: pd.DataFrame) -> pd.DataFrame:
    """Keep the newest entry for each battery, series and day. That of a withdrawn day has no value."""
    return entries[~entries["key"].duplicated(keep="last")]


def with_values(entries: pd.DataFrame) -> pd.DataFrame:
    """Keep the entries that have a value, and drop the withdrawals."""
    return entries[entries["eur_per_mw"].notna()]


def _rows_after(database: sqlite3.Connection, last_id: int) -> pd.DataFrame:
    """Read the rows of `entries` after that id. Going through numpy takes far less memory than a list of rows."""
    query = f"SELECT {', '.join(_ENTRY_TYPES)} FROM entries WHERE id > ? ORDER BY id"
    rows = np.fromiter(database.execute(query, [last_id]), np.dtype(list(_ENTRY_TYPES.items())))
    columns = {name: pd.Series(rows[name].copy(), dtype=dtype, copy=False) for name, dtype in _ENTRY_TYPES.items()}

    codes, series_names = pd.factorize(rows["series"])
    columns["series"] = pd.Categorical.from_codes(codes, series_names).set_categories(list(SERIES))
    return pd.DataFrame(columns, copy=False)


def has_values(layout: Layout, zone: str) -> bool:
    """Tell whether the zone was ever published. A night that had nothing to publish leaves an empty store."""
    path = layout.store(zone)
    if not path.is_file():
        return False
    with connected(path) as database:
        database.execute("BEGIN")  # one view of the store, even if a run migrates it meanwhile
        if is_blank(database):
            return False
        check_format(database, path, zone)
        if read_number(database, "SELECT count(*) FROM definitions"):
            return True
        check_intact(database)  # damage can make a table look empty
        return False


def lost_store(layout: Layout, zone: str) -> InputError:
    """Make the error for a zone that has pages but no store."""
    pages = layout.folder(zone).relative_to(layout.root)
    how_to_drop = "leave it out" if zone == layout.top_zone else f"move {pages} away and leave the zone out"
    return InputError(
        "the store is missing or empty, but a site was published from it.",
        f"Restore it from a backup, or move the folder {pages} away to start a new history. "
        f"To drop the zone, {how_to_drop}.",
        code="store_lost",
        file=str(layout.store(zone)),
    )


@contextmanager
def open_store(layout: Layout, zone: str, *, create: bool = False, check_integrity: bool = True) -> Iterator[Store]:
    """Open the zone's store. Without `create` it is only read, and must have values.

    `check_integrity` reads the whole file for damage. Turn it off only if this run has checked it already.
    """
    path = layout.store(zone)
    if create and layout.is_on_site(zone) and not has_values(layout, zone):
        raise lost_store(layout, zone)

    with connected(path) as database:
        if create and is_blank(database):
            create_tables(database, zone)
        if not create:
            database.execute("BEGIN")  # one view of the store, even if a run appends meanwhile
        check_format(database, path, zone)
        if check_integrity:
            check_intact(database)
        yield Store(database, ZONES[zone])


def _marks_of_format_2(database: sqlite3.Connection) -> dict[DayPrices, Mark]:
    """Derive the marks that the entries of format 2 imply. A withdrawal's hash named the prices that had to change."""
    reinstated = "published again: on request"
    marks: dict[DayPrices, Mark] = {}
    query = "SELECT day, series, input_hash, reason FROM entries WHERE eur_per_mw IS NULL OR reason = ? ORDER BY id"
    for day, series, input_hash, reason in database.execute(query, [reinstated]):
        market = SERIES[series].name
        for prices in prices_behind(date.fromisoformat(day), input_hash):
            if reason == reinstated:
                marks.pop(prices, None)
            elif market not in QUOTES or prices.market == market:
                marks.setdefault(prices, Mark(reason))
    return marks
