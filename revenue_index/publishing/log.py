"""The log of a run. Each line is written at once, and the notices are kept for the status at the end."""

import traceback
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

from revenue_index.errors import OUT_OF_MEMORY, RevenueIndexError, lacks_memory
from revenue_index.notices import Notice
from revenue_index.output import locked
from revenue_index.publishing.status import (
    BAD_INPUT,
    FAILED,
    STATES,
    Level,
    PublishStatus,
    StatusNotice,
    ZoneStatus,
    gravest,
    save_status,
    timestamp,
)
from revenue_index.results.layout import RELEASED_ZONE, SITE_FOLDER, STATUS_FILE, check_is_no_site

WriteLine = Callable[[str], None]


@dataclass
class ZoneLog:
    """Writes one zone's lines to the log, and keeps its notices and its figures."""

    zone: str  # empty for what concerns no single zone
    write: WriteLine
    status: ZoneStatus = field(default_factory=ZoneStatus)  # without the notices, which `final_status` adds
    notices: list[tuple[Level, Notice]] = field(default_factory=list)
    failure: BaseException | None = None  # the error that stopped the zone

    def step(self, name: str, line: str) -> None:
        """Write a line that starts with the name of a step."""
        self.write(f"{name}: {line}")

    def note(self, notices: Iterable[Notice]) -> None:
        """Report what is worth knowing, although nothing is wrong."""
        self._report("note", notices)

    def warn(self, notices: Iterable[Notice]) -> None:
        """Report warnings."""
        self._report("warning", notices)

    def fault(self, notices: Sequence[Notice], exit_code: int = BAD_INPUT) -> None:
        """Report errors, and raise the zone's exit code if there are any."""
        self._report("error", notices)
        if notices:
            self.status.escalate(exit_code)

    def exception(self, error: BaseException) -> None:
        """Report an exception as an error."""
        exit_code = error.exit_code if isinstance(error, RevenueIndexError) else FAILED
        self.fault([notice_of(error)], exit_code)

    def stop(self, error: BaseException) -> None:
        """Report the exception that ends the zone's run."""
        if self.failure is None:
            self.failure = error
        self.exception(error)

    @contextmanager
    def isolated(self) -> Iterator[None]:
        """Let whatever goes wrong within stop this zone, and no other."""
        try:
            yield
        except Exception as error:
            self.stop(error)

    def _report(self, level: Level, notices: Iterable[Notice]) -> None:
        # Several batteries may give notices that read the same, and one of them is enough.
        distinct = {str(notice): notice for notice in notices}
        for line, notice in distinct.items():
            self.notices.append((level, notice))
            self.step(level, line)

    def final_status(self) -> ZoneStatus:
        """Return the zone's status with its notices, both as data and as text."""
        notices = [self._as_data(level, notice) for level, notice in self.notices]
        return replace(
            self.status,
            errors=[notice.message for notice in notices if notice.level == "error"],
            warnings=[notice.message for notice in notices if notice.level == "warning"],
            notes=[notice.message for notice in notices if notice.level == "note"],
            notices=notices,
        )

    def _as_data(self, level: Level, notice: Notice) -> StatusNotice:
        return StatusNotice(
            level=level,
            code=notice.code,
            zone=self.zone or notice.zone,
            market=notice.market,
            days=list(notice.days),
            file=notice.file,
            message=str(notice),
        )


class RunLog:
    """The logs of all zones in one run, and a common one for what concerns no single zone."""

    def __init__(self, write: WriteLine, zones: Sequence[str] = ()) -> None:
        self.started_at = timestamp()
        self.common = ZoneLog("", write)
        self.zones = {zone: ZoneLog(zone, _zone_writer(write, zone, zones)) for zone in zones}
        self.first_page_failure: Exception | None = None

    def final_status(self) -> PublishStatus:
        """Join the zones' statuses into that of the run."""
        zones = {name: log.final_status() for name, log in self.zones.items()}
        common = self.common.final_status()
        parts = [*zones.values(), common]
        exit_code = gravest(part.exit_code for part in parts)
        notices = [notice for part in parts for notice in part.notices]

        # The first release knew only Germany, so the figures at the top are Germany's.
        germany = zones.get(RELEASED_ZONE, ZoneStatus())
        return PublishStatus(
            started_at=self.started_at,
            finished_at=timestamp(),
            state=STATES[exit_code],
            exit_code=exit_code,
            new_values=germany.new_values,
            replaced_values=germany.replaced_values,
            withdrawn_values=germany.withdrawn_values,
            latest_day=dict(germany.latest_day),
            late=dict(germany.late),
            site_rebuilt=any(part.site_rebuilt for part in parts),
            errors=self._lines("error"),
            warnings=self._lines("warning"),
            notes=self._lines("note"),
            notices=notices,
            zones=zones,
        )

    def _lines(self, level: Level) -> list[str]:
        """Print all notices of a level. Those of any zone but Germany start with its name."""
        lines = []
        for log in (*self.zones.values(), self.common):
            label = "" if log.zone in ("", RELEASED_ZONE) else f"{log.zone}: "
            lines += [f"{label}{notice}" for its_level, notice in log.notices if its_level == level]
        return lines


def _zone_writer(write: WriteLine, zone: str, all_zones: Sequence[str]) -> WriteLine:
    """Make each line start with its zone. The log of Germany alone keeps the first release's form, without it."""
    if list(all_zones) == [RELEASED_ZONE]:
        return write
    return lambda line: write(f"{zone} {line}")


def notice_of(error: BaseException) -> Notice:
    """Turn any exception into a notice. An unexpected one names its place in the code, instead of a traceback."""
    if isinstance(error, RevenueIndexError):
        return error.notice
    if lacks_memory(error):
        return OUT_OF_MEMORY

    kind = type(error).__name__
    if isinstance(error, OSError):
        return Notice("system_error", str(error) or kind)
    if not isinstance(error, Exception):
        return Notice("interrupted", str(error) or kind)

    place = traceback.extract_tb(error.__traceback__)[-1]
    return Notice("unexpected", f"unexpected {kind} at {Path(place.filename).name}, line {place.lineno}: {error}")


@contextmanager
def errors_reported(out: Path, write: WriteLine) -> Iterator[None]:
    """Log an error that arises outside the zones' work, and raise it again.

    It also goes into the publication's status, which would otherwise still show the last run's.
    """
    try:
        yield
    except Exception as error:
        log = RunLog(write)
        log.common.stop(error)
        with suppress(RevenueIndexError, OSError):
            _replace_last_status(out, log.final_status())
        raise


def _replace_last_status(out: Path, status: PublishStatus) -> None:
    """Save the status if an earlier run has left one."""
    check_is_no_site(out)  # a site's status is public, and must not get the messages
    if any((folder / STATUS_FILE).is_file() for folder in (out, out / SITE_FOLDER)):
        with locked(out, "publish"):  # a run under way writes its own
            save_status(out, status)
