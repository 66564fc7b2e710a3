"""Keeping the site equal to the stores, with the share of the optimum, and leaving alone each part that already is."""

import hashlib
import json
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pydantic import TypeAdapter

from revenue_index import calendar
from revenue_index.catalogue import MARKETS
from revenue_index.config import Settings
from revenue_index.config.base import flatten
from revenue_index.errors import RevenueIndexError
from revenue_index.index.compute import compute_days
from revenue_index.index.result import Result
from revenue_index.notices import Notice
from revenue_index.output import json_bytes, unguard_text, write_files
from revenue_index.publishing.changes import failure_notices
from revenue_index.publishing.status import ZoneLog
from revenue_index.results.folder import values_hash
from revenue_index.results.layout import GAPS, RESTATEMENTS, SITE_FOLDER, TABLES, Layout
from revenue_index.results.provenance import InputHashes
from revenue_index.results.published import NOT_PUBLISHED
from revenue_index.results.store import Store, with_values
from revenue_index.results.summary import ZoneSummary
from revenue_index.versions import METHOD_VERSION
from revenue_index.zones import ZONES

MEASURED_DAYS = 30
_COLUMNS = ["day", "battery", "market", "greedy_eur", "optimum_eur"]
# For each measured entry, whether it `passed`, and its `rows` of verification.csv. The site's state keeps them, so a
# night solves only its new values, and a run that reads no prices for a zone or market still shows their share.
Measurements = dict[str, dict[str, Any]]


def measure_optimum(
    store: Store, summary: ZoneSummary, known: Measurements, hashes: InputHashes | None
) -> tuple[Measurements, list[Notice]]:
    """Return the measurements of the last days' values, and notices where a value beats its optimum or has none.

    Each value is computed again under its own stored settings. One whose prices are no longer there is left out.
    """
    values = with_values(store.standing())
    values = values[values["day"] > summary.last_day - pd.Timedelta(days=MEASURED_DAYS)]
    values = values[values["series"].isin(MARKETS) & values["battery"].isin(summary.batteries)]
    # The time tells an entry from one that had the same id before a backup was restored.
    names = [f"{key} {time}" for key, time in zip(values["id"], values["recorded_at"], strict=True)]
    values = values.assign(name=names)
    measured, failures = {name: known[name] for name in values["name"] if name in known}, []
    unproven = values[~values["name"].isin([name for name, each in measured.items() if each["passed"]])]
    if hashes is None or unproven.empty:
        return measured, []

    from revenue_index.verification.verify import verify  # a night without news never loads the solver

    for key, group in unproven.groupby("definition_id"):
        definition = store.definitions()[key]
        settings = Settings(**definition.settings)
        present = hashes.for_market(definition.market, settings).reindex(group["day"])
        entries = group[present.to_numpy() == group["input_hash"].to_numpy()]
        if len(entries) and definition.method_version == METHOD_VERSION:
            days = np.sort(calendar.as_days(entries["day"]))
            try:
                verified = verify(compute_days(hashes.prices, settings, [definition.market], days), threads=1)
            except RevenueIndexError as error:  # the values are stored, so the site must still follow them
                failures.append(error.notice.within(f"no share of the optimum for {definition.battery}"))
                continue
            failures += failure_notices(verified.failures, "It is published; use --withdraw, and report this fault.")
            rows = [[f"{day:%Y-%m-%d}", *rest] for day, *rest in verified.daily[_COLUMNS].to_numpy().tolist()]
            failed = calendar.iso_days(calendar.as_days(verified.failures["day"]))
            for name, day in zip(entries["name"], map(str, calendar.as_days(entries["day"])), strict=True):
                measured[name] = {"passed": day not in failed, "rows": [row for row in rows if row[0] == day]}
    return measured, failures


def verification_table(measured: Measurements) -> pd.DataFrame | None:
    """Return the measurements in the columns of verification.csv, or None if no value has an optimum."""
    rows = sorted(row for each in measured.values() for row in each["rows"])
    return pd.DataFrame(rows, columns=_COLUMNS).astype({"day": "datetime64[s]"}) if rows else None


