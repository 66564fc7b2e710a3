"""Result folders: writing one whole, and reading it back, also after a spreadsheet has saved its tables again."""

import hashlib
import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
import pandas as pd

from revenue_index import calendar
from revenue_index.arrays import Days
from revenue_index.calendar import DayLike
from revenue_index.catalogue import Markets, choose_markets, column_name, with_stages
from revenue_index.config import Settings
from revenue_index.config.settings import required_inputs
from revenue_index.errors import InputError, expect
from revenue_index.index.compute import compute
from revenue_index.index.result import Result
from revenue_index.notices import Notice, texts
from revenue_index.output import DECIMALS, csv_bytes, json_bytes, unguard_text, write_files
from revenue_index.prices.model import Prices
from revenue_index.prices.read.file import about_file
from revenue_index.results.layout import (
    BIDS,
    DAILY,
    GAPS,
    MANIFEST,
    PRICE_STATISTICS,
    RELEASED_ZONE,
    STREAMS_TABLE,
    TABLES,
    VERIFICATION,
    ZONE_TABLE,
    check_is_no_site,
    derived_files,
    has_zone_table,
    newer_format,
    old_page_files,
)
from revenue_index.results.month_tables import MONTH_END, MONTH_TABLES, month_tables
from revenue_index.results.provenance import Data, Provenance, inputs_by_market, notices_from_text
from revenue_index.results.summary import ZoneSummary
from revenue_index.text import decode, read_bytes
from revenue_index.versions import METHOD_VERSION, PACKAGE_VERSION
from revenue_index.zones import ZONES, zone_named

if TYPE_CHECKING:
    from revenue_index.prices.read.cells import Sheet

# Version 4 has hashes of more tables, and its notices have fields that earlier releases would silently drop.
# Version 3 says whether the values are exact, and keeps the warnings as data too.
# Version 2 names the zone. Version 1 counted a wholesale day of only zeros as priced.
FORMAT_VERSION = 4
_REMEDY = "Restore it, or write the result again with `revenue-index run`."
_MISSING_IN_HASH = -(2.0**62)  # stands for a missing value, and is far from any real one
_BID_COUNTS = ["bids", "accepted"]
_FIRST_CELL = re.compile(r'^"?([\w-]+)', re.MULTILINE)
_FIRST_HEADING = re.compile(r'(?:[a-z_]+|"[a-z_]+")(?P<separator>[,;\t|])')
_Fields = TypeVar("_Fields")


def write_result(result: Result, folder: str | PathLike[str], *, extra: Mapping[str, bytes] | None = None) -> None:
    """Write the result folder, whole or not at all.

    Reports and verifications of a different earlier result are removed, and so is a table of zones.
    Other files are left alone.

    Parameters
    ----------
    result : Result
        From `compute`.
    folder : path
        Where to write the tables and the manifest. It is made if it is missing.
    extra : mapping, optional
        The bytes of more files to write with them, by name.

    Examples
    --------
    >>> ri.write_result(ri.compute(ri.generate_prices(), "2h2c", "fcr"), "results/fcr")
    >>> sorted(path.name for path in Path("results/fcr").iterdir())
    ['daily.csv', 'gaps.csv', 'manifest.json', 'monthly.csv', 'price_statistics.csv', 'streams.csv', 'yearly.csv']
    """
    expect(result, Result, "compute(prices)")
    folder = Path(folder)
    extra = extra or {}
    summary = ZoneSummary.from_result(result)
    check_is_no_site(folder)

    manifest = json_bytes(_describe(result, summary))
    outdated = _outdated_files(folder, manifest, writes_page="index.html" in extra)
    # The manifest goes last: its hash of the values exposes a swap that a power cut interrupted.
    files = {**table_files(summary), **extra, MANIFEST: manifest}
    write_files(folder, files, remove=outdated)


def _outdated_files(folder: Path, manifest: bytes, writes_page: bool) -> list[str]:
    """List the files that a result with this manifest makes outdated. Refuse to replace another program's manifest."""
    earlier = _read_if_there(folder / MANIFEST)
    if earlier is not None and not _is_our_manifest(earlier):
        raise InputError(
            "this is another program's file.",
            "Choose another output folder.",
            code="foreign_manifest",
            file=str(folder / MANIFEST),
        )

    zone_table = [ZONE_TABLE] if has_zone_table(folder) else []
    holds_a_result = earlier is not None or bool(zone_table)
    if holds_a_result and earlier != manifest:
        return [*derived_files(folder), *zone_table]
    if writes_page:
        return [*old_page_files(folder), *zone_table]
    return []


def _read_if_there(path: Path) -> bytes | None:
    return path.read_bytes() if path.is_file() else None


def _is_our_manifest(content: bytes | None) -> bool:
    """Check whether this program wrote the manifest, even if it has been damaged since."""
    return content is not None and b"method_version" in content


