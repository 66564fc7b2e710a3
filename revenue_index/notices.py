"""Warnings and errors as data. A notice becomes text only where it is shown."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields, replace
from datetime import date, timedelta
from typing import Any

SettingValue = str | int | bool


@dataclass(frozen=True)
class Advice:
    """A file setting that settles a notice. Where it is to be written depends on how the file was given."""

    lead: str  # opens the sentence, such as "To say which"
    key: str
    choices: tuple[tuple[SettingValue, str], ...]  # each value, with its meaning or ""

    @classmethod
    def among(cls, lead: str, key: str, choices: Iterable[Any]) -> "Advice":
        """Build the advice from some values, or from a mapping of each value to its meaning."""
        meanings = choices if isinstance(choices, Mapping) else dict.fromkeys(choices, "")
        return cls(lead, key, tuple((value, meaning or "") for value, meaning in meanings.items()))

    def sentence(self, where: str) -> str:
        """Word the advice as a sentence. `where` names the table to write in, such as "[series.sun]"."""
        return f"{self.lead}, set {self._setting()} under {where}."

    @classmethod
    def from_json(cls, content: Mapping[str, Any]) -> "Advice":
        """Rebuild the advice from what `Notice.to_json` wrote for it."""
        choices = tuple((value, meaning) for value, meaning in content.get("choices", ()))
        return cls(content.get("lead", ""), content["key"], choices)

    def _setting(self) -> str:
        """Word the key with its choices, such as `day_first = true (1 February) or false (2 January)`."""
        values = []
        for value, meaning in self.choices:
            as_toml = json.dumps(value, ensure_ascii=False)
            values.append(f"{as_toml} ({meaning})" if meaning else as_toml)
        return f"{self.key} = {listed(values, 'or')}"


@dataclass(frozen=True)
class Notice:
    """A warning or an error. Code goes by `code` and the other fields, and never by the wording.

    Its text starts with the file, or else with the market and its days. The `statement` follows, then the remedy and
    the advice, and last the postscripts.
    """

    code: str
    problem: str = ""  # a sentence that anyone may read; its causes may say all
    remedy: str = ""  # for whoever has the files and the settings
    zone: str = ""
    market: str = ""
    days: tuple[str, ...] = ()  # sorted, like "2025-01-31"
    file: str = ""  # the path by which the user finds it
    file_name: str = ""  # its name within the data folder, which is also its pattern in the settings
    advice: Advice | None = None
    postscripts: tuple[str, ...] = ()  # sentences on what follows from it for the run
    places: tuple[str, ...] = ()  # where the problem lies, the outermost first, such as "battery 'site'"
    batteries: tuple[str, ...] = ()  # those that it is about, if it does not hold for all
    causes: tuple["Notice", ...] = ()  # the notices that led to it, which are printed whole after the problem

    def __str__(self) -> str:
        parts = [f"{self._subject}:"] if self._subject else []
        parts.append(self.statement)
        if self.remedy:
            parts.append(self.remedy)
        if self.advice:
            parts.append(self.advice.sentence(f'[files."{self.file_name}"] in the settings'))
        parts.extend(self.postscripts)
        return " ".join(parts)

    @property
    def statement(self) -> str:
        """Say what is wrong, with its places, its causes and its batteries, but without its subject and remedy."""
        parts = [f"{place}:" for place in self.places]
        if self.problem:
            parts.append(self.problem)
        parts.extend(str(cause) for cause in self.causes)
        if self.batteries:
            parts.append(f"This holds for {listed(self.batteries)}.")
        return " ".join(parts)

    @property
    def _subject(self) -> str:
        if self.file:
            return self.file
        if self.market and self.days:
            return f"{self.market}, {describe_days(self.days)}"
        return self.market

    def in_file(self, path: object, name: str) -> "Notice":
        """Make it a notice about that file. A file that it named already is taken to lie within that one."""
        notice = self.within(self.file) if self.file else self
        return replace(notice, file=str(path), file_name=name)

    def within(self, place: str) -> "Notice":
        """Add the place in which the problem lies, such as "battery 'site'"."""
        return replace(self, places=(place, *self.places))

    def followed_by(self, sentence: str) -> "Notice":
        """Add a postscript, which says what follows from the problem for the run."""
        return replace(self, postscripts=(*self.postscripts, sentence))

    def public(self) -> "Notice":
        """Strip it for a reader of the results, who needs neither the owner's paths nor a remedy."""
        causes = tuple(cause.public() for cause in self.causes)
        return replace(self, remedy="", advice=None, postscripts=(), file=self.file_name, causes=causes)

    def to_json(self) -> dict[str, Any]:
        """Give the fields that are set, in a form that `json` can write."""
        return _fields_that_are_set(self)

    @classmethod
    def from_json(cls, content: Mapping[str, Any]) -> "Notice":
        """Rebuild the notice from what `to_json` wrote, in this release or an earlier one."""
        values = dict(content)
        if "postscript" in values:  # format 3 had only one
            values["postscripts"] = [values.pop("postscript")]
        for name in ("days", "postscripts", "places", "batteries"):
            values[name] = tuple(values.get(name, ()))
        values["causes"] = tuple(cls.from_json(cause) for cause in values.get("causes", ()))
        if values.get("advice"):
            values["advice"] = Advice.from_json(values["advice"])
        return cls(**values)


def _fields_that_are_set(thing: Notice | Advice) -> dict[str, Any]:
    values = {field.name: getattr(thing, field.name) for field in fields(thing)}
    return {name: _as_json(value) for name, value in values.items() if value}


def _as_json(value: object) -> object:
    if isinstance(value, Notice | Advice):
        return _fields_that_are_set(value)
    if isinstance(value, tuple):
        return [_as_json(item) for item in value]
    return value


def texts(notices: Iterable[Notice]) -> tuple[str, ...]:
    """Word the notices for the user, each different one once."""
    return tuple(dict.fromkeys(str(notice) for notice in notices))


def listed(names: Iterable[str], conjunction: str = "and") -> str:
    """Join names as a sentence does, such as "FCR, aFRR and day-ahead"."""
    *others, last = names
    if not others:
        return last
    return f"{', '.join(others)} {conjunction} {last}"


def describe_days(days: Iterable[str], most: int = 4) -> str:
    """Word sorted days as at most so many spans, such as "2025-01-01 to 2025-01-05, 2025-02-01"."""
    spans = _consecutive_days(days)
    named = ", ".join(_describe_span(span) for span in spans[:most])
    unnamed_days = sum(len(span) for span in spans[most:])
    if unnamed_days:
        return f"{named} and {unnamed_days:,} more"
    return named


def _consecutive_days(days: Iterable[str]) -> list[list[date]]:
    spans: list[list[date]] = []
    for day in map(date.fromisoformat, days):
        if spans and day - spans[-1][-1] == timedelta(days=1):
            spans[-1].append(day)
        else:
            spans.append([day])
    return spans


def _describe_span(span: list[date]) -> str:
    if len(span) == 1:
        return str(span[0])
    return f"{span[0]} to {span[-1]}"
