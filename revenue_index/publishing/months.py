"""Keeping a site's monthly reports equal to the stores.

Every night works out what each month's report says, which is quick. Only a report that says something else than
before is made again. So a correction reaches its own month, and all that compare or rank with it, by one rule.
"""

import json
import shutil
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path

from pydantic import TypeAdapter

from revenue_index.errors import counted
from revenue_index.output import write_files
from revenue_index.publishing.digests import is_intact, sha256
from revenue_index.publishing.log import ZoneLog
from revenue_index.report.month.content import MonthReport, MonthReporter, PageLinks
from revenue_index.results.layout import MONTH_FILES, MONTHS_FOLDER, Layout, month_link, months_with_folders
from revenue_index.results.month.dates import Month, whole_months
from revenue_index.results.summary import ZoneSummary


@dataclass(frozen=True)
class MonthState:
    """What one month's folder showed when it was last written."""

    fingerprint: str
    files: dict[str, str]  # each file's hash, by its name


def months_to_report(summary: ZoneSummary) -> list[str]:
    """List the months that get a report. A store that has not been upgraded yet has no volumes, and so gets none."""
    return [] if summary.streams is None else [str(month) for month in whole_months(summary)]


def update_months(layout: Layout, target: Layout, reporter: MonthReporter, summary: ZoneSummary, log: ZoneLog) -> None:
    """Rebuild those of the zone's reports that are outdated. Only the latest has the workbook and the slides."""
    folder = target.folder(summary.zone)
    old_states = _read_states(layout, summary.zone)
    months = [Month.parse(month) for month in summary.reported_months]

    states = {}
    rebuilt = []
    for earlier, month, later in zip([None, *months], months, [*months[1:], None], strict=False):
        report = reporter.report(summary.zone, month)
        links = PageLinks(has_site=True, earlier=earlier, later=later)
        fingerprint = sha256(repr((report, links)).encode())

        month_folder = folder / month_link(str(month))
        state = old_states.get(str(month))
        if state is None or state.fingerprint != fingerprint or not is_intact(month_folder, state.files):
            state = MonthState(fingerprint, _write_month(month_folder, report, links, staging=layout.root))
            rebuilt.append(month)
        states[str(month)] = state

    remove_months(folder, keep=summary.reported_months)
    if states != old_states:
        content = {month: asdict(state) for month, state in states.items()}
        write_files(layout.root, {layout.months_state(summary.zone).name: json.dumps(content).encode()})
    if rebuilt:
        log.status.site_rebuilt = True
        log.step("site", f"{counted(len(rebuilt), 'monthly report')} rebuilt, from {rebuilt[0]} to {rebuilt[-1]}")


def _read_states(layout: Layout, zone: str) -> dict[str, MonthState]:
    """Read each month's state. A missing or damaged file counts as empty."""
    try:
        return TypeAdapter(dict[str, MonthState]).validate_json(layout.months_state(zone).read_bytes())
    except (OSError, ValueError):
        return {}


def _write_month(folder: Path, report: MonthReport, links: PageLinks, staging: Path) -> dict[str, str]:
    """Write one month's folder, and return each file's hash."""
    from revenue_index.report.month.write import month_files  # a night without news never loads matplotlib

    files = month_files(report, links, is_full=links.later is None)
    folder.parent.mkdir(parents=True, exist_ok=True)
    write_files(folder, files, remove=MONTH_FILES, staging=staging)
    with suppress(OSError):  # it goes only if it is empty
        (folder / "charts").rmdir()
    return {name: sha256(content) for name, content in files.items()}


def remove_months(folder: Path, keep: list[str]) -> None:
    """Remove the other months' reports from a zone's folder, as when all of a month has been withdrawn."""
    for month in months_with_folders(folder):
        if month not in keep:
            shutil.rmtree(folder / MONTHS_FOLDER / month)
