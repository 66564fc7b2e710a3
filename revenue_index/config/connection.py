"""A grid connection with limits, such as a flexible connection agreement sets."""

import re
from datetime import time
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, field_validator, model_serializer, model_validator

from revenue_index.config.base import Model, NotNegative, SettingError
from revenue_index.errors import shown

_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
Megawatts = Annotated[NotNegative, Field(le=1e6)]


def minutes_since_midnight(clock: str) -> int:
    """Return the minutes since midnight for a time such as "17:30"."""
    hours, minutes = clock.split(":")
    return 60 * int(hours) + int(minutes)


def _clock(value: object) -> str:
    text = value.isoformat() if isinstance(value, time) else str(value).strip()
    found = re.fullmatch(r"(\d?\d):(00|15|30|45)(?::00)?", text)
    if not found or minutes_since_midnight(clock := f"{int(found[1]):02}:{found[2]}") > 24 * 60:
        raise ValueError(f'is {shown(value)}, but should be a quarter-hour from "00:00" to "24:00".')
    return clock


def _numbered(what: str, names: tuple[str, ...], example: str) -> BeforeValidator:
    """Return a validator that takes numbers from 1, or English names that are whole or cut to three letters."""
    known: dict[object, int] = {key: n for n, name in enumerate(names, 1) for key in (n, name, name[:3])}

    def check(values: object) -> tuple[int, ...]:
        if not isinstance(values, list | tuple | range):
            raise ValueError(f"is {shown(values)}, but should be a list, such as {example}.")
        if not values:
            raise ValueError(f"is empty, so the window can never apply. Name a {what}, or leave the key out.")
        keys = [value.strip().lower() if isinstance(value, str) else value for value in values]
        for key in keys:
            if type(key) not in (int, str) or key not in known:
                raise ValueError(f"{shown(key)} is no {what}. Use 1 ({names[0].title()}) to {len(names)}, or names.")
        return tuple(sorted({known[key] for key in keys}))

    return BeforeValidator(check)


_MONTHS = "january february march april may june july august september october november december"


class _Limited(Model):
    """Limits are in MW at the grid. One that is left out does not apply."""

    max_import_mw: Megawatts | None = None
    max_export_mw: Megawatts | None = None

    @model_serializer(mode="wrap")
    def _without_unset(self, dump: Any) -> dict[str, Any]:
        return {key: value for key, value in dump(self).items() if value is not None}


class Window(_Limited):
    """Limits that apply in some months, on some weekdays, and from `start` up to `end` in Central European time."""

    months: Annotated[tuple[int, ...], _numbered("month", tuple(_MONTHS.split()), "[4, 5, 6]")] = tuple(range(1, 13))
    weekdays: Annotated[tuple[int, ...], _numbered("weekday", _WEEKDAYS, '["sat", "sun"]')] = tuple(range(1, 8))
    start: Annotated[str, BeforeValidator(_clock)] = "00:00"
    end: Annotated[str, BeforeValidator(_clock)] = "24:00"

    @model_validator(mode="after")
    def _can_apply(self) -> Self:
        if self.max_import_mw is None and self.max_export_mw is None:
            raise ValueError("it limits nothing. Add max_import_mw or max_export_mw.")
        if self.start == self.end or (self.start, self.end) == ("24:00", "00:00"):
            raise ValueError("it ends when it starts, so it can never apply. For whole days, leave out start and end.")
        return self


class Connection(_Limited):
    """In each quarter-hour, the lowest limit that applies counts. `max_reserve_mw` caps FCR and aFRR together."""

    max_reserve_mw: Megawatts | None = None
    windows: tuple[Window, ...] = ()

    @field_validator("windows", mode="before")
    @classmethod
    def _by_number(cls, windows: object) -> object:
        """Name a wrong window as its author counts them."""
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
                raise ValueError(f"window {number}: {error}") from None
        return tuple(checked)

    @property
    def curtailments(self) -> tuple[tuple[int, float, float], ...]:
        """Return the limits by date, which only a benchmark has."""
        return ()


class CurtailedConnection(Connection):
    """With outages: from each start, in seconds since 1970, an import and an export limit hold until the next."""

    changes: tuple[tuple[int, Any, Any], ...] = ()  # a limit may be infinite

    @property
    def curtailments(self) -> tuple[tuple[int, float, float], ...]:
        """Return each change of the limits: its moment, and the import and export in MW."""
        return self.changes
