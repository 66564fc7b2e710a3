"""The combinations of a sweep."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from decimal import Decimal, InvalidOperation
from typing import Any

import numpy as np

from revenue_index.catalogue import MARKETS
from revenue_index.config import Battery, Settings
from revenue_index.config.base import flatten
from revenue_index.config.battery import LIFETIME_KEYS
from revenue_index.config.connection import Connection
from revenue_index.config.settings import stored_form
from revenue_index.errors import InputError, shown, unknown_name

MAX_COMBINATIONS = 1_000_000
Value = float | bool
_TABLES = {"ageing", *(market.settings_path[0] for market in MARKETS.values())}
# A battery takes these settings only in place of others.
_REPLACED_BY = {"round_trip_efficiency": ("efficiency",), "ageing_eur_per_mwh": LIFETIME_KEYS}
_BOOLEANS = {"true": True, "false": False}
_MAX_EXPONENT = 99  # of ten, in either direction


def parse_values(text: str) -> list[Value]:
    """Read the values in a text such as `1,2,4`, `true,false`, or `1:3:0.5` for a range with both ends."""
    values: list[Value] = []
    for part in text.split(","):
        word = part.strip().lower()
        if word in _BOOLEANS:
            values.append(_BOOLEANS[word])
            continue

        first, last, step = _parse_range(part)
        count = int((last - first) / step) + 1
        _check_size(len(values) + count)
        values += [float(first + position * step) for position in range(count)]
    return values


def _parse_range(text: str) -> tuple[Decimal, Decimal, Decimal]:
    """Read `first:last:step`, or one number as a range of one. Decimals keep steps such as 0.1 exact."""
    try:
        numbers = [Decimal(number) for number in text.split(":")]
    except InvalidOperation:
        numbers = []
    are_ordinary = all(number.is_finite() and abs(number.adjusted()) < _MAX_EXPONENT for number in numbers)
    if len(numbers) not in (1, 3) or not are_ordinary:
        remedy = "Write a list like 1,2,4 or a range like 1:3:0.5."
        raise InputError(f"{shown(text)} is not a value.", remedy, code="not_a_value")
    if len(numbers) == 1:
        return numbers[0], numbers[0], Decimal(1)

    first, last, step = numbers
    if step <= 0 or last < first:
        remedy = "Write first:last:step with a positive step."
        raise InputError(f"the range {shown(text)} is empty.", remedy, code="empty_range")
    return first, last, step


def _check_size(count: int) -> None:
    if count > MAX_COMBINATIONS:
        problem = f"the grid has more than the limit of {MAX_COMBINATIONS:,} combinations."
        raise InputError(problem, "Vary less.", code="grid_too_large")


def _distinct_values(name: str, given: Iterable[Value] | str) -> list[Value]:
    """Read the values of one setting, each once, or refuse them if they are not finite numbers."""
    try:
        listed = parse_values(given) if isinstance(given, str) else list(given)
        values = [bool(value) if isinstance(value, bool | np.bool_) else float(value) for value in listed]
    except InputError as error:
        raise InputError(error.notice.within(name)) from None
    except (TypeError, ValueError):
        values = []
    if not values or not all(math.isfinite(value) for value in values):
        raise InputError("give a list of one or more numbers.", code="not_a_value", places=(name,))
    return list(dict.fromkeys(values))


def _setting_paths() -> dict[str, tuple[str, ...]]:
    """List each name that can be varied, with its place in the settings. `markets.` may be left off."""
    tables = {key: value for key, value in stored_form(Settings()).items() if key in _TABLES}
    keys = [key for key, value in flatten(tables).items() if not isinstance(value, str | list)]
    paths = {key: tuple(key.split(".")) for key in keys}
    for key in keys:
        paths[key.removeprefix("markets.")] = paths[key]

    for name in Battery.setting_keys():
        if name != "connection":
            paths[name] = ("battery", name)
    for name in Connection.model_fields:
        if name != "windows":
            paths[f"connection.{name}"] = ("battery", "connection", name)
    return paths


@dataclass(frozen=True)
class SweepGrid:
    """All combinations of the varied settings. They are numbered, with the last setting changing fastest."""

    settings: Settings
    values: dict[str, list[Value]]  # by varied setting
    paths: dict[str, tuple[str, ...]]  # where each lies in the settings

    @classmethod
    def of(cls, settings: Settings, vary: Mapping[str, Iterable[Value] | str]) -> "SweepGrid":
        """Make the grid that varies these settings, or refuse one that is wrong or too large."""
        if not vary:
            remedy = "Name a setting and its values, such as energy_mwh=1,2,4."
            raise InputError("nothing is varied.", remedy, code="nothing_varied")

        known = _setting_paths()
        values = {}
        paths: dict[str, tuple[str, ...]] = {}
        for name, given in vary.items():
            if name not in known:
                raise InputError(unknown_name("setting", name, known), code="unknown_setting")
            if known[name] in paths.values():
                raise InputError(f"{name} is varied twice.", "Give all of its values at once.", code="varied_twice")
            values[name] = _distinct_values(name, given)
            paths[name] = known[name]

        grid = cls(settings, values, paths)
        _check_size(grid.size)
        return grid

    @property
    def shape(self) -> tuple[int, ...]:
        """Count the batteries, and then the values of each varied setting."""
        return (len(self.settings.batteries), *(len(values) for values in self.values.values()))

    @property
    def size(self) -> int:
        """Count the combinations."""
        return math.prod(self.shape)

    def combination(self, number: int) -> tuple[str, dict[str, Value]]:
        """Look up the name of the battery that a combination starts from, and its varied values."""
        battery_position, *positions = np.unravel_index(number, self.shape)
        battery_name = list(self.settings.batteries)[battery_position]
        chosen = {name: self.values[name][position] for name, position in zip(self.values, positions, strict=True)}
        return battery_name, chosen

    def combination_settings(self, number: int) -> tuple[Battery, Settings]:
        """Build a combination's battery and settings. An impossible one raises `InputError`."""
        battery_name, chosen = self.combination(number)
        tree: dict[str, Any] = self.settings.model_dump(include=_TABLES)
        tree["battery"] = self.settings.batteries[battery_name].model_dump()
        for name in chosen:
            for replaced in _REPLACED_BY.get(name, ()):
                tree["battery"].pop(replaced, None)

        for name, value in chosen.items():
            *table_names, key = self.paths[name]
            table = tree
            for table_name in table_names:
                table = table.setdefault(table_name, {})
            table[key] = value

        battery = Battery(**tree.pop("battery"))
        return battery, Settings(batteries={battery_name: battery}, **tree)
