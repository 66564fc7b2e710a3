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
from typing import TYPE_CHECKING, Any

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
    RELEASED_ZONE,
    TABLES,
    VERIFICATION,
    ZONE_TABLE,
    check_is_no_site,
    derived_files,
    has_zone_table,
    newer_format,
    old_page_files,
)
from revenue_index.results.provenance import Data, Provenance, inputs_by_market, notices_from_text
from revenue_index.results.summary import ZoneSummary
from revenue_index.text import decode, read_bytes
from revenue_index.versions import METHOD_VERSION, PACKAGE_VERSION
from revenue_index.zones import ZONES, zone_named

if TYPE_CHECKING:
    from revenue_index.prices.read.cells import Sheet

# Version 3 says whether the values are exact, and keeps the warnings as data too.
# Version 2 names the zone. Version 1 counted a wholesale day of only zeros as priced.
FORMAT_VERSION = 3
_REMEDY = "Restore it, or write the result again with `revenue-index run`."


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
    ['daily.csv', 'gaps.csv', 'manifest.json', 'monthly.csv', 'yearly.csv']
    """
    expect(result, Result, "compute(prices)")
    folder, summary = Path(folder), ZoneSummary.from_result(result)
    check_is_no_site(folder)
    manifest = json_bytes(_describe(result, summary))
    before = (folder / MANIFEST).read_bytes() if (folder / MANIFEST).is_file() else None
    if before is not None and b"method_version" not in before:
        raise InputError(f"{folder / MANIFEST}: this is another program's file.", "Choose another output folder.")
    zone_table = [ZONE_TABLE] * has_zone_table(folder)
    if before != manifest and (before or zone_table):
        outdated = [*derived_files(folder), *zone_table]
    else:
        outdated = [*old_page_files(folder), *zone_table] if "index.html" in (extra or {}) else []
    # The manifest goes last: its hash of the values exposes a swap that a power cut interrupted.
    write_files(folder, {**table_files(summary), **(extra or {}), MANIFEST: manifest}, remove=outdated)


def write_zone_table(table: pd.DataFrame, folder: Path, generated: bool = False, exact: bool = False) -> None:
    """Write zones.csv in place of any earlier result in the folder, once the zones' own folders are written."""
    manifest = folder / MANIFEST
    holds_a_result = has_zone_table(folder) or (manifest.is_file() and b"method_version" in manifest.read_bytes())
    outdated = [MANIFEST, *TABLES, *derived_files(folder)] if holds_a_result else []
    write_files(folder, {ZONE_TABLE: csv_bytes(table, generated, exact)}, remove=outdated)


def table_files(summary: ZoneSummary) -> dict[str, bytes]:
    """Return the zone's CSV tables by their file names."""
    tables = dict(zip(TABLES, (summary.daily, summary.monthly, summary.yearly, summary.gaps), strict=True))
    if summary.bids is not None and len(summary.bids):
        tables[BIDS] = summary.bids
    return {name: csv_bytes(table, summary.generated, summary.exact) for name, table in tables.items()}


def values_hash(daily: pd.DataFrame) -> str:
    """Return a hash of the values as they are written, which survives saving the table in another form."""
    values = np.rint(daily.iloc[:, 2:].to_numpy(dtype=float).round(DECIMALS) * 10**DECIMALS)
    return hashlib.sha256(np.nan_to_num(values, nan=-(2.0**62)).astype("<i8").tobytes(order="C")).hexdigest()


def _describe(result: Result, summary: ZoneSummary) -> dict[str, Any]:
    """Return the content of the result's manifest."""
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
        "prices": "generated" if prices.generated else "files" if prices.folder else "python",
        "seed": prices.seed,
        "data_folder": str(prices.folder.resolve()) if prices.folder else None,
        "inputs": {file.name: file.sha256 for file in prices.files},
        "publishers": summary.publishers,
        "warnings": texts(summary.notices),
        "values_sha256": values_hash(result.daily),
        "zone": prices.zone,
        "exact": summary.exact,
        "notices": [notice.to_json() for notice in summary.notices],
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


