"""Keeping the site equal to the stores. Only the parts that are outdated are rebuilt.

The parts are each zone's folder, and the top. The top holds Germany's files and the comparison of all zones.
"""

import json
import shutil
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from dataclasses import asdict, dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd
from pydantic import TypeAdapter

from revenue_index.config.base import flatten
from revenue_index.config.site import SiteSettings
from revenue_index.index.result import Result
from revenue_index.notices import Notice
from revenue_index.output import json_bytes, move, write_files
from revenue_index.publishing.digests import is_intact, sha256
from revenue_index.publishing.log import RunLog, ZoneLog
from revenue_index.publishing.months import months_to_report, remove_months, update_months
from revenue_index.report.month.content import MonthReporter
from revenue_index.report.second_process import Job, Jobs
from revenue_index.results.folder import month_table_hashes, values_hash
from revenue_index.results.layout import RELEASED_ZONE, RESTATEMENTS, SITE_FOLDER, TABLES, Layout
from revenue_index.results.summary import ZoneSummary
from revenue_index.zones import ZONES

STALE = "stale"  # the code of the notice that a zone lags behind
# What reading a damaged file of the site can raise. A rebuild repairs any of it.
DAMAGE = (OSError, ValueError, KeyError, TypeError, AttributeError)


@dataclass(frozen=True)
class ZoneContent:
    """What the site is to show of one zone."""

    summary: ZoneSummary
    day_sheet: Result | None = None

    def with_months(self) -> "ZoneContent":
        """Return the content with the months that get a report, which its page links to."""
        return replace(self, summary=replace(self.summary, reported_months=months_to_report(self.summary)))

    def with_notices(self, notices: list[Notice]) -> "ZoneContent":
        """Return the content with more notices for the page."""
        summary = replace(self.summary, notices=[*self.summary.notices, *notices])
        return replace(self, summary=summary)


@dataclass(frozen=True)
class SiteState:
    """What one part of the site showed when it was last written."""

    fingerprint: str = ""
    files: dict[str, str] = field(default_factory=dict)  # each file's hash, by its name
    charts: dict[str, list[str]] = field(default_factory=dict)  # the top's files of each chart, by its fingerprint
    # Formats 1 to 3 kept these findings here. They are carried along, since the store may not be migrated yet.
    late: dict[str, str] = field(default_factory=dict)
    optimum: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class _Part:
    """The part of the site in which a zone's files belong, with what it is to show."""

    zone: str
    summaries: dict[str, ZoneSummary]
    day_sheets: dict[str, Result]
    fingerprint: str
    old_state: SiteState


def read_state(layout: Layout, zone: str) -> SiteState:
    """Read the state of the part that shows the zone. A missing or damaged state counts as empty."""
    try:
        return TypeAdapter(SiteState).validate_json(layout.site_state(zone).read_bytes())
    except DAMAGE:
        return SiteState()


def read_site_table(path: Path) -> pd.DataFrame:
    """Read one of the site's tables, with every cell as text."""
    return pd.read_csv(path, dtype=str, keep_default_na=False, encoding="utf-8-sig")


def update_site(layout: Layout, contents: Mapping[str, ZoneContent], site: SiteSettings, log: RunLog) -> None:
    """Rebuild each zone's folder that is outdated, and then the top, which links to them."""
    if not contents:
        return

    in_order = {zone: contents[zone] for zone in ZONES if zone in contents}
    contents = {zone: content.with_months() for zone, content in _warn_of_unlike_settings(in_order, log).items()}
    summaries = {zone: content.summary for zone, content in contents.items()}
    reporter = MonthReporter(summaries, site)

    with _site_or_draft(layout) as target, closing(Jobs()) as jobs:
        writer = _SiteWriter(layout, target, site, jobs, list(summaries.values()))
        for zone, content in contents.items():
            if zone != RELEASED_ZONE:
                with log.zones[zone].isolated():
                    writer.begin_folder(zone, content, log.zones[zone])

        # A zone's monthly reports come before the page that links to them. But a new zone must first have its page.
        new_zones = [zone for zone in contents if not target.is_on_site(zone)]
        _update_months(layout, target, reporter, [summaries[zone] for zone in contents if zone not in new_zones], log)

        for zone in writer.begun_folders():
            with log.zones[zone].isolated():
                writer.finish_folder(zone, log.zones[zone])

        # The top must not link to a page that is not there.
        linked = {zone: content for zone, content in contents.items() if _has_page(target, zone)}
        _update_top(layout, writer, linked, log)
        _update_months(
            layout, target, reporter, [summaries[zone] for zone in new_zones if target.is_on_site(zone)], log
        )


def _update_months(
    layout: Layout, target: Layout, reporter: MonthReporter, summaries: list[ZoneSummary], log: RunLog
) -> None:
    """Bring the zones' monthly reports up to date. A failure in one zone leaves the others alone."""
    for summary in summaries:
        with log.zones[summary.zone].isolated():
            update_months(layout, target, reporter, summary, log.zones[summary.zone])


