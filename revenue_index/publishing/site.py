"""Keeping the site equal to the store, and leaving it alone while it is."""

import hashlib
import json
from contextlib import suppress
from pathlib import Path

from revenue_index.index.result import Result
from revenue_index.names import SITE_FOLDER
from revenue_index.output import json_bytes, write_files
from revenue_index.report.contents import Contents
from revenue_index.report.folder import old_charts, values_hash

_STATE = ".site.json"


def _sha256(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def update_site(folder: Path, contents: Contents, day: Result | None) -> bool:
    """Rebuild the site unless it already shows these contents. Says whether it did."""
    site = folder / SITE_FOLDER
    shown = [
        [values_hash(contents.daily), contents.span, contents.batteries, contents.markets, contents.gaps.to_csv()],
        [
            contents.settings,
            contents.publishers,
            contents.notes,
            contents.late,
            contents.ended,
            contents.method_version,
            contents.package_version,
        ],
        [0 if contents.restatements is None else len(contents.restatements), day and day.daily.to_csv()],
    ]
    fingerprint = _sha256(json_bytes(shown))
    with suppress(OSError, ValueError, KeyError, TypeError, AttributeError):  # whatever is amiss, a rebuild mends it
        state = json.loads((folder / _STATE).read_bytes())
        if state["fingerprint"] == fingerprint and all(
            _sha256((site / name).read_bytes()) == digest for name, digest in state["files"].items()
        ):
            return False

    from revenue_index.report.files import report_files  # a night without news never loads matplotlib

    files = report_files(contents, day)
    # Staged outside the site, so that a web server never sees a file in the making.
    write_files(site, files, remove=old_charts(site), staging=folder)
    state = {"fingerprint": fingerprint, "files": {name: _sha256(content) for name, content in files.items()}}
    write_files(folder, {_STATE: json_bytes(state)})
    return True
