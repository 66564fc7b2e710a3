"""The reading plan: everything that is decided about a file, and where each decision came from.

Functions named `infer_...` hold all the guesses, and write them into a `Plan`. The functions that then read the rows
get only `Plan.settings`, so whatever can be guessed can also be set.
"""

import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from enum import StrEnum
from typing import Any, NamedTuple

from revenue_index.config import FileSettings
from revenue_index.errors import InputError
from revenue_index.notices import Advice, Notice

_MOST_CHOICES = 8
_ROWS = "rows."
_CONFIRM = "To confirm or change that"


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
class Plan:
    """The decisions about one file, by the name of their setting. The first on a subject stands."""

    decisions: dict[str, Decision] = field(default_factory=dict)
    unused_columns: list[str] = field(default_factory=list)
    remarks: list[Notice] = field(default_factory=list)  # what `report` will say
    file_name: str = ""  # used only where the content does not name the zone or the market

    @classmethod
    def from_settings(cls, settings: FileSettings) -> "Plan":
        """Return a plan that holds just the user's settings."""
        values = settings.model_dump(exclude_none=True)
        values |= {rows_key(heading): wanted for heading, wanted in values.pop("rows", {}).items()}
        return cls({key: Decision(value, Origin.SETTING) for key, value in values.items()})

    @classmethod
    def from_format(cls, **values: Any) -> "Plan":
        """Return the plan for a file whose format leaves nothing open."""
        return cls({key: Decision(value, Origin.FORMAT) for key, value in values.items() if value})

    @property
    def settings(self) -> FileSettings:
        """Return the settings that read the file as decided."""
        values = {key: decision.value for key, decision in self.decisions.items()}
        rows = {json.loads(key[len(_ROWS) :]): values.pop(key) for key in list(values) if key.startswith(_ROWS)}
        return FileSettings.model_construct(rows=rows or None, **values)

    def stated(self, key: str) -> Any:
        """Return the user's own value for a setting, or None."""
        decision = self.decisions.get(key)
        return decision.value if decision and decision.origin is Origin.SETTING else None

    def decide(self, key: str, value: Any, origin: Origin = Origin.FILE) -> None:
        """Record a decision, unless the value is None or the subject is already decided."""
        if value is not None:
            self.decisions.setdefault(key, Decision(value, origin))

    def impose(self, **values: Any) -> None:
        """Record what the publisher's format leaves no choice about, also in place of a setting."""
        self.decisions |= Plan.from_format(**values).decisions

    def assume(self, key: str, choices: Iterable[Any], problem: str, remedy: str = "") -> None:
        """Take the first of the choices and remark on it, unless the subject is already decided."""
        if key not in self.decisions:
            advice = Advice.among(_CONFIRM, key, choices)
            self.decide(key, advice.choices[0][0], Origin.ASSUMED)
            self.remarks.append(Notice(f"{key}_assumed", problem, remedy, advice=advice))

    def report(self, *more: Notice) -> tuple[Notice, ...]:
        """Return the remarks and any further notices as one notice, or as none if there is nothing to say."""
        notices = list(dict.fromkeys([*self.remarks, *more]))
        if not notices:
            return ()
        first, *others = (notice.problem for notice in notices)
        advice = [each.advice for each in notices if each.advice and self.stated(each.advice.key) is None]
        if len(advice) > 1:
            advice[0] = replace(advice[0], lead=_CONFIRM, also=tuple(advice[1:]))
        problem = " ".join([first, *(each[0].upper() + each[1:] for each in others)])
        remedy = " ".join(notice.remedy for notice in notices if notice.remedy)
        code = "reading_plan" if others else notices[0].code
        return (Notice(code, problem, remedy, advice=next(iter(advice), None)),)

    def __str__(self) -> str:
        return ", ".join(
            f"{key} = {as_toml(value)}" + " (assumed)" * (origin is Origin.ASSUMED)
            for key, (value, origin) in self.decisions.items()
        )


def rows_key(heading: str) -> str:
    """Return the name of the setting that filters rows by this column, as TOML writes it."""
    return _ROWS + as_toml(heading)


def as_toml(value: Any) -> str:
    """Return a text, number, truth value or list as TOML writes it."""
    return json.dumps(value, ensure_ascii=False)


class AmbiguousError(InputError):
    """A file that one of the `choices` for the setting `key` may settle. `remedy` is a way out without a setting."""

    code = "ambiguous"

    def __init__(
        self, problem: str, key: str, choices: Iterable[Any], lead: str = "To say which", remedy: str = ""
    ) -> None:
        meanings = choices if isinstance(choices, Mapping) else dict.fromkeys(choices)
        self.problem, self.key, self.lead, self.remedy = problem, key, lead, remedy
        self.choices = dict(list(meanings.items())[:_MOST_CHOICES])
        super().__init__(problem, remedy, advice=Advice.among(lead, key, self.choices) if self.choices else None)


def overrulable(error: InputError, key: str, choices: Iterable[Any]) -> AmbiguousError:
    """Return a refusal that rests on a word in the file, with the setting that overrules the word."""
    lead = "If it does hold the wanted prices"
    return AmbiguousError(error.notice.problem, key, choices, lead, error.notice.remedy)


class Entry(int):
    """The number of a record in JSON, where a table has the number of a line."""


def place(line: Any) -> str:
    """Return where a row stands, such as "line 5"."""
    return f"{'entry' if isinstance(line, Entry) else 'line'} {line}"
