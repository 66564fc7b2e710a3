"""When each run took place, although the clock may have been wrong in some.

The store keeps what the clock said, and the order of the runs is certain. So where those times are out of order, some
are wrong. The clock is believed in these runs:

1. The newest run, unless two earlier runs had already published days that were still to come by its clock.
2. Of the runs before it, as many as are in order. None is later than the run of step 1, or earlier than the days
   that had been published by then.

Any other run gets the time of the next run that is believed, since it cannot have been later than that one.
"""

from bisect import bisect_right
from collections.abc import Sequence
from datetime import UTC, date, datetime, time, timedelta
from typing import NamedTuple

_LONG_AGO = datetime.min.replace(tzinfo=UTC)
# One witness is too few, since a run with its clock ahead may have published days that were still to come.
_WITNESSES_AGAINST_THE_NEWEST = 2


class StatedRun(NamedTuple):
    """What the store says about the time of a run."""

    clock: datetime
    last_day: date | None = None  # the last day that it stored an entry for

    @property
    def proven_time(self) -> datetime:
        """Find the time that had come by this run even if its clock was ahead. Prices appear a day before their day."""
        if self.last_day is None:
            return _LONG_AGO
        return min(self.clock, datetime.combine(self.last_day - timedelta(days=1), time(), UTC))


def settle_times(runs: Sequence[StatedRun]) -> list[datetime]:
    """Give each run its time, so that none is later than one after it."""
    if not runs:
        return []

    newest = _newest_believed(runs)
    believed = _longest_in_order(runs, _possible_runs(runs, newest))

    times = []
    next_time = runs[newest].clock  # for the runs after it too, until the clock is right again
    for position in reversed(range(len(runs))):
        if position in believed:
            next_time = runs[position].clock
        times.append(next_time)
    return times[::-1]


def _newest_believed(runs: Sequence[StatedRun]) -> int:
    """Find the position of the last run whose clock is not proven to be behind."""
    proven_times = [run.proven_time for run in runs]
    position = len(runs) - 1
    while sum(proven > runs[position].clock for proven in proven_times[:position]) >= _WITNESSES_AGAINST_THE_NEWEST:
        position -= 1
    return position


def _possible_runs(runs: Sequence[StatedRun], newest: int) -> list[int]:
    """List the positions of the runs that are neither later than the newest nor earlier than a proven time."""
    possible = []
    proven_time = _LONG_AGO
    for position, run in enumerate(runs[: newest + 1]):
        if proven_time <= run.clock <= runs[newest].clock:
            possible.append(position)
            proven_time = max(proven_time, run.proven_time)
    return possible


def _longest_in_order(runs: Sequence[StatedRun], positions: list[int]) -> set[int]:
    """Pick as many of the runs as are in order, by patience sorting.

    It goes backwards, so that the later times win a tie. Those are bounded by the newest run, and earlier ones are not.
    """
    newest_clock = runs[positions[-1]].clock
    ages: list[timedelta] = []  # for each length of a chain, the age of its oldest run
    oldest_runs: list[int] = []
    successors: dict[int, int] = {}
    for position in reversed(positions):
        age = newest_clock - runs[position].clock
        length = bisect_right(ages, age)
        if length:
            successors[position] = oldest_runs[length - 1]
        ages[length : length + 1] = [age]
        oldest_runs[length : length + 1] = [position]

    chain = [oldest_runs[-1]]
    while chain[-1] in successors:
        chain.append(successors[chain[-1]])
    return set(chain)
