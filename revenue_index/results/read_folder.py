"""Reading a result folder's tables, also after a spreadsheet has saved them again."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from revenue_index import calendar
from revenue_index.catalogue import choose_markets, column_name, with_stages
from revenue_index.errors import InputError
from revenue_index.output import unguard_text
from revenue_index.prices.read.cells import Sheet, read_sheets, text_sheet
from revenue_index.prices.read.file import about_file
from revenue_index.prices.read.numbers import parse_numbers
from revenue_index.prices.read.stamps import parse_stamps
from revenue_index.prices.read.table import find_table
from revenue_index.results.folder import MANIFEST, VERIFICATION, Manifest, read_manifest, values_hash
from revenue_index.results.summary import ZoneSummary, stored_notices
from revenue_index.results.zone_folder import listed_zones
from revenue_index.text import decode, read_bytes

_REMEDY = "Restore it, or write the result again with `revenue-index run`."


def _sheets(content: bytes) -> list[Sheet]:
    """The separator is what follows the first heading, since the texts below may hold any other."""
    text = _text_of(content)
    heading = re.match(r'(?:[a-z_]+|"[a-z_]+")([,;\t|])', text)
    if not heading:
        return read_sheets(content)
    sheet = text_sheet(f"sep={heading[1]}\n{text}")
    return [replace(sheet, lines=[line - 1 for line in sheet.lines])]


def _text_of(content: bytes) -> str:
    try:
        return decode(content)
    except InputError:
        return ""  # perhaps a workbook, which the general reader knows


def _read_table(path: Path, texts: Sequence[str], numbers: Sequence[str]) -> pd.DataFrame:
    content = read_bytes(path)
    with about_file(path, path.name):
        table = find_table(_sheets(content))
        if table is None:
            return pd.DataFrame({"day": np.empty(0, "datetime64[s]"), **{name: [] for name in (*texts, *numbers)}})
        try:
            days = parse_stamps(table.column(table.named("day")), table.lines).wall_s.astype("datetime64[s]")
            columns: dict[str, object] = {"day": days}
            for name in texts:
                columns[name] = [unguard_text(str(cell)) for cell in table.column(table.named(name))]
            for name in numbers:
                columns[name] = parse_numbers(table.column(table.named(name)), table.lines, None, table.usual_decimal)
        except InputError as error:
            raise InputError(error.notice.problem, _REMEDY) from None
    return pd.DataFrame(columns)


def read_daily(folder: Path, manifest: Manifest) -> pd.DataFrame:
    """daily.csv in the manifest's order of days and batteries. A row that it lacks is empty."""
    with about_file(folder / MANIFEST, MANIFEST):
        days = calendar.day_range(calendar.to_day(manifest.first_day), calendar.to_day(manifest.last_day))
        series = with_stages(choose_markets(manifest.markets))
    path = folder / "daily.csv"
    daily = _read_table(path, ["battery"], [column_name(name) for name in series]).set_index(["day", "battery"])
    if daily.index.has_duplicates:
        day, battery = daily.index[daily.index.duplicated()][0]
        raise InputError(f"{path}: {day:%Y-%m-%d} is there twice for {battery!r}.", f"{_REMEDY}")
    rows = pd.MultiIndex.from_product([days.astype("datetime64[s]"), manifest.batteries], names=["day", "battery"])
    return daily.reindex(rows).reset_index()


def read_contents(folder: Path) -> ZoneSummary:
    manifest = read_manifest(folder)
    daily = read_daily(folder, manifest)
    if values_hash(daily) != manifest.values_sha256:
        raise InputError(f"{folder / 'daily.csv'}: its values are not those that {MANIFEST} vouches for.", f"{_REMEDY}")
    verified = (folder / VERIFICATION).exists()
    return ZoneSummary(
        daily,
        _read_table(folder / "gaps.csv", ["market", "reason"], []),
        manifest.settings,
        manifest.prices == "generated",
        manifest.publishers,
        stored_notices(manifest.warnings),
        manifest.method_version,
        manifest.package_version,
        _read_table(folder / VERIFICATION, ["battery", "market"], ["greedy_eur", "optimum_eur"]) if verified else None,
        zone=manifest.zone,
    )


def read_zones(folder: Path) -> tuple[ZoneSummary | None, dict[str, ZoneSummary]]:
    """The result at the folder's root, if there is one, and those of all the zones in zones.csv.

    Other zones' folders are left from an earlier run.
    """
    listed = [zone.name for zone in listed_zones(folder)]
    root = read_contents(folder) if (folder / MANIFEST).exists() else None
    zones = {name: root if root and root.zone == name else read_contents(folder / name) for name in listed}
    first, *_ = zones.values()
    for name, contents in zones.items():
        if contents.zone != name:
            raise InputError(f"{folder / name}: this holds the result of {contents.zone}.", f"{_REMEDY}")
        if (contents.settings, contents.generated) != (first.settings, first.generated):
            raise InputError(
                f"{folder / name}: its settings or kind of prices are not those of {first.zone}, so the two cannot be "
                "ranked.",
                "Write all zones again with one `revenue-index run`.",
            )
    return root and replace(root, zones=zones), zones
