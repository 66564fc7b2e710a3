"""A grid connection with limits, such as a flexible connection agreement sets."""

import re
from datetime import time
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from revenue_index.config.base import Model, NotNegative, SettingError
from revenue_index.errors import shown

WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_MONTHS = (
    "january", "february", "march", "april", "may", "june",
    "july", "august", "september", "october", "november", "december",
)  # fmt: skip
_MINUTES_PER_DAY = 24 * 60
_QUARTER_HOUR = re.compile(r"(?P<hour>\d?\d):(?P<minute>00|15|30|45)(?::00)?")

Megawatts = Annotated[NotNegative, Field(le=1e6)]


def minutes_since_midnight(clock: str) -> int:
    """Return the minutes since midnight for a time such as "17:30"."""
    hours, minutes = clock.split(":")
    return 60 * int(hours) + int(minutes)


def _parse_clock(value: object) -> str:
    """Bring a time of day into the form "07:30". It must be the start of a quarter-hour, or the day's end."""
    text = value.isoformat() if isinstance(value, time) else str(value).strip()
    if match := _QUARTER_HOUR.fullmatch(text):
        clock = f"{int(match['hour']):02}:{match['minute']}"
        if minutes_since_midnight(clock) <= _MINUTES_PER_DAY:
            return clock
    raise ValueError(f'is {shown(value)}, but should be a quarter-hour from "00:00" to "24:00".')


def _numbers_or_names(what: str, names: tuple[str, ...], example: str) -> BeforeValidator:
    """Make a validator that takes numbers from 1, or English names that are whole or cut to three letters."""
    number_of: dict[object, int] = {}
    for number, name in enumerate(names, start=1):
        for spelling in (number, name, name[:3]):
            number_of[spelling] = number

    def to_number(value: object) -> int:
        key = value.strip().lower() if isinstance(value, str) else value
        # The exact type matters, since True and 1.0 both equal 1.
        if type(key) not in (int, str) or key not in number_of:
            raise ValueError(f"{shown(key)} is no {what}. Use 1 ({names[0].title()}) to {len(names)}, or names.")
        return number_of[key]

    def to_numbers(values: object) -> tuple[int, ...]:
        if not isinstance(values, list | tuple | range):
            raise ValueError(f"is {shown(values)}, but should be a list, such as {example}.")
        if not values:
            raise ValueError(f"is empty, so the window can never apply. Name a {what}, or leave the key out.")
        return tuple(sorted({to_number(value) for value in values}))

    return BeforeValidator(to_numbers)


_Months = Annotated[tuple[int, ...], _numbers_or_names("month", _MONTHS, "[4, 5, 6]")]
_Weekdays = Annotated[tuple[int, ...], _numbers_or_names("weekday", WEEKDAYS, '["sat", "sun"]')]
_TimeOfDay = Annotated[str, BeforeValidator(_parse_clock)]


class _GridLimits(Model):
    """Limits are in MW at the grid. One that is left out does not apply."""

    max_import_mw: Megawatts | None = None
    max_export_mw: Megawatts | None = None

    def _fields_to_omit(self) -> list[str]:
        return [name for name, value in self if value is None]


class Window(_GridLimits):
    """Limits that apply in some months, on some weekdays, and from `start` up to `end` in Central European time."""

    months: _Months = tuple(range(1, 13))
    weekdays: _Weekdays = tuple(range(1, 8))
    start: _TimeOfDay = "00:00"
    end: _TimeOfDay = "24:00"

    @model_validator(mode="after")
    def _check_can_apply(self) -> Self:
        if self.max_import_mw is None and self.max_export_mw is None:
            raise ValueError("it limits nothing. Add max_import_mw or max_export_mw.")
        if self.start == self.end or (self.start, self.end) == ("24:00", "00:00"):
            raise ValueError("it ends when it starts, so it can never apply. For whole days, leave out start and end.")
        return self


class Connection(_GridLimits):
    """In each quarter-hour, the lowest limit that applies counts. `max_reserve_mw` caps FCR and aFRR together."""

    max_reserve_mw: Megawatts | None = None
    windows: tuple[Window, ...] = ()

    @field_validator("windows", mode="before")
    @classmethod
    def _check_each_window(cls, windows: object) -> object:
        """Check the windows one by one, so that an error can name a window by its number from 1."""
        if not isinstance(windows, list | tuple):
            raise ValueError(
                'should be a list of windows, such as [{ start = "10:00", end = "16:00", max_export_mw = 0 }].'
            )

        checked = []
        for number, window in enumerate(windows, 1):
            if not isinstance(window, dict | Window):
                raise ValueError(f"window {number} is {shown(window)}, but should be a table of settings.")
            try:
                checked.append(Window(**dict(window)))
            except SettingError as error:
                raise SettingError(error.notice.within(f"window {number}")) from None
        return tuple(checked)

    @property
    def curtailments(self) -> tuple[tuple[int, float, float], ...]:
        """Return the limits by date, which only a benchmark has."""
        return ()


class CurtailedConnection(Connection):
    """A connection with outages.

    Each change has a start in seconds since 1970, and an import and an export limit that hold until the next change.
    """

    changes: tuple[tuple[int, Any, Any], ...] = ()  # a limit may be infinite

    @property
    def curtailments(self) -> tuple[tuple[int, float, float], ...]:
        """Return each change of the limits: its moment, and the import and export in MW."""
        return self.changes
