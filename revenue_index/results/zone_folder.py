"""The output of several zones: a result folder for each, and one table of them all."""

import re
from pathlib import Path

import pandas as pd

from revenue_index.errors import InputError
from revenue_index.output import csv_bytes, write_files
from revenue_index.prices.read.file import about_file
from revenue_index.results.folder import MANIFEST, TABLES, ZONE_TABLE, derived_files, has_zone_table
from revenue_index.text import decode, read_bytes
from revenue_index.zones import ZONES, Zone


def write_zone_table(table: pd.DataFrame, folder: Path, generated: bool = False) -> None:
    """Call it once the zones' own folders are written. It takes the place of an earlier result in the folder."""
    manifest = folder / MANIFEST
    holds_a_result = has_zone_table(folder) or (manifest.is_file() and b"method_version" in manifest.read_bytes())
    outdated = [MANIFEST, *TABLES, *derived_files(folder)] if holds_a_result else []
    write_files(folder, {ZONE_TABLE: csv_bytes(table, generated)}, remove=outdated)


def listed_zones(folder: Path) -> list[Zone]:
    """From the table's first column, however a spreadsheet saved it. Other folders are left from earlier runs."""
    path = folder / ZONE_TABLE
    content = read_bytes(path)
    with about_file(path, path.name):
        names = set(re.findall(r'^"?([\w-]+)', decode(content), re.MULTILINE))
    if zones := [zone for zone in ZONES.values() if zone.name in names]:
        return zones
    raise InputError(f"{path}: it lists no zone.", "Restore it, or write the result again with `revenue-index run`.")