STALE = "stale"  # the code of a notice
# What may be wrong with the files that say what the site shows. A rebuild mends any of it.
_DAMAGE = (OSError, ValueError, KeyError, TypeError, AttributeError)


@dataclass(frozen=True)
class Outcome:
    """What the site is to show of one zone."""

    summary: ZoneSummary
    optimum: Measurements
    day_sheet: Result | None = None

    @cached_property
    def with_optimum(self) -> ZoneSummary:
        """Return the summary with the measurements. The zone's page and the ranking share its figures."""
        passed = all(each["passed"] for each in self.optimum.values()) if self.optimum else None
        return replace(self.summary, verification=verification_table(self.optimum), passed_audit=passed)


@dataclass(frozen=True)
class SiteState:
    """What one part of the site showed when it was last written. The parts are the top and each zone's folder."""

    fingerprint: str = ""
    files: dict[str, str] = field(default_factory=dict)  # each one's hash
    late: dict[str, str] = field(default_factory=dict)
    optimum: Measurements = field(default_factory=dict)


def read_state(layout: Layout, zone: str) -> SiteState:
    """Return the state of the part that shows the zone, or an empty one."""
    with suppress(*_DAMAGE):
        return TypeAdapter(SiteState).validate_json(layout.site_state(zone).read_bytes())
    return SiteState()


def as_last_shown(layout: Layout, summary: ZoneSummary) -> ZoneSummary:
    """Return the summary with the site's reasons for its gaps, which only a run that reads the prices can find."""
    with suppress(*_DAMAGE):
        shown = pd.read_csv(layout.folder(summary.zone) / GAPS, dtype=str, keep_default_na=False, encoding="utf-8-sig")
        known = {(row.day, row.market): unguard_text(row.reason) for row in shown.itertuples()}
        reasons = [
            known.get((f"{day:%Y-%m-%d}", market), reason) if reason == NOT_PUBLISHED else reason
            for day, market, reason in summary.gaps.itertuples(index=False)
        ]
        return replace(summary, gaps=summary.gaps.assign(reason=pd.Series(reasons, dtype=str)))
    return summary


def update_site(layout: Layout, outcomes: Mapping[str, Outcome], logs: Mapping[str, ZoneLog], common: ZoneLog) -> None:
    """Rebuild each zone's folder that is outdated, and then the top, which links to them."""
    top = layout.top_zone or ""
    zones = {name: outcomes[name] for name in ZONES if name in outcomes}
    for name, notice in _unlike_settings({name: each.summary for name, each in zones.items()}):
        logs[name].warn([notice])
        zones[name] = _with_notices(zones[name], [notice])
    with _site_or_draft(layout) as site:
        for name in [name for name in zones if name != top]:
            with logs[name].isolated():
                _update_part(layout, site, name, {name: zones[name]}, logs[name])
            if not (site.folder(name) / "index.html").exists():
                del zones[name]  # the top links to no page that is not there
        unreadable = [name for name in logs if name not in zones and layout.is_on_site(name)]
        if top in unreadable:
            problem = f"the site's first page is that of {top}, and stays as it is until that store can be read."
            common.warn([Notice("top_unreadable", problem)])
        elif zones:
            first, *others = zones
            stale = "{0.title} is stale, and is left out of the comparison. Its last values are in {0.name}/."
            notices = [Notice(STALE, stale.format(ZONES[name])) for name in unreadable]
            notices += [each for name in others for each in zones[name].summary.notices if each.code == STALE]
            log = logs[top] if top in zones else common
            log.raises = common.raises
            with log.isolated():
                if top not in zones and layout.is_on_site(top):
                    _set_aside(layout, top, common)
                _update_part(layout, site, top, zones | {first: _with_notices(zones[first], notices)}, log)


def _with_notices(outcome: Outcome, notices: list[Notice]) -> Outcome:
    return replace(outcome, summary=replace(outcome.summary, notices=[*outcome.summary.notices, *notices]))


