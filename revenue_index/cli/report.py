"""`report`: the workbook, the charts and the page of a stored result."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from revenue_index.cli import options as o
from revenue_index.cli.terminal import say
from revenue_index.errors import InputError

if TYPE_CHECKING:
    from revenue_index.report.contents import Contents


def report(
    folder: o.ResultDir,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="By default the result folder, or `report` in a publication.")
    ] = None,
    day: o.DaySheet = None,
    battery: Annotated[str | None, typer.Option(metavar="NAME", help="The battery for --day.")] = None,
    markets: o.Markets = None,
    data: o.OtherData = None,
) -> None:
    """Make the Excel report, the charts and the page from a result, of one zone or several."""
    from revenue_index.output import check_folder
    from revenue_index.publishing.origin import publication_of, stored_day
    from revenue_index.report.files import overview_files, report_files
    from revenue_index.report.folder import MANIFEST, WORKBOOK

    (root, zones), home, chosen = _stored(folder), publication_of(folder), None
    out = out or (home / "report" if home else folder)
    others = {zone: contents for zone, contents in zones.items() if root is None or zone != root.zone}
    if (battery or markets) and not day:
        raise InputError("--battery and --market choose what the day sheet shows. Add --day, or leave them out.")
    for source, target in [(folder, out), *((folder / zone, out / zone) for zone in others)]:
        check_folder(target)
        if (target / MANIFEST).exists() and target.resolve() != source.resolve():
            raise InputError(f"{target}: this holds another result. Choose another --out.")
    if day and root is None:
        raise InputError(
            f"--day shows one zone's prices. Name that zone's folder, such as {folder / next(iter(zones))}."
        )
    if day and root:
        chosen = stored_day(folder, day, battery or root.lead_battery, markets or None, data)
    # The root is made first and written last: a fault in it leaves nothing half done, and no link leads nowhere.
    files = report_files(root, chosen) if root else overview_files(zones)
    for zone, contents in others.items():
        _write(out / zone, report_files(contents, is_within_site=True))
    _write(out, files)
    say(f"Open {out / WORKBOOK} or {out / 'index.html'}. The charts are in {out / 'charts'}.")


def _stored(folder: Path) -> "tuple[Contents | None, Mapping[str, Contents]]":
    """What lies at the folder's root, if anything, and all its zones, if there are several."""
    from revenue_index.publishing.origin import publication_of, stored_contents
    from revenue_index.report.folder import has_zone_table
    from revenue_index.report.read_folder import read_zones

    if has_zone_table(folder) and not publication_of(folder):
        return read_zones(folder)
    contents = stored_contents(folder)
    return contents, contents.zones


def _write(out: Path, files: dict[str, bytes]) -> None:
    """A result's own tables stay as they are, also if a spreadsheet has saved them again."""
    from revenue_index.output import write_files
    from revenue_index.report.folder import MANIFEST, ZONE_TABLE, old_page_files

    tables = {name for name in files if name.endswith(".csv") and name != ZONE_TABLE and (out / name).exists()}
    kept = tables if (out / MANIFEST).exists() else set()
    write_files(out, {name: content for name, content in files.items() if name not in kept}, remove=old_page_files(out))
