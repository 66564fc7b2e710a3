"""The result folder: writing it whole, and reading it back."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from revenue_index.config.settings import stored_form
from revenue_index.errors import InputError, expect
from revenue_index.index.result import Result
from revenue_index.notices import texts
from revenue_index.output import DECIMALS, csv_bytes, json_bytes, write_files
from revenue_index.prices.model import Prices
from revenue_index.results.layout import ASSETS as ASSETS
from revenue_index.results.layout import MANIFEST as MANIFEST
from revenue_index.results.layout import TABLES as TABLES
from revenue_index.results.layout import VERIFICATION as VERIFICATION
from revenue_index.results.layout import WORKBOOK as WORKBOOK
from revenue_index.results.layout import ZONE_TABLE as ZONE_TABLE
from revenue_index.results.layout import check_is_no_site
from revenue_index.results.layout import derived_files as derived_files
from revenue_index.results.layout import has_zone_table as has_zone_table
from revenue_index.results.layout import old_page_files as old_page_files
from revenue_index.results.summary import ZoneSummary, public_notices, publishers_of
from revenue_index.text import decode, read_bytes
from revenue_index.versions import METHOD_VERSION, PACKAGE_VERSION
from revenue_index.zones import GERMANY

# Version 2 names the zone. Version 1 is of Germany, and counted a wholesale day of only zeros as priced.
FORMAT_VERSION = 2


def table_files(contents: ZoneSummary) -> dict[str, bytes]:
    tables = (contents.daily, contents.monthly, contents.yearly, contents.gaps)
    return {name: csv_bytes(table, contents.generated) for name, table in zip(TABLES, tables, strict=True)}


def inputs_of_prices(prices: Prices) -> dict[str, Any]:
    """Where the prices came from, with a hash of each file."""
    return {
        "prices": "generated" if prices.generated else "files" if prices.folder else "python",
        "seed": prices.seed,
        "data_folder": str(prices.folder.resolve()) if prices.folder else None,
        "inputs": {file.name: file.sha256 for file in prices.files},
    }


def values_hash(daily: pd.DataFrame) -> str:
    """A hash of the values as written, which survives saving the table in another form."""
    values = np.rint(daily.iloc[:, 2:].to_numpy(dtype=float).round(DECIMALS) * 10**DECIMALS)
    return hashlib.sha256(np.nan_to_num(values, nan=-(2.0**62)).astype("<i8").tobytes(order="C")).hexdigest()


def manifest_of(result: Result) -> dict[str, Any]:
    return {
        "format_version": FORMAT_VERSION,
        "package_version": PACKAGE_VERSION,
        "method_version": METHOD_VERSION,
        "first_day": str(result.days[0]),
        "last_day": str(result.days[-1]),
        "markets": list(result.markets),
        "batteries": list(result.settings.batteries),
        "settings": stored_form(result.settings),
        **inputs_of_prices(result.used_prices),
        "publishers": publishers_of(result.used_prices),
        "warnings": texts(public_notices(result.notices)),
        "values_sha256": values_hash(result.daily),
        "zone": result.prices.zone,
    }


def write_result(result: Result, folder: str | PathLike[str], *, extra: Mapping[str, bytes] | None = None) -> None:
    """Write the result folder, whole or not at all, with any `extra` files.

    Reports and verifications of a different earlier result are removed, and so is a table of zones.
    Other files are left alone.

    Parameters
    ----------
    result : Result
    folder : path
    extra : mapping, optional
        More files' bytes, by name.

    Examples
    --------
    >>> ri.write_result(ri.compute(ri.generate_prices(), "2h2c", "fcr"), "results/fcr")
    """
    expect(result, Result, "compute(prices)")
    check_is_no_site(Path(folder))
    folder, manifest = Path(folder), json_bytes(manifest_of(result))
    before = (folder / MANIFEST).read_bytes() if (folder / MANIFEST).is_file() else None
    if before is not None and b"method_version" not in before:
        raise InputError(f"{folder / MANIFEST}: this is another program's file.", "Choose another output folder.")
    zone_table = [ZONE_TABLE] * has_zone_table(folder)
    if before != manifest and (before or zone_table):
        outdated = [*derived_files(folder), *zone_table]
    else:
        outdated = [*old_page_files(folder), *zone_table] if "index.html" in (extra or {}) else []
    # The manifest goes last: its hash of the values exposes a swap that a power cut interrupted.
    write_files(
        folder, {**table_files(ZoneSummary.from_result(result)), **(extra or {}), MANIFEST: manifest}, remove=outdated
    )


@dataclass(frozen=True)
class Manifest:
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
    zone: str = GERMANY.name


def read_manifest(folder: Path) -> Manifest:
    from pydantic import TypeAdapter, ValidationError

    path = folder / MANIFEST
    if not path.is_file():
        raise InputError(f"{folder}: this is no result folder, as it has no {MANIFEST}.", "Name one that `run` wrote.")
    raw = read_bytes(path)
    try:
        content = json.loads(decode(raw))
        version = content["format_version"]
        if not (isinstance(version, int) and version > FORMAT_VERSION):
            return TypeAdapter(Manifest).validate_python(content)
    except ValidationError as error:
        problem = f"{'.'.join(map(str, error.errors()[0]['loc']))} is missing or wrong"
    except (ValueError, KeyError, TypeError, RecursionError) as error:
        problem = f"it is damaged ({error})"
    else:
        raise InputError(
            f"{path}: its format, version {version}, is newer than this release.", "Upgrade revenue-index."
        )
    raise InputError(f"{path}: {problem}.", "Restore it, or write the result again with `revenue-index run`.")