def _unlike_settings(zones: Mapping[str, ZoneSummary]) -> Iterator[tuple[str, Notice]]:
    """Yield a notice for both zones wherever one's settings are not the first's, as after restating only some zones.

    Full lots are left to the ranking and to `advice`, which speaks only where they move a number.
    """
    flat = {name: flatten(each.settings) | {"the method version": each.method_version} for name, each in zones.items()}
    first, *others = flat
    for name in others:
        shared = [key for key in flat[name] if key in flat[first] and not key.endswith(".partial_trades")]
        if differing := ", ".join(key for key in shared if flat[name][key] != flat[first][key]):
            problem = f"{name} and {first} are not alike: they are published with other values for {differing}."
            yield from ((each, Notice("unlike_settings", problem)) for each in (first, name))


def _set_aside(layout: Layout, zone: str, log: ZoneLog) -> None:
    """Keep a copy of a dropped top zone's tables, since they are its last values if its store was lost by mistake."""
    folder, paths = layout.root / f"dropped-{zone}", (layout.site / name for name in (*TABLES, RESTATEMENTS))
    write_files(folder, {path.name: path.read_bytes() for path in paths if path.exists()})
    problem = f"{zone} has no store and is left out, so it leaves the site. Its last tables are kept in {folder}."
    log.warn([Notice("zone_dropped", problem, "If that is a mistake, restore its store from a backup.", zone)])


@contextmanager
def _site_or_draft(layout: Layout) -> Iterator[Layout]:
    """Yield the layout to write to. A new site is built aside, and appears with all its zones at once."""
    if layout.site.exists():
        yield layout
        return
    draft = layout.root / f".writing-{SITE_FOLDER}"  # by this name, the next run clears what a kill leaves
    draft.mkdir()
    try:
        yield Layout(draft, layout.top_zone)
        if any(draft.iterdir()):
            draft.rename(layout.site)
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def _update_part(layout: Layout, site: Layout, zone: str, shown: Mapping[str, Outcome], log: ZoneLog) -> None:
    """Rebuild the part in which the zone's files belong, unless it already shows these outcomes."""
    state, own = read_state(layout, zone), shown.get(zone)
    days = {zone: own.day_sheet} if own and own.day_sheet else {}
    sheets = [day.daily.to_csv() for day in days.values()]
    fingerprint = _sha256(json_bytes([*map(_describe, shown.values()), sheets]))
    is_current = state.fingerprint == fingerprint and _is_intact(site.folder(zone), state.files)
    if not is_current:
        from revenue_index.report.site import write_site  # a night without news never loads matplotlib

        summaries = {name: each.with_optimum for name, each in shown.items()}
        # Staged outside the site, so that a web server never sees a file in the making.
        (files,) = write_site(site, summaries, days, only=[site.link(zone)], staging=layout.root).values()
        digests = {name: _sha256(content) for name, content in files.items()}
        state = SiteState(fingerprint, digests, *((own.summary.late, own.optimum) if own else ()))
        write_files(layout.root, {layout.site_state(zone).name: json.dumps(asdict(state)).encode()})
    log.status.site_rebuilt = not is_current
    log.step("site", f"{layout.folder(zone)} {'is up to date' if is_current else 'rebuilt'}")


def _is_intact(folder: Path, digests: Mapping[str, str]) -> bool:
    """Return whether the folder still has each of the files as it was written."""
    with suppress(OSError):
        return all(_sha256((folder / name).read_bytes()) == digest for name, digest in digests.items())
    return False


def _describe(outcome: Outcome) -> list[object]:
    """Return all that the site shows of a zone, in a form that can be hashed."""
    zone = outcome.summary
    return [
        [zone.zone, zone.span, zone.batteries, zone.markets, zone.late, zone.ended, zone.ended_markets],
        [values_hash(zone.daily), zone.gaps.to_csv(), None if zone.bids is None else values_hash(zone.bids)],
        [zone.settings, zone.publishers, zone.notes, zone.method_version, zone.package_version],
        sorted((name, each["passed"]) for name, each in outcome.optimum.items()),
        0 if zone.restatements is None else len(zone.restatements),
    ]


def _sha256(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
