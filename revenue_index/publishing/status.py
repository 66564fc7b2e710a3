"""How a run went, as `publish` returns it and as status.json holds it."""

import json
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Literal

from revenue_index import calendar
from revenue_index.errors import RevenueIndexError
from revenue_index.notices import Notice
from revenue_index.output import json_bytes, write_files
from revenue_index.publishing.public_status import remove_public_status, save_public_status
from revenue_index.results.layout import STATUS_FILE, Layout

STATUS_FORMAT_VERSION = 1

# The command's exit codes.
OK = 0
FAILED = 1
BAD_INPUT = 2
LATE = 3
STATES = {OK: "ok", LATE: "late", BAD_INPUT: "bad input", FAILED: "failed"}  # the gravest last
RUNNING = "running"  # the state from a run's start to its end, and for good if it hangs or is killed

Level = Literal["error", "warning", "note"]


@dataclass(frozen=True)
class StatusNotice:
    """An error, a warning or a note as data. A monitor goes by `level` and `code`, since `message` may be reworded.

    `zone`, `market`, `days` and `file` are empty where the notice has none.
    """

    level: Level
    code: str
    zone: str
    market: str
    days: list[str]
    file: str
    message: str


@dataclass
class ZoneStatus:
    """One zone's share of a run. The state of a zone that was not chosen is "left out", or "stale" once it lags."""

    state: str = "not reached"
    exit_code: int = OK
    new_values: int = 0
    replaced_values: int = 0
    withdrawn_values: int = 0
    site_rebuilt: bool = False
    latest_day: dict[str, str | None] = field(default_factory=dict)  # by market
    late: dict[str, list[str]] = field(default_factory=dict)  # by market, the due days without a value
    errors: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    notices: list[StatusNotice] = field(default_factory=list)  # the errors, warnings and notes as data

    def escalate(self, exit_code: int) -> None:
        """Take this exit code and its state, unless the zone has a graver one already."""
        self.exit_code = gravest([self.exit_code, exit_code])
        self.state = STATES[self.exit_code]


@dataclass
class PublishStatus:
    """How a run of `publish` went. It is also saved as status.json.

    `state`, `exit_code` (the command's), `site_rebuilt`, `errors`, `warnings`, `notes` and `notices` cover all zones.
    The counts, `latest_day` and `late` are those of DE-LU. `zones` has all of these for each zone, as in
    `status.zones["NL"].late`.
    """

    started_at: str
    finished_at: str = ""
    state: str = RUNNING
    exit_code: int = 1
    new_values: int = 0
    replaced_values: int = 0
    site_rebuilt: bool = False
    latest_day: dict[str, str | None] = field(default_factory=dict)  # by market
    late: dict[str, list[str]] = field(default_factory=dict)  # by market, the due days without a value
    errors: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    withdrawn_values: int = 0
    zones: dict[str, ZoneStatus] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)  # worth knowing, although nothing is wrong
    notices: list[StatusNotice] = field(default_factory=list)  # the errors, warnings and notes as data


def gravest(exit_codes: Iterable[int]) -> int:
    """Pick the gravest of the exit codes."""
    return max(exit_codes, key=list(STATES).index)


def timestamp() -> str:
    """Return the present time as the status gives it."""
    return calendar.now().isoformat(timespec="seconds")


def save_status(folder: Path, status: PublishStatus) -> list[Notice]:
    """Write status.json into the publication's folder, and its public part into the site.

    A status that cannot be replaced is removed, so that it does not stay "ok". If only the public one fails, that is
    returned as a notice.
    """
    layout = Layout.publication(folder)
    content = {"format_version": STATUS_FORMAT_VERSION, **asdict(status)}
    try:
        write_files(folder, {STATUS_FILE: json_bytes(content)})
    except RevenueIndexError:
        remove_public_status(layout)
        with suppress(OSError):  # on a full disk, removing it still works
            (folder / STATUS_FILE).unlink()
        raise

    zone_states = {name: zone.state for name, zone in status.zones.items()}
    return save_public_status(layout, status.state, status.started_at, status.finished_at, zone_states)


def record_start(folder: Path, started_at: str) -> list[Notice]:
    """Replace the last run's status, so that a run that never ends does not leave an old "ok" behind."""
    return save_status(folder, PublishStatus(started_at))


def unfinished_run_notices(folder: Path) -> list[Notice]:
    """Say so if the last run never ended. The caller must hold the folder's lock."""
    try:
        last = json.loads((folder / STATUS_FILE).read_bytes())
        if last["state"] != RUNNING:
            return []
        problem = f"the run that began at {last['started_at']} never ended. This run completes its work."
    except (OSError, ValueError, KeyError, TypeError):
        return []
    return [Notice("unfinished_run", problem)]
