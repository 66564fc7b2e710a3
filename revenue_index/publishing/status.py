"""How a run went: told in the log at once, and saved in status.json at the end."""

import traceback
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from copy import copy
from dataclasses import asdict, dataclass, field
from pathlib import Path

from revenue_index import calendar
from revenue_index.errors import InputError, RevenueIndexError
from revenue_index.notices import Notice
from revenue_index.output import json_bytes, locked, write_files
from revenue_index.results.layout import STATUS_FILE, Layout

STATUS_FORMAT_VERSION = 1
OK, FAILED, BAD_INPUT, LATE = range(4)
STATES = {OK: "ok", LATE: "late", BAD_INPUT: "bad input", FAILED: "failed"}  # by exit code, the gravest last
_KEYS_OF_THE_TOP_ZONE = ("new_values", "replaced_values", "withdrawn_values", "latest_day", "late")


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

    def meet(self, exit_code: int) -> None:
        """Take this exit code and its state, unless a graver one stands."""
        self.exit_code = _gravest([self.exit_code, exit_code])
        self.state = STATES[self.exit_code]


@dataclass
class PublishStatus:
    """How a run of `publish` went. It is also saved as status.json.

    `state`, `exit_code` (the command's), `site_rebuilt`, `errors`, `warnings` and `notes` cover all zones. The counts,
    `latest_day` and `late` are those of DE-LU. `zones` has all of these for each zone, as in `status.zones["NL"].late`.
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
    notes: list[str] = field(default_factory=list)  # worth knowing, although nothing is wrong


@dataclass
class ZoneLog:
    """Writes one zone's lines to the log, and keeps its status."""

    write: Callable[[str], None]
    prefix: str = ""
    raises: bool = False  # its failure is raised when the run ends, so the caller reports it
    status: ZoneStatus = field(default_factory=ZoneStatus)
    failure: BaseException | None = None

    def step(self, name: str, line: str) -> None:
        """Write a line that starts with the name of a step, or with its kind, such as "warning"."""
        self.write(f"{self.prefix}{name}: {line.removeprefix(self.prefix)}")

    def note(self, notices: Iterable[Notice | str]) -> None:
        """Report what is worth knowing, although nothing is wrong."""
        self._report("note", self.status.notes, notices)

    def warn(self, notices: Iterable[Notice | str]) -> None:
        """Report warnings."""
        self._report("warning", self.status.warnings, notices)

    def fault(self, notices: Iterable[Notice | str], exit_code: int = BAD_INPUT) -> None:
        """Report errors in spite of which the zone goes on."""
        if self._report("error", self.status.errors, notices):
            self.status.meet(exit_code)

    def _report(self, kind: str, kept: list[str], notices: Iterable[Notice | str]) -> bool:
        """Keep and write each different notice, and return whether there were any."""
        lines = dict.fromkeys(map(str, notices))
        for line in lines:
            kept.append(line)
            self.step(kind, line)
        return bool(lines)

    def stop(self, error: BaseException) -> None:
        """Report the error that ends the zone's run."""
        self.failure = self.failure or error
        self.status.errors.append(describe_error(error))
        self.status.meet(error.exit_code if isinstance(error, RevenueIndexError) else FAILED)
        if not self.raises:
            self.step("error", describe_error(error))

    @contextmanager
    def isolated(self) -> Iterator[None]:
        """Let whatever goes wrong within stop this zone, and no other."""
        try:
            yield
        except Exception as error:
            self.stop(error)


def describe_error(error: BaseException) -> str:
    """Return the error's message. One that nobody foresaw comes with its place, in lieu of a traceback."""
    if isinstance(error, RevenueIndexError | OSError) or not isinstance(error, Exception):
        return str(error) or type(error).__name__
    place = traceback.extract_tb(error.__traceback__)[-1]
    return f"unexpected {type(error).__name__} at {Path(place.filename).name}, line {place.lineno}: {error}"


def _gravest(exit_codes: Iterable[int]) -> int:
    return max(exit_codes, key=list(STATES).index)


def timestamp() -> str:
    """Return the present time as the status gives it."""
    return calendar.now().isoformat(timespec="seconds")


def save_status(layout: Layout, started_at: str, logs: Mapping[str, ZoneLog], common: ZoneLog) -> PublishStatus:
    """Write and return the run's status. `common` holds what concerns no single zone."""
    zones = {name: log.status for name, log in logs.items()}
    status, parts = PublishStatus(started_at, timestamp(), zones=zones), [*zones.values(), common.status]
    for name, own in [*zones.items(), (layout.top_zone, common.status)]:
        for key in ("errors", "warnings", "notes"):
            for line in getattr(own, key):
                is_clear = name == layout.top_zone or line.startswith(f"{name} ")
                getattr(status, key).append(line if is_clear else f"{name}: {line}")
    for key in _KEYS_OF_THE_TOP_ZONE:
        setattr(status, key, copy(getattr(zones.get(layout.top_zone or "", ZoneStatus()), key)))
    status.site_rebuilt = any(part.site_rebuilt for part in parts)
    status.exit_code = _gravest(part.exit_code for part in parts)
    status.state = STATES[status.exit_code]
    write_files(layout.root, {STATUS_FILE: json_bytes({"format_version": STATUS_FORMAT_VERSION, **asdict(status)})})
    return status


@contextmanager
def refusal_in_status(out: Path) -> Iterator[None]:
    """Put a wrong setting or option into a publication's status, which would otherwise still show the last run's."""
    try:
        yield
    except InputError as error:
        if (out / STATUS_FILE).is_file():
            log = ZoneLog(lambda line: None)
            log.stop(error)
            with suppress(RevenueIndexError, OSError), locked(out, "publish"):  # a run under way writes its own
                save_status(Layout.publication(out), timestamp(), {}, log)
        raise
