"""`report`: the workbook, the charts and the page of a stored result."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from revenue_index.cli import options as o
from revenue_index.cli.terminal import say
from revenue_index.errors import InputError
from revenue_index.zones import ALL, GERMANY, zone_names

if TYPE_CHECKING:
    from revenue_index.results.summary import ZoneSummary


def report(
    folder: o.ResultDir,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="By default the result folder, or `report` in a publication.")
    ] = None,
    day: o.DaySheet = None,
    battery: Annotated[str | None, typer.Option(metavar="NAME", help="The battery for --day.")] = None,
    markets: o.Markets = None,
    data: o.OtherData = None,
    zone: Annotated[
        str | None, typer.Option(metavar="NAME", help="Only this zone. By default all that it holds.")
    ] = None,
) -> None:
    """Make the Excel report, the charts and the page from a result, of one zone or several."""
    from revenue_index.report.site import overview_files, report_files
    from revenue_index.results.folder import WORKBOOK
    from revenue_index.results.stored import stored_day
    from revenue_index.results.stored_zones import find_publication, stored_folders

    zone = None if zone and ALL in zone_names(zone) else zone
    if zone:
        (folder,) = stored_folders(folder, zone).values()
    (root, zones), home, chosen = _stored(folder, zone), find_publication(folder), None
    out = out or (home / "report" if home else folder)
    others = {name: contents for name, contents in zones.items() if root is None or name != root.zone}
    if (battery or markets) and not day:
        raise InputError("--battery and --market choose what the day sheet shows.", "Add --day, or leave them out.")
    for name in ("", *others):
        _check_target(out / name, folder / name)
    if day:
        if root is None:
            raise InputError("--day shows one zone's prices.", "Choose that zone with --zone.")
        chosen = stored_day(folder, day, battery or root.lead_battery, markets or None, data, root.zone)
    # The root is made first and written last: a fault in it leaves nothing half done, and no link leads nowhere.
    files = report_files(root, chosen) if root else overview_files(zones)
    for name, contents in others.items():
        _write(out / name, report_files(contents, is_within_site=True))
    _write(out, files)
    say(f"Open {out / WORKBOOK} or {out / 'index.html'}. The charts are in {out / 'charts'}.")


def _stored(folder: Path, zone: str | None) -> "tuple[ZoneSummary | None, Mapping[str, ZoneSummary]]":
    """What lies at the report's root, if anything, and all zones, if there are several."""
    from revenue_index.results.folder import has_zone_table
    from revenue_index.results.read_folder import read_zones
    from revenue_index.results.stored import stored_contents_by_zone
    from revenue_index.results.stored_zones import find_publication

    if has_zone_table(folder) and not zone and not find_publication(folder):
        return read_zones(folder)
    zones = stored_contents_by_zone(folder, zone)
    if len(zones) == 1:
        return next(iter(zones.values())), {}
    return replace(zones[GERMANY.name], zones=zones) if GERMANY.name in zones else None, zones


def _check_target(target: Path, source: Path) -> None:
    from revenue_index.output import check_folder
    from revenue_index.results.folder import MANIFEST, has_zone_table

    check_folder(target)
    holds_a_result = (target / MANIFEST).exists() or (has_zone_table(target) and any(target.glob(f"*/{MANIFEST}")))
    if holds_a_result and target.resolve() != source.resolve():
        raise InputError(f"{target}: this holds another result.", "Choose another --out.")


def _write(out: Path, files: dict[str, bytes]) -> None:
    from revenue_index.output import write_files
    from revenue_index.results.folder import ASSETS, MANIFEST, TABLES, ZONE_TABLE, has_zone_table, old_page_files

    outdated = old_page_files(out)
    if (out / MANIFEST).exists():
        # A result's own tables stay as they are, also if a spreadsheet has saved them again.
        files = {name: content for name, content in files.items() if not (name in TABLES and (out / name).exists())}
    elif has_zone_table(out) or (out / ASSETS / "page.js").exists():
        outdated += [*TABLES, "restatements.csv", ZONE_TABLE]  # of an earlier report
    write_files(out, files, remove=outdated)