def write_zone_table(table: pd.DataFrame, folder: Path, generated: bool = False, exact: bool = False) -> None:
    """Write zones.csv in place of any earlier result in the folder, once the zones' own folders are written."""
    holds_a_result = has_zone_table(folder) or _is_our_manifest(_read_if_there(folder / MANIFEST))
    outdated = [MANIFEST, *TABLES, *derived_files(folder)] if holds_a_result else []
    write_files(folder, {ZONE_TABLE: csv_bytes(table, generated, exact)}, remove=outdated)


def table_files(summary: ZoneSummary) -> dict[str, bytes]:
    """Render the zone's CSV tables, by their file names."""
    tables = dict(zip(TABLES, (summary.daily, summary.monthly, summary.yearly, summary.gaps), strict=True))
    if summary.bids is not None and len(summary.bids):
        tables[BIDS] = summary.bids
    tables |= month_tables(summary)
    return {name: csv_bytes(table, summary.generated, summary.exact) for name, table in tables.items()}


def values_hash(daily: pd.DataFrame) -> str:
    """Hash the values to the decimals that are written, so that saving the table in another form keeps the hash."""
    return _numbers_hash(daily.drop(columns=["day", "battery"]))


def month_table_hashes(summary: ZoneSummary) -> dict[str, str]:
    """Hash the summary's streams and price statistics, by the names of their files."""
    return {name: _month_table_hash(name, table) for name, table in month_tables(summary).items()}


def _month_table_hash(name: str, table: pd.DataFrame) -> str:
    form = MONTH_TABLES[name]
    return _rows_hash(table, form.keys, form.numbers, MONTH_END)


def _bids_hash(bids: pd.DataFrame) -> str:
    return _rows_hash(bids, ["battery"], _BID_COUNTS, "day")


def _rows_hash(table: pd.DataFrame, text_columns: list[str], number_columns: list[str], day_column: str) -> str:
    """Hash the numbers with the days and the names that they belong to, however a user has sorted the rows."""
    rows = table.astype(dict.fromkeys(text_columns, str)).sort_values([day_column, *text_columns])
    days = calendar.as_days(rows[day_column]).astype(np.int64).tolist()
    names = [rows[column].tolist() for column in text_columns]
    content = json.dumps([days, names, _numbers_hash(rows[number_columns])])
    return hashlib.sha256(content.encode()).hexdigest()


def _numbers_hash(numbers: pd.DataFrame) -> str:
    values = numbers.to_numpy(dtype=float)
    scaled = np.rint(values.round(DECIMALS) * 10**DECIMALS)
    integers = np.nan_to_num(scaled, nan=_MISSING_IN_HASH).astype("<i8")
    return hashlib.sha256(integers.tobytes(order="C")).hexdigest()


def _origin(prices: Prices) -> str:
    """Say where the prices came from, in the manifest's words."""
    if prices.generated:
        return "generated"
    return "files" if prices.folder else "python"


def _describe(result: Result, summary: ZoneSummary) -> dict[str, Any]:
    """Build the content of the result's manifest."""
    prices = result.used_prices
    return {
        "format_version": FORMAT_VERSION,
        "package_version": PACKAGE_VERSION,
        "method_version": METHOD_VERSION,
        "first_day": str(result.days[0]),
        "last_day": str(result.days[-1]),
        "markets": list(result.markets),
        "batteries": list(result.settings.batteries),
        "settings": summary.settings,
        "prices": _origin(prices),
        "seed": prices.seed,
        "data_folder": str(prices.folder.resolve()) if prices.folder else None,
        "inputs": {file.name: file.sha256 for file in prices.files},
        "publishers": summary.publishers,
        "warnings": texts(summary.notices),
        "values_sha256": values_hash(result.daily),
        "zone": prices.zone,
        "exact": summary.exact,
        "notices": [notice.to_json() for notice in summary.notices],
        "month_tables_sha256": month_table_hashes(summary),
        "bids_sha256": _bids_hash(result.bids),
    }


@dataclass(frozen=True)
class Manifest:
    """The content of manifest.json. The defaults are for earlier formats."""

    format_version: int
    package_version: str
    method_version: int
    first_day: date
    last_day: date
    markets: list[str]
    batteries: list[str]
    settings: dict[str, Any]
    prices: str
    seed: int | None
    data_folder: str | None
    inputs: dict[str, str]
    publishers: list[str]
    warnings: list[str]
    values_sha256: str
    zone: str = RELEASED_ZONE
    exact: bool = False
    notices: list[Notice] | None = None
    month_tables_sha256: dict[str, str] | None = None
    bids_sha256: str | None = None


