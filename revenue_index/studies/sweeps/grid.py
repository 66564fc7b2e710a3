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
from revenue_index.config.connection import Connection
from revenue_index.config.settings import stored_form
from revenue_index.errors import InputError, shown, unknown_name

MAX_COMBINATIONS = 1_000_000
Value = float | bool
_TABLES = {"ageing", *(market.settings_path[0] for market in MARKETS.values())}


def parse_values(text: str) -> list[Value]:
    """Return the values of a text such as `1,2,4`, `true,false`, or `1:3:0.5` for a range with both ends."""
    values: list[Value] = []
    for part in text.split(","):
        if part.strip().lower() in ("true", "false"):
            values.append(part.strip().lower() == "true")
            continue
        try:
            numbers = [Decimal(number) for number in part.split(":")]
        except InvalidOperation:
            numbers = []
        if len(numbers) not in (1, 3) or not all(
            number.is_finite() and abs(number.adjusted()) < 99 for number in numbers
        ):
            raise InputError(f"{shown(part)} is not a value.", "Write a list like 1,2,4 or a range like 1:3:0.5.")
        first, last, step = numbers if len(numbers) == 3 else (numbers[0], numbers[0], Decimal(1))
        if step <= 0 or last < first:
            raise InputError(f"the range {shown(part)} is empty.", "Write first:last:step with a positive step.")
        _check_size(len(values) + (count := int((last - first) / step) + 1))
        values += [float(first + position * step) for position in range(count)]
    return values


def _check_size(count: int) -> None:
    if count > MAX_COMBINATIONS:
        raise InputError(f"the grid has more than the limit of {MAX_COMBINATIONS:,} combinations.", "Vary less.")


def _paths() -> dict[str, tuple[str, ...]]:
    """Return each name that can be varied, with its place in the settings. `markets.` may be left off."""
    tree = {key: value for key, value in stored_form(Settings()).items() if key in _TABLES}
    paths = {key: tuple(key.split(".")) for key, value in flatten(tree).items() if not isinstance(value, str | list)}
    paths |= {key.removeprefix("markets."): path for key, path in paths.items()}
    own = [*Battery.model_fields, *(f"connection.{name}" for name in Connection.model_fields if name != "windows")]
    return paths | {name: ("battery", *name.split(".")) for name in own if name != "connection"}


@dataclass(frozen=True)
class Grid:
    """Combinations are numbered, with the last name changing fastest, and never all held at once."""

    settings: Settings
    values: dict[str, list[Value]]
    paths: dict[str, tuple[str, ...]]

    @classmethod
    def of(cls, settings: Settings, vary: Mapping[str, Iterable[Value] | str]) -> "Grid":
        """Return the grid that varies these settings, or refuse one that is wrong or too large."""
        if not vary:
            raise InputError("nothing is varied.", "Name a setting and its values, such as energy_mwh=1,2,4.")
        known = _paths()
        values: dict[str, list[Value]] = {}
        for name, given in vary.items():
            if name not in known:
                raise InputError(unknown_name("setting", name, known))
            if any(known[name] == known[other] for other in values):
                raise InputError(f"{name} is varied twice.", "Give all of its values at once.")
            try:
                listed = parse_values(given) if isinstance(given, str) else list(given)
                values[name] = list(
                    dict.fromkeys(bool(x) if isinstance(x, bool | np.bool_) else float(x) for x in listed)
                )
            except InputError as error:
                raise InputError(f"{name}: {error}") from None
            except (TypeError, ValueError):
                values[name] = []
            if not values[name] or not all(map(math.isfinite, values[name])):
                raise InputError(f"{name}: give a list of one or more numbers.")
        grid = cls(settings, values, {name: known[name] for name in values})
        _check_size(grid.size)
        return grid

    @property
    def size(self) -> int:
        """Return the number of combinations."""
        return len(self.settings.batteries) * math.prod(map(len, self.values.values()))

    def combination(self, number: int) -> tuple[str, dict[str, Value]]:
        """Return the battery that a combination starts from, and its varied values."""
        names = list(self.settings.batteries)
        battery, *positions = np.unravel_index(number, (len(names), *map(len, self.values.values())))
        return names[battery], {
            name: values[i] for (name, values), i in zip(self.values.items(), positions, strict=True)
        }

    def combination_settings(self, number: int) -> tuple[Battery, Settings]:
        """Return a combination's battery and settings. An impossible one raises `InputError`."""
        name, chosen = self.combination(number)
        tree: dict[str, Any] = self.settings.model_dump(include=_TABLES)
        tree["battery"] = self.settings.batteries[name].model_dump()
        if "round_trip_efficiency" in chosen:
            del tree["battery"]["efficiency"]
        for key, value in chosen.items():
            *groups, last = self.paths[key]
            branch = tree
            for group in groups:
                branch = branch.setdefault(group, {})
            branch[last] = value
        battery = Battery(**tree.pop("battery"))
        return battery, Settings(batteries={name: battery}, **tree)