def _has_page(target: Layout, zone: str) -> bool:
    """Tell whether the zone will have a page once the top is written."""
    return zone == RELEASED_ZONE or (target.folder(zone) / "index.html").exists()


def _update_top(layout: Layout, writer: "_SiteWriter", contents: dict[str, ZoneContent], log: RunLog) -> None:
    """Rebuild the top if it is outdated. It stays as it is while Germany's store cannot be read."""
    unreadable = [zone for zone in log.zones if zone not in contents and layout.is_on_site(zone)]
    if RELEASED_ZONE in unreadable:
        problem = f"the site's first page is that of {RELEASED_ZONE}, and stays as it is until that store can be read."
        log.common.warn([Notice("top_unreadable", problem)])
        return
    if not contents:
        return

    shows_germany = RELEASED_ZONE in contents
    top_log = log.zones[RELEASED_ZONE] if shows_germany else log.common
    try:
        if not shows_germany and layout.is_on_site(RELEASED_ZONE):
            _keep_dropped_tables(layout, RELEASED_ZONE, top_log)
            remove_months(layout.site, keep=[])
        writer.update_top(_with_stale_zones_named(contents, unreadable), top_log)
    except Exception as error:
        top_log.exception(error)
        log.first_page_failure = error


def _with_stale_zones_named(contents: dict[str, ZoneContent], unreadable: list[str]) -> dict[str, ZoneContent]:
    """Name every stale zone among the first zone's notices, which are those that the first page shows."""
    notices = []
    for zone in unreadable:
        problem = f"{ZONES[zone].title} is stale, and is left out of the comparison. Its last values are in {zone}/."
        notices.append(Notice(STALE, problem))

    first, *others = contents
    for zone in others:
        notices += [notice for notice in contents[zone].summary.notices if notice.code == STALE]
    return contents | {first: contents[first].with_notices(notices)}


def _warn_of_unlike_settings(contents: dict[str, ZoneContent], log: RunLog) -> dict[str, ZoneContent]:
    """Warn wherever a zone's settings are not the first zone's, as after restating only some zones.

    The warning goes into the log of both zones, and into the contents that are returned.
    """
    warned = dict(contents)
    first, *others = contents
    first_settings = _comparable_settings(contents[first].summary)
    for other in others:
        settings = _comparable_settings(contents[other].summary)
        differing = [key for key in settings if key in first_settings and settings[key] != first_settings[key]]
        if not differing:
            continue

        problem = f"{other} and {first} are not alike: they are published with other values for {', '.join(differing)}."
        notices = [Notice("unlike_settings", problem)]
        for zone in (first, other):
            log.zones[zone].warn(notices)
            warned[zone] = warned[zone].with_notices(notices)
    return warned


def _comparable_settings(summary: ZoneSummary) -> dict[str, Any]:
    """Flatten the settings in which zones should agree.

    Full lots are left to the ranking and to `advice`, which mentions them only where they move a number.
    """
    settings = {key: value for key, value in flatten(summary.settings).items() if not key.endswith(".partial_trades")}
    return settings | {"the method version": summary.method_version}


def _keep_dropped_tables(layout: Layout, zone: str, log: ZoneLog) -> None:
    """Keep a copy of a dropped top zone's tables, since they are its last values if its store was lost by mistake."""
    folder = layout.root / f"dropped-{zone}"
    paths = [layout.site / name for name in (*TABLES, RESTATEMENTS)]
    write_files(folder, {path.name: path.read_bytes() for path in paths if path.exists()})

    problem = f"{zone} has no store and is left out, so it leaves the site. Its last tables are kept in {folder}."
    log.warn([Notice("zone_dropped", problem, "If that is a mistake, restore its store from a backup.", zone)])


@contextmanager
def _site_or_draft(layout: Layout) -> Iterator[Layout]:
    """Yield the layout to write to. A new site is built aside, and appears with all its zones at once."""
    if layout.site.exists():
        yield layout
        return

    draft = layout.root / f".writing-{SITE_FOLDER}"  # if this run is killed, the next one clears folders so named
    draft.mkdir()
    try:
        yield Layout(draft, layout.top_zone)
        if any(draft.iterdir()):
            move(draft, layout.site)
    finally:
        shutil.rmtree(draft, ignore_errors=True)