@dataclass(frozen=True)
class ResultFolder:
    """One zone's result, as `write_result` wrote it."""

    path: Path

    @cached_property
    def manifest(self) -> Manifest:
        """Read and check its manifest."""
        path = self.path / MANIFEST
        if not path.is_file():
            raise InputError(
                f"this is no result folder, as it has no {MANIFEST}.",
                "Name one that `run` wrote.",
                code="no_result_folder",
                file=str(self.path),
            )
        return read_manifest(path, Manifest, FORMAT_VERSION, _REMEDY)

    @property
    def zone(self) -> str:
        """Return the checked name of its zone."""
        name = self.manifest.zone
        with about_file(self.path / MANIFEST):
            return zone_named(name).name

    @property
    def days(self) -> Days:
        """List every day of its span."""
        manifest = self.manifest
        with about_file(self.path / MANIFEST):
            return calendar.day_range(calendar.to_day(manifest.first_day), calendar.to_day(manifest.last_day))

    def daily(self) -> pd.DataFrame:
        """Read daily.csv, in the manifest's order of days and batteries. A row that it lacks is left empty."""
        manifest = self.manifest
        with about_file(self.path / MANIFEST):
            series = with_stages(choose_markets(manifest.markets))

        path = self.path / DAILY
        daily = _read_table(path, ["battery"], [column_name(name) for name in series]).set_index(["day", "battery"])
        if daily.index.has_duplicates:
            day, battery = daily.index[daily.index.duplicated()][0]
            raise _damaged(path, f"{day:%Y-%m-%d} is there twice for {battery!r}.", "repeated_row")

        days = self.days.astype("datetime64[s]")
        all_rows = pd.MultiIndex.from_product([days, manifest.batteries], names=["day", "battery"])
        return daily.reindex(all_rows).reset_index()

    def summary(self) -> ZoneSummary:
        """Read its tables into a summary. Values that were changed after they were written are refused."""
        manifest = self.manifest
        daily = self.daily()
        if values_hash(daily) != manifest.values_sha256:
            raise _changed_values(self.path / DAILY)

        return ZoneSummary(
            daily=daily,
            gaps=_read_table(self.path / GAPS, ["market", "reason"], []),
            settings=manifest.settings,
            generated=manifest.prices == "generated",
            publishers=manifest.publishers,
            notices=notices_from_text(manifest.warnings) if manifest.notices is None else manifest.notices,
            method_version=manifest.method_version,
            package_version=manifest.package_version,
            verification=self._table_if_there(VERIFICATION, ["battery", "market"], ["greedy_eur", "optimum_eur"]),
            zone=self.zone,
            bids=self._bids(),
            exact=manifest.exact,
            streams=self._month_table(STREAMS_TABLE),
            price_statistics=self._month_table(PRICE_STATISTICS),
        )

    def _bids(self) -> pd.DataFrame | None:
        """Read bids.csv, if it is there. Earlier releases kept no hash of it."""
        bids = self._table_if_there(BIDS, ["battery"], _BID_COUNTS)
        written_hash = self.manifest.bids_sha256
        if bids is not None and written_hash is not None and _bids_hash(bids) != written_hash:
            raise _changed_values(self.path / BIDS)
        return bids

    def _month_table(self, name: str) -> pd.DataFrame | None:
        """Read streams.csv or price_statistics.csv, if it is there and belongs to this result."""
        path = self.path / name
        written_hash = (self.manifest.month_tables_sha256 or {}).get(name)
        if written_hash is None or not path.exists():
            return None

        form = MONTH_TABLES[name]
        table = _read_table(path, form.keys, form.numbers, day_column=MONTH_END)
        if _month_table_hash(name, table) != written_hash:
            raise _changed_values(path)
        return form.complete(table)

    def _table_if_there(
        self, name: str, text_columns: Sequence[str], number_columns: Sequence[str]
    ) -> pd.DataFrame | None:
        path = self.path / name
        return _read_table(path, text_columns, number_columns) if path.exists() else None

    def provenance(self) -> Provenance:
        """Describe what the values were computed from."""
        manifest = self.manifest
        zone = ZONES[self.zone]
        with about_file(self.path / MANIFEST):
            settings = Settings(**manifest.settings)
            markets = choose_markets(manifest.markets)

        inputs = inputs_by_market(manifest.inputs, required_inputs(markets, settings, zone))
        counts_zero_days_as_priced = manifest.format_version == 1
        return Provenance(
            zone,
            settings,
            markets,
            inputs,
            manifest.data_folder,
            manifest.seed,
            manifest.package_version,
            {manifest.method_version},
            counts_zero_days_as_priced,
        )

    def day(self, day: DayLike, battery: str, markets: Markets, data: Data) -> Result:
        """Compute one day and battery again, under the stored settings."""
        stored = self.provenance()
        prices = stored.prices(data)
        return _one_day(prices, day, battery, markets or stored.markets, stored.settings, self.manifest.exact)


