"""How a run went, for whoever watches it."""

from collections.abc import Iterable
from copy import copy
from dataclasses import asdict, dataclass, field
from pathlib import Path

from revenue_index import calendar
from revenue_index.output import json_bytes, write_files
from revenue_index.zones import GERMANY

STATUS_FILE = "status.json"
STATUS_FORMAT_VERSION = 1
OK, FAILED, BAD_INPUT, LATE = range(4)
STATES = {OK: "ok", LATE: "late", BAD_INPUT: "bad input", FAILED: "failed"}  # by exit code, the gravest last
_GERMANYS_KEYS = ("new_values", "replaced_values", "withdrawn_values", "latest_day", "late")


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

    def meet(self, exit_code: int) -> None:
        """The gravest outcome so far stands."""
        self.exit_code = gravest([self.exit_code, exit_code])
        self.state = STATES[self.exit_code]


@dataclass
class PublishStatus:
    """How a run went; also saved as status.json.

    `state`, `exit_code` (the command's), `site_rebuilt`, `errors` and `warnings` cover all zones. The counts,
    `latest_day` and `late` are Germany's. `zones` has all of these for each zone, as in `status.zones["NL"].late`.
    """

    started_at: str
    finished_at: str = ""
    state: str = "running"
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


def gravest(exit_codes: Iterable[int]) -> int:
    return max(exit_codes, key=list(STATES).index)


def timestamp() -> str:
    return calendar.now().isoformat(timespec="seconds")


def with_zone(name: str, line: str) -> str:
    return line if line.startswith(f"{name} ") else f"{name}: {line}"


def finish(status: PublishStatus, whole: ZoneStatus, folder: Path) -> None:
    """Sum up the zones and `whole`, which holds what concerns no single zone, and save the status."""
    for name, own in status.zones.items():
        for lines, all_lines in ((own.errors, status.errors), (own.warnings, status.warnings)):
            all_lines += lines if name == GERMANY.name else [with_zone(name, line) for line in lines]
    status.errors += whole.errors
    status.warnings += whole.warnings
    for key in _GERMANYS_KEYS:
        setattr(status, key, copy(getattr(status.zones.get(GERMANY.name, ZoneStatus()), key)))
    parts = [whole, *status.zones.values()]
    status.site_rebuilt = any(part.site_rebuilt for part in parts)
    status.exit_code = gravest(part.exit_code for part in parts)
    status.state, status.finished_at = STATES[status.exit_code], timestamp()
    write_files(folder, {STATUS_FILE: json_bytes({"format_version": STATUS_FORMAT_VERSION, **asdict(status)})})
