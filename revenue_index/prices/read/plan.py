"""The reading plan: everything that is decided about a file, and where each decision came from.

Functions named `infer_...` hold all the guesses, and write them into a `FilePlan`. The functions that then read the
rows get only `FilePlan.settings`, so whatever can be guessed can also be set.
"""

import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from enum import StrEnum
from itertools import islice
from typing import Any, NamedTuple

from revenue_index.config import FileSettings
from revenue_index.errors import InputError
from revenue_index.notices import Advice, Notice

_MOST_CHOICES = 8  # in one piece of advice
_ROWS_PREFIX = "rows."


class Origin(StrEnum):
    """Where a decision came from."""

    SETTING = "your setting"
    FORMAT = "the publisher's format"
    FILE = "the file"
    ASSUMED = "assumed"


class Decision(NamedTuple):
    """A setting's value for one file."""

    value: Any
    origin: Origin


@dataclass(frozen=True)
class Format:
    """What a publisher's habits settle about its tables. Whatever is unset is inferred from the table."""

    publisher: str = ""
    price_column: int | None = None
    timezone: str | None = None
    trusts_time_heading: bool = True  # to name the time zone
    day_first: bool | None = None
    decimal: str | None = None
    unit: str | None = None
    may_be_exaa: bool = False
    wrong_days: Mapping[str, str] = field(default_factory=dict)  # what is wrong with the publisher's prices on each
    source_by_line: Mapping[int, str] = field(default_factory=dict)  # if each row names its own publisher


@dataclass
class FilePlan:
    """The decisions about one file, by the name of their setting. The first decision on a setting stands."""

    decisions: dict[str, Decision] = field(default_factory=dict)
    unused_columns: list[str] = field(default_factory=list)
    remarks: list[Notice] = field(default_factory=list)  # what `report` will say
    file_name: str = ""  # used only where the content does not name the zone or the market
    bad_lines: list[int] = field(default_factory=list)  # of the rows that cannot be read, and are left out

    @classmethod
    def from_settings(cls, settings: FileSettings) -> "FilePlan":
        """Start a plan that holds just the user's settings."""
        values = settings.model_dump(exclude_none=True)
        for heading, labels in values.pop("rows", {}).items():
            values[rows_key(heading)] = labels
        return cls({key: Decision(value, Origin.SETTING) for key, value in values.items()})

    @classmethod
    def from_format(cls, **values: Any) -> "FilePlan":
        """Make the plan for a file whose format leaves nothing open."""
        return cls({key: Decision(value, Origin.FORMAT) for key, value in values.items() if value})

    @property
    def settings(self) -> FileSettings:
        """Turn the decisions into the settings that read the file in this way."""
        values = {}
        row_filters = {}
        for key, decision in self.decisions.items():
            if key.startswith(_ROWS_PREFIX):
                heading = json.loads(key.removeprefix(_ROWS_PREFIX))
                row_filters[heading] = decision.value
            else:
                values[key] = decision.value
        return FileSettings.model_construct(rows=row_filters or None, **values)

    def stated(self, key: str) -> Any:
        """Look up the user's own value for a setting, which is None if there is none."""
        decision = self.decisions.get(key)
        if decision is None or decision.origin is not Origin.SETTING:
            return None
        return decision.value

    def is_decided(self, key: str) -> bool:
        """Tell whether the plan has a value for a setting, from whatever origin."""
        return key in self.decisions

    def decide(self, key: str, value: Any, origin: Origin = Origin.FILE) -> None:
        """Record a decision, unless the value is None or the setting is already decided."""
        if value is not None:
            self.decisions.setdefault(key, Decision(value, origin))

    def impose(self, **values: Any) -> None:
        """Record what the publisher's format leaves no choice about, also in place of a setting."""
        self.decisions |= FilePlan.from_format(**values).decisions

    def forget(self, key: str) -> None:
        """Drop a decision, so that the setting can be decided anew."""
        self.decisions.pop(key, None)

    def assume(self, key: str, choices: Iterable[Any], problem: str, remedy: str = "") -> None:
        """Take the first of the choices and remark on it, unless the setting is already decided."""
        if self.is_decided(key):
            return
        advice = Advice.among("To confirm or change that", key, choices)
        first_choice, _ = advice.choices[0]
        self.decide(key, first_choice, Origin.ASSUMED)
        self.remarks.append(Notice(f"{key}_assumed", problem, remedy, advice=advice))

    def report(self, *more: Notice) -> tuple[Notice, ...]:
        """List the remarks and any further findings, each once. A setting that the user has made is not advised."""
        findings = []
        for notice in dict.fromkeys([*self.remarks, *more]):
            is_followed = notice.advice is not None and self.stated(notice.advice.key) is not None
            findings.append(replace(notice, advice=None) if is_followed else notice)
        return tuple(findings)

    def __str__(self) -> str:
        lines = []
        for key, decision in self.decisions.items():
            line = f"{key} = {as_toml(decision.value)}"
            lines.append(f"{line} (assumed)" if decision.origin is Origin.ASSUMED else line)
        return ", ".join(lines)


def rows_key(heading: str) -> str:
    """Name the setting that filters rows by this column, as TOML writes it."""
    return _ROWS_PREFIX + as_toml(heading)


def as_toml(value: Any) -> str:
    """Write a text, number, truth value or list as TOML does."""
    return json.dumps(value, ensure_ascii=False)


class AmbiguousError(InputError):
    """A question about a file that one of the `choices` for the setting `key` may settle.

    `choices` are values, or a mapping from each value to its meaning. `remedy` is a way out without a setting.
    """

    code = "ambiguous"

    def __init__(
        self,
        problem: str | Notice,
        key: str,
        choices: Iterable[Any],
        lead: str = "To say which",
        remedy: str = "",
        places: tuple[str, ...] = (),
    ) -> None:
        meanings = choices if isinstance(choices, Mapping) else dict.fromkeys(choices)
        self.key = key
        self.lead = lead
        self.choices = dict(islice(meanings.items(), _MOST_CHOICES))
        notice = problem if isinstance(problem, Notice) else Notice(self.code, problem, remedy, places=places)
        advice = Advice.among(lead, key, self.choices) if self.choices else None
        super().__init__(replace(notice, advice=advice))

    def narrowed_to(self, choices: Iterable[Any]) -> "AmbiguousError":
        """Ask the same question with only some of its choices."""
        return AmbiguousError(self.notice, self.key, {choice: self.choices[choice] for choice in choices}, self.lead)


def overrulable(error: InputError, key: str, choices: Iterable[Any]) -> AmbiguousError:
    """Add the setting that overrules a word in the file to a refusal that rests on that word."""
    return AmbiguousError(error.notice, key, choices, "If it does hold the wanted prices")


class RecordNumber(int):
    """The number of a record in JSON, where a table has the number of a line."""


def place(line: Any) -> str:
    """Say where a row stands, such as "line 5"."""
    return f"entry {line}" if isinstance(line, RecordNumber) else f"line {line}"


def at_line(line: Any) -> tuple[str, ...]:
    """Give the `places` of a notice about one row."""
    return (place(line),)


def at_lines(first: Any, second: Any) -> tuple[str, ...]:
    """Give the `places` of a notice about two rows."""
    return (f"lines {first} and {second}",)
