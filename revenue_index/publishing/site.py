"""Keeping the site equal to the stores, and leaving alone each part of it that is."""

import hashlib
import json
import shutil
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from revenue_index.index.result import Result
from revenue_index.names import SITE_FOLDER
from revenue_index.output import json_bytes, unguard_text, write_files
from revenue_index.results.folder import old_page_files, values_hash
from revenue_index.results.layout import pages_folder
from revenue_index.results.published import NOT_PUBLISHED
from revenue_index.results.summary import ZoneSummary
from revenue_index.zones import GERMANY, ZONES

# Of the files that say what the site shows. Whatever is amiss with them, a rebuild mends it.
_AMISS = (OSError, ValueError, KeyError, TypeError, AttributeError)


@dataclass(frozen=True)
class Site:
    """Its parts are the root, and a folder for each zone but Germany. The methods say whether they rebuilt one."""

    publication: Path
    folder: Path

    def update_zone(self, contents: ZoneSummary, day: Result | None) -> bool:
        def build() -> dict[str, bytes]:
            from revenue_index.report.site import report_files  # a night without news never loads matplotlib

            return report_files(contents, day, is_within_site=True)

        return self._update(contents.zone, _shown(contents, day), contents.late, build)

    def update_root(self, zones: Mapping[str, ZoneSummary], day: Result | None) -> bool:
        """`zones` are all those on the site, and `day` is Germany's."""
        germany = zones.get(GERMANY.name)

        def build() -> dict[str, bytes]:
            from revenue_index.report.site import overview_files, report_files

            if germany is None:
                return overview_files(zones)
            return report_files(replace(germany, zones=zones) if len(zones) > 1 else germany, day)

        shown = [_shown(contents, day if contents is germany else None) for contents in zones.values()]
        return self._update(GERMANY.name, shown, germany.late if germany else {}, build)

    def _update(self, zone: str, shown: object, late: dict[str, str], build: Callable[[], dict[str, bytes]]) -> bool:
        folder = self.folder if zone == GERMANY.name else self.folder / zone
        fingerprint, old_files = _sha256(json_bytes(shown)), []
        with suppress(*_AMISS):
            state = _state(self.publication, zone)
            old_files = list(state["files"].keys())
            if state["fingerprint"] == fingerprint and all(
                _sha256((folder / name).read_bytes()) == digest for name, digest in state["files"].items()
            ):
                return False
        files = build()
        outdated = list(dict.fromkeys([*old_files, *old_page_files(folder)]))
        # Staged outside the site, so that a web server never sees a file in the making.
        write_files(folder, files, remove=outdated, staging=self.publication)
        digests = {name: _sha256(content) for name, content in files.items()}
        state = {"fingerprint": fingerprint, "files": digests, "late": late}
        write_files(self.publication, {_state_name(zone): json_bytes(state)})
        return True


@contextmanager
def open_site(publication: Path) -> Iterator[Site]:
    """A new site is built aside, and appears with all its zones at once."""
    folder = publication / SITE_FOLDER
    if folder.exists():
        yield Site(publication, folder)
        return
    draft = publication / f".writing-{SITE_FOLDER}"  # by this name, the next run clears what a kill leaves
    draft.mkdir()
    try:
        yield Site(publication, draft)
        if any(draft.iterdir()):
            draft.rename(folder)
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def as_last_shown(publication: Path, contents: ZoneSummary) -> ZoneSummary:
    """With what only a night that reads the prices knows: why days are missing, and which are late."""
    with suppress(*_AMISS):
        path = pages_folder(publication, ZONES[contents.zone]) / "gaps.csv"
        shown = pd.read_csv(path, dtype=str, keep_default_na=False, encoding="utf-8-sig")
        known = {(row.day, row.market): unguard_text(row.reason) for row in shown.itertuples()}
        reasons = [
            known.get((f"{day:%Y-%m-%d}", market), reason) if reason == NOT_PUBLISHED else reason
            for day, market, reason in contents.gaps.itertuples(index=False)
        ]
        gaps = contents.gaps.assign(reason=pd.Series(reasons, dtype=str))
        return replace(contents, gaps=gaps, late=dict(_state(publication, contents.zone).get("late", {})))
    return contents


def _shown(contents: ZoneSummary, day: Result | None) -> list[object]:
    return [
        [contents.zone, contents.span, contents.batteries, contents.markets, contents.late, contents.ended],
        [values_hash(contents.daily), contents.gaps.to_csv(), day and day.daily.to_csv()],
        [contents.settings, contents.publishers, contents.notes, contents.method_version, contents.package_version],
        0 if contents.restatements is None else len(contents.restatements),
    ]


def _state_name(zone: str) -> str:
    return ".site.json" if zone == GERMANY.name else f".site-{zone}.json"


def _state(publication: Path, zone: str) -> Any:
    return json.loads((publication / _state_name(zone)).read_bytes())


def _sha256(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