@dataclass
class _SiteWriter:
    """Rebuilds the parts that are outdated. Only then does it import the report, which loads matplotlib."""

    layout: Layout
    target: Layout  # the site itself, or its draft
    site: SiteSettings
    jobs: Jobs
    summaries: list[ZoneSummary]  # of all zones
    _begun: dict[str, tuple[_Part, Job[dict[str, bytes]]]] = field(default_factory=dict)

    def begin_folder(self, zone: str, content: ZoneContent, log: ZoneLog) -> None:
        """Queue the making of a zone's files, unless its folder already shows this content."""
        part = self._outdated_part(zone, {zone: content}, log)
        if part is None:
            return

        from revenue_index.report.site import get_help_if_large, site_files

        get_help_if_large(self.jobs, self.summaries)
        link = self.target.link(zone)
        make_files = partial(site_files, self.target, part.summaries, link, part.day_sheets, site=self.site)
        self._begun[zone] = (part, self.jobs.add(make_files))

    def begun_folders(self) -> list[str]:
        """List the zones whose folders are yet to be finished."""
        return list(self._begun)

    def finish_folder(self, zone: str, log: ZoneLog) -> None:
        """Wait for a zone's files, and write them."""
        part, job = self._begun.pop(zone)
        self._write(part, self.jobs.outcome(job), {}, log)

    def update_top(self, contents: Mapping[str, ZoneContent], log: ZoneLog) -> None:
        """Rebuild the top, unless it already shows these contents. Only the charts that have changed are drawn."""
        part = self._outdated_part(RELEASED_ZONE, contents, log)
        if part is None:
            return

        from revenue_index.report.charts.drawer import ChartDrawer
        from revenue_index.report.site import get_help_if_large, site_files

        get_help_if_large(self.jobs, self.summaries)
        drawer = ChartDrawer(self.jobs, _intact_charts(self.target.folder(part.zone), part.old_state))
        link = self.target.link(part.zone)
        files = site_files(self.target, part.summaries, link, part.day_sheets, site=self.site, drawer=drawer)
        self._write(part, files, drawer.file_names(), log)

    def _outdated_part(self, zone: str, contents: Mapping[str, ZoneContent], log: ZoneLog) -> _Part | None:
        """Describe the zone's part, or report that it is up to date and return None."""
        content = contents.get(zone)  # the top has none of its own if Germany is not published
        day_sheets = {zone: content.day_sheet} if content and content.day_sheet else {}
        fingerprint = _fingerprint(contents, day_sheets, self.site)

        state = read_state(self.layout, zone)
        if state.fingerprint == fingerprint and is_intact(self.target.folder(zone), state.files):
            log.step("site", f"{self.layout.folder(zone)} is up to date")
            return None
        return _Part(zone, {name: shown.summary for name, shown in contents.items()}, day_sheets, fingerprint, state)

    def _write(self, part: _Part, files: dict[str, bytes], charts: dict[str, list[str]], log: ZoneLog) -> None:
        """Write the part's files, and then its state."""
        from revenue_index.report.site import write_folder

        # Staged outside the site, so that a web server never sees a file in the making.
        write_folder(self.target.folder(part.zone), files, staging=self.layout.root)

        digests = {name: sha256(content) for name, content in files.items()}
        state = replace(part.old_state, fingerprint=part.fingerprint, files=digests, charts=charts)
        write_files(self.layout.root, {self.layout.site_state(part.zone).name: json.dumps(asdict(state)).encode()})

        log.status.site_rebuilt = True
        log.step("site", f"{self.layout.folder(part.zone)} rebuilt")


def _intact_charts(folder: Path, state: SiteState) -> dict[str, dict[str, bytes]]:
    """Read the files of those charts that are still as they were written, by the charts' fingerprints."""
    charts = {}
    for fingerprint, names in state.charts.items():
        with suppress(*DAMAGE):
            files = {name: (folder / name).read_bytes() for name in names}
            if files and all(sha256(content) == state.files[name] for name, content in files.items()):
                charts[fingerprint] = files
    return charts


def _fingerprint(contents: Mapping[str, ZoneContent], day_sheets: Mapping[str, Result], site: SiteSettings) -> str:
    """Hash all that a part of the site shows."""
    zones = [_describe(content) for content in contents.values()]
    sheets = [day.daily.to_csv() for day in day_sheets.values()]
    return sha256(json_bytes([*zones, sheets, site.model_dump()]))


def _describe(content: ZoneContent) -> list[object]:
    """List all that the site shows of a zone, in a form that JSON can hold."""
    summary = content.summary
    subject = [summary.zone, summary.span, summary.batteries, summary.markets, summary.reported_months]
    lagging = [summary.late, summary.ended, summary.ended_markets]
    bids_hash = None if summary.bids is None else values_hash(summary.bids)
    tables = [values_hash(summary.daily), summary.gaps.to_csv(), bids_hash, month_table_hashes(summary)]
    origin: list[object] = [
        summary.settings,
        summary.publishers,
        summary.notes,
        summary.method_version,
        summary.package_version,
    ]
    if summary.origins is not None:  # prices can be corrected, or settings changed, without moving a value
        origin += [repr(summary.origins.definitions), _table_hash(summary.origins.values)]
    checks = [_table_hash(summary.verification), summary.passed_audit]
    return [subject + lagging, tables, origin, checks, _table_hash(summary.restatements), repr(summary.timeline)]


def _table_hash(table: pd.DataFrame | None) -> str | None:
    if table is None:
        return None
    return sha256(pd.util.hash_pandas_object(table, index=False).to_numpy().tobytes())