def compute_day(result: Result, day: DayLike, battery: str) -> Result:
    """Compute one day and battery of a result again, for its sheet and its chart."""
    return _one_day(result.prices, day, battery, result.markets, result.settings, result.exact)


def _one_day(prices: Prices, day: DayLike, battery: str, markets: Markets, settings: Settings, exact: bool) -> Result:
    return compute(prices, [battery], markets, settings=settings, first_day=day, last_day=day, exact=exact)


def listed_zones(folder: Path) -> list[str]:
    """Read the zones in the first column of zones.csv. Any other zone's folder is left from an earlier run."""
    path = folder / ZONE_TABLE
    content = read_bytes(path)
    with about_file(path):
        first_cells = set(_FIRST_CELL.findall(decode(content)))

    zones = [zone for zone in ZONES if zone in first_cells]
    if not zones:
        raise _damaged(path, "it lists no zone.", "no_zone_listed")
    return zones


def _damaged(path: Path, problem: str, code: str) -> InputError:
    """Build the error for a file of a result that is no longer as it was written."""
    return InputError(problem, _REMEDY, code=code, file=str(path))


def _changed_values(path: Path) -> InputError:
    """Build the error for a table whose numbers are not those that were written."""
    return _damaged(path, f"its values are not those that {MANIFEST} vouches for.", "changed_values")


def read_manifest(path: Path, fields: type[_Fields], newest_version: int, remedy: str) -> _Fields:
    """Read a result's or a site's manifest, of the newest format or an earlier one, and check its fields."""
    from pydantic import TypeAdapter, ValidationError

    raw = read_bytes(path)
    try:
        content = json.loads(decode(raw))
        version = content["format_version"]
    except InputError as error:
        cause = replace(error.notice, remedy="")
        raise InputError("it is damaged:", remedy, code="damaged_manifest", file=str(path), causes=(cause,)) from None
    except (ValueError, KeyError, TypeError, RecursionError) as error:
        raise InputError(f"it is damaged ({error}).", remedy, code="damaged_manifest", file=str(path)) from None

    if isinstance(version, int) and version > newest_version:
        raise newer_format(path, version)

    try:
        return TypeAdapter(fields).validate_python(content)
    except ValidationError as error:
        field = ".".join(map(str, error.errors()[0]["loc"]))
        raise wrong_field(path, field, remedy) from None


def wrong_field(path: Path, field: str, remedy: str) -> InputError:
    """Build the error for a manifest with a field that cannot be used."""
    return InputError(f"{field} is missing or wrong.", remedy, code="damaged_manifest", file=str(path))


def _read_table(
    path: Path, text_columns: Sequence[str], number_columns: Sequence[str], day_column: str = "day"
) -> pd.DataFrame:
    """Read a table's days, and the named columns of text and of numbers."""
    # Imported here, so that a command that only writes results does not load the readers.
    from revenue_index.prices.read.finding import find_table
    from revenue_index.prices.read.stamps import parse_stamps
    from revenue_index.prices.read.values import parse_numbers

    content = read_bytes(path)
    with about_file(path):
        table = find_table(split_into_cells(content))
        if table is None:
            empty: dict[str, list[object]] = {name: [] for name in (*text_columns, *number_columns)}
            return pd.DataFrame({day_column: np.empty(0, "datetime64[s]"), **empty})

        try:
            stamps = parse_stamps(table.column(table.named(day_column)), table.lines)
            columns: dict[str, object] = {day_column: stamps.wall_s.astype("datetime64[s]")}
            for name in text_columns:
                cells = table.column(table.named(name))
                columns[name] = [unguard_text(str(cell)) for cell in cells]
            for name in number_columns:
                cells = table.column(table.named(name))
                columns[name] = parse_numbers(cells, table.lines, None, table.usual_decimal)
        except InputError as error:
            # The readers' remedies are about price files and their settings, which do not apply to a result.
            raise InputError(replace(error.notice, remedy=_REMEDY, advice=None, postscripts=())) from None
    return pd.DataFrame(columns)


def split_into_cells(content: bytes) -> "list[Sheet]":
    """Split the file into cells. The separator is what follows the first heading, as texts below may hold others."""
    from revenue_index.prices.read.cells import read_sheets, text_sheet

    try:
        text = decode(content)
    except InputError:
        return read_sheets(content)  # perhaps a workbook, which the general reader knows

    heading = _FIRST_HEADING.match(text)
    if heading is None:
        return read_sheets(content)

    sheet = text_sheet(f"sep={heading['separator']}\n{text}")
    lines_in_file = [line - 1 for line in sheet.lines]  # without the line that was put in front
    return [replace(sheet, lines=lines_in_file)]
