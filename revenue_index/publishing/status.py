"""How a run went, for whoever watches it."""

from dataclasses import asdict, dataclass, field
from pathlib import Path

from revenue_index import calendar
from revenue_index.output import json_bytes, write_files

STATUS_FILE = "status.json"
STATUS_FORMAT_VERSION = 1
_STATES = {0: "ok", 1: "failed", 2: "bad input", 3: "late"}


@dataclass
class PublishStatus:
    """How a run went; also saved as status.json. `exit_code` is the command's."""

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


def timestamp() -> str:
    return calendar.now().isoformat(timespec="seconds")


def finish(status: PublishStatus, exit_code: int, folder: Path) -> None:
    status.exit_code, status.state, status.finished_at = exit_code, _STATES[exit_code], timestamp()
    write_files(folder, {STATUS_FILE: json_bytes({"format_version": STATUS_FORMAT_VERSION, **asdict(status)})})
