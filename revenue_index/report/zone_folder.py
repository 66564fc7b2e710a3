"""The output of several zones: a result folder for each, and one table of them all."""

from pathlib import Path

import pandas as pd

from revenue_index.output import csv_bytes, write_files
from revenue_index.report.folder import MANIFEST, TABLES, ZONE_TABLE, derived_files, has_zone_table

__all__ = ["ZONE_TABLE", "write_zone_table"]


def write_zone_table(table: pd.DataFrame, folder: Path, generated: bool = False) -> None:
    """Call it once the zones' own folders are written. It takes the place of an earlier result in the folder."""
    manifest = folder / MANIFEST
    holds_a_result = has_zone_table(folder) or (manifest.is_file() and b"method_version" in manifest.read_bytes())
    outdated = [MANIFEST, *TABLES, *derived_files(folder)] if holds_a_result else []
    write_files(folder, {ZONE_TABLE: csv_bytes(table, generated)}, remove=outdated)