@dataclass(frozen=True)
class ResultFolder:
    """One zone's result, as `write_result` wrote it."""

    path: Path

    @cached_property
    def manifest(self) -> Manifest:
        """Return the checked content of its manifest."""
        from pydantic import TypeAdapter, ValidationError

        path = self.path / MANIFEST
        if not path.is_file():
            raise InputError(
                f"{self.path}: this is no result folder, as it has no {MANIFEST}.", "Name one that `run` wrote."
            )
        raw = read_bytes(path)
        try:
            content = json.loads(decode(raw))
            version = content["format_version"]
            if not (isinstance(version, int) and version > FORMAT_VERSION):
                return TypeAdapter(Manifest).validate_python(content)
        except ValidationError as error:
            place = ".".join(map(str, error.errors()[0]["loc"]))
            raise InputError(f"{path}: {place} is missing or wrong.", _REMEDY) from None
        except (ValueError, KeyError, TypeError, RecursionError) as error:
            raise InputError(f"{path}: it is damaged ({error}).", _REMEDY) from None
        raise newer_format(path, version)

    @property
    def zone(self) -> str:
        """Return the name of its zone."""
        name = self.manifest.zone
        with about_file(self.path / MANIFEST):
            return zone_named(name).name

    @property
    def days(self) -> Days:
        """Return every day of its span."""
        first, last = self.manifest.first_day, self.manifest.last_day
        with about_file(self.path / MANIFEST):
            return calendar.day_range(calendar.to_day(first), calendar.to_day(last))

    def daily(self) -> pd.DataFrame:
        """Return daily.csv in the manifest's order of days and batteries. A row that it lacks is empty."""
        manifest, path = self.manifest, self.path / DAILY
        with about_file(self.path / MANIFEST):
            series = with_stages(choose_markets(manifest.markets))
        daily = _read_table(path, ["battery"], [column_name(name) for name in series]).set_index(["day", "battery"])
        if daily.index.has_duplicates:
            day, battery = daily.index[daily.index.duplicated()][0]
            raise InputError(f"{path}: {day:%Y-%m-%d} is there twice for {battery!r}.", _REMEDY)
        keys = [self.days.astype("datetime64[s]"), manifest.batteries]
        return daily.reindex(pd.MultiIndex.from_product(keys, names=["day", "battery"])).reset_index()

    def summary(self) -> ZoneSummary:
        """Return the summary of its tables. Values that were changed after they were written are refused."""

        def table_if_there(name: str, words: Sequence[str], numbers: Sequence[str]) -> pd.DataFrame | None:
            return _read_table(self.path / name, words, numbers) if (self.path / name).exists() else None

        manifest, daily = self.manifest, self.daily()
        if values_hash(daily) != manifest.values_sha256:
            raise InputError(f"{self.path / DAILY}: its values are not those that {MANIFEST} vouches for.", _REMEDY)
        return ZoneSummary(
            daily=daily,
            gaps=_read_table(self.path / GAPS, ["market", "reason"], []),
            settings=manifest.settings,
            generated=manifest.prices == "generated",
            publishers=manifest.publishers,
            notices=notices_from_text(manifest.warnings) if manifest.notices is None else manifest.notices,
            method_version=manifest.method_version,
            package_version=manifest.package_version,
            verification=table_if_there(VERIFICATION, ["battery", "market"], ["greedy_eur", "optimum_eur"]),
            zone=self.zone,
            bids=table_if_there(BIDS, ["battery"], ["bids", "accepted"]),
            exact=manifest.exact,
        )

    def provenance(self) -> Provenance:
        """Return what the values were computed from."""
        manifest, zone = self.manifest, ZONES[self.zone]
        with about_file(self.path / MANIFEST):
            settings, markets = Settings(**manifest.settings), choose_markets(manifest.markets)
        return Provenance(
            zone,
            settings,
            markets,
            inputs_by_market(manifest.inputs, required_inputs(markets, settings, zone)),
            manifest.data_folder,
            manifest.seed,
            manifest.package_version,
            {manifest.method_version},
            manifest.format_version == 1,
        )

    def day(self, day: DayLike, battery: str, markets: Markets, data: Data) -> Result:
        """Return one day and battery, computed again under the stored settings."""
        stored, exact = self.provenance(), self.manifest.exact
        return _one_day(stored.prices(data), day, battery, markets or stored.markets, stored.settings, exact)


def compute_day(result: Result, day: DayLike, battery: str) -> Result:
    """Return one day and battery of a result, computed again for its sheet and its chart."""
    return _one_day(result.prices, day, battery, result.markets, result.settings, result.exact)


def _one_day(prices: Prices, day: DayLike, battery: str, markets: Markets, settings: Settings, exact: bool) -> Result:
    return compute(prices, [battery], markets, settings=settings, first_day=day, last_day=day, exact=exact)


def listed_zones(folder: Path) -> list[str]:
    """Return the zones in the first column of zones.csv. Other zones' folders are left from earlier runs."""
    path = folder / ZONE_TABLE
    content = read_bytes(path)
    with about_file(path):
        names = set(re.findall(r'^"?([\w-]+)', decode(content), re.MULTILINE))
    if zones := [zone for zone in ZONES if zone in names]:
        return zones
    raise InputError(f"{path}: it lists no zone.", _REMEDY)


def _read_table(path: Path, words: Sequence[str], numbers: Sequence[str]) -> pd.DataFrame:
    """Return a table's days, and the named columns of text and of numbers."""
    # Imported here, so that a command that only writes results does not load the readers.
    from revenue_index.prices.read.finding import find_table
    from revenue_index.prices.read.stamps import parse_stamps
    from revenue_index.prices.read.values import parse_numbers

    content = read_bytes(path)
    with about_file(path):
        table = find_table(_sheets(content))
        if table is None:
            return pd.DataFrame({"day": np.empty(0, "datetime64[s]"), **{name: [] for name in (*words, *numbers)}})
        try:
            days = parse_stamps(table.column(table.named("day")), table.lines).wall_s.astype("datetime64[s]")
            columns: dict[str, object] = {"day": days}
            for name in words:
                columns[name] = [unguard_text(str(cell)) for cell in table.column(table.named(name))]
            for name in numbers:
                columns[name] = parse_numbers(table.column(table.named(name)), table.lines, None, table.usual_decimal)
        except InputError as error:
            raise InputError(error.notice.problem, _REMEDY) from None
    return pd.DataFrame(columns)


def _sheets(content: bytes) -> "list[Sheet]":
    """Return the file's cells. The separator is what follows the first heading, as the texts below may hold others."""
    from revenue_index.prices.read.cells import read_sheets, text_sheet

    try:
        text = decode(content)
    except InputError:
        text = ""  # perhaps a workbook, which the general reader knows
    if not (heading := re.match(r'(?:[a-z_]+|"[a-z_]+")([,;\t|])', text)):
        return read_sheets(content)
    sheet = text_sheet(f"sep={heading[1]}\n{text}")
    return [replace(sheet, lines=[line - 1 for line in sheet.lines])]
