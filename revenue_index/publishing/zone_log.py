"""What a run has to say of one zone: in the log at once, and in the status at the end."""

import traceback
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from revenue_index.errors import RevenueIndexError
from revenue_index.notices import Notice
from revenue_index.publishing.status import BAD_INPUT, FAILED, ZoneStatus


@dataclass
class ZoneLog:
    write: Callable[[str], None]
    prefix: str = ""
    raises: bool = False  # its failure is raised when the run ends, so the caller tells of it
    status: ZoneStatus = field(default_factory=ZoneStatus)
    failure: BaseException | None = None

    def say(self, line: str) -> None:
        self.write(self.prefix + line)

    def step(self, name: str, summary: str) -> None:
        self.say(f"{name}: {summary}")

    def warn(self, lines: Iterable[Notice | str]) -> None:
        for line in map(str, lines):
            self.status.warnings.append(line)
            self.say(f"warning: {line.removeprefix(self.prefix)}")

    def fault(self, lines: Iterable[Notice | str], exit_code: int = BAD_INPUT) -> None:
        """Errors in spite of which the zone goes on."""
        for line in map(str, lines):
            self.status.errors.append(line)
            self.status.meet(exit_code)
            self.say(f"error: {line}")

    def stop(self, error: BaseException) -> None:
        self.failure = self.failure or error
        self.status.errors.append(described(error))
        self.status.meet(error.exit_code if isinstance(error, RevenueIndexError) else FAILED)
        if not self.raises:
            self.say(f"error: {described(error)}")

    @contextmanager
    def on_its_own(self) -> Iterator[None]:
        """Whatever goes wrong within stops this zone, and no other."""
        try:
            yield
        except Exception as error:
            self.stop(error)


def described(error: BaseException) -> str:
    """What nobody foresaw comes with its place, in lieu of a traceback."""
    if isinstance(error, RevenueIndexError | OSError) or not isinstance(error, Exception):
        return str(error) or type(error).__name__
    place = traceback.extract_tb(error.__traceback__)[-1]
    return f"unexpected {type(error).__name__} at {Path(place.filename).name}, line {place.lineno}: {error}"
