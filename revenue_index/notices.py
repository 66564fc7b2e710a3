"""Warnings and errors as data. A notice becomes text only where it is shown."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, replace
from datetime import date
from typing import Any

SettingValue = str | int | bool


@dataclass(frozen=True)
class Advice:
    """A file setting that settles a notice. Where it is to be written depends on how the file was given."""

    lead: str  # opens the sentence, such as "To say which"
    key: str
    choices: tuple[tuple[SettingValue, str], ...]  # each value, with its meaning or ""
    also: tuple["Advice", ...] = ()  # further settings, for a notice about several things

    @classmethod
    def among(cls, lead: str, key: str, choices: Iterable[Any]) -> "Advice":
        """Return the advice for some values, or for a mapping from each value to its meaning."""
        meanings = choices if isinstance(choices, Mapping) else dict.fromkeys(choices, "")
        return cls(lead, key, tuple((value, meaning or "") for value, meaning in meanings.items()))

    def sentence(self, where: str) -> str:
        """Return the advice as a sentence. `where` names the table to write in, such as "[series.sun]"."""
        settings = ", and ".join(each._setting() for each in (self, *self.also))
        return f"{self.lead}, set {settings} under {where}."

    @classmethod
    def from_json(cls, fields: Mapping[str, Any]) -> "Advice":
        """Return the advice that `asdict` gave these fields for."""
        also = tuple(map(cls.from_json, fields.get("also", ())))
        return cls(fields["lead"], fields["key"], tuple(map(tuple, fields["choices"])), also)

    def _setting(self) -> str:
        *others, last = (
            json.dumps(value, ensure_ascii=False) + (f" ({meaning})" if meaning else "")
            for value, meaning in self.choices
        )
        values = f"{', '.join(others)} or {last}" if others else last
        return f"{self.key} = {values}"


@dataclass(frozen=True)
class Notice:
    """A warning or an error. Code goes by `code` and the other fields, and never by the wording.

    Its text starts with the file, or else with the market and its days.
    """

    code: str
    problem: str  # a sentence that anyone may read
    remedy: str = ""  # for whoever has the files and the settings
    zone: str = ""
    market: str = ""
    days: tuple[str, ...] = ()  # sorted, like "2025-01-31"
    file: str = ""  # the path by which the user finds it
    file_name: str = ""  # its name within the data folder, which is also its pattern in the settings
    advice: Advice | None = None
    postscript: str = ""  # what follows from it for the run, said after the remedy

    def __str__(self) -> str:
        advice = self.advice.sentence(f'[files."{self.file_name}"] in the settings') if self.advice else ""
        subject = self.file or ", ".join(filter(None, [self.market, self.market and describe_days(self.days)]))
        return " ".join(filter(None, [subject and f"{subject}:", self.problem, self.remedy, advice, self.postscript]))

    def in_file(self, path: object, name: str) -> "Notice":
        """Return the notice as one about that file. A file that it named already is taken to lie within that one."""
        problem = f"{self.file}: {self.problem}" if self.file else self.problem
        return replace(self, problem=problem, file=str(path), file_name=name)

    def within(self, place: str) -> "Notice":
        """Return the notice with a place before its problem, such as "battery 'site'"."""
        return replace(self, problem=f"{place}: {self.problem}")

    def followed_by(self, sentence: str) -> "Notice":
        """Return the notice with one more sentence at its end."""
        return replace(self, postscript=f"{self.postscript} {sentence}".strip())

    def public(self) -> "Notice":
        """Return the notice as a reader of the results gets it: without the owner's paths, and without a remedy."""
        return replace(self, remedy="", advice=None, postscript="", file=self.file_name)

    def to_json(self) -> dict[str, Any]:
        """Return the fields that are set, in a form that `json` can write."""
        return {key: value for key, value in asdict(self).items() if value}

    @classmethod
    def from_json(cls, fields: Mapping[str, Any]) -> "Notice":
        """Return the notice that `to_json` gave these fields for."""
        advice = fields.get("advice")
        nested: dict[str, Any] = {
            "days": tuple(fields.get("days", ())),
            "advice": advice and Advice.from_json(advice),
        }
        return cls(**{**fields, **nested})


def texts(notices: Iterable[Notice]) -> tuple[str, ...]:
    """Return the notices as text, each different one once."""
    return tuple(dict.fromkeys(map(str, notices)))


def describe_days(days: Iterable[str], most: int = 4) -> str:
    """Return sorted days as at most so many spans, such as "2025-01-01 to 2025-01-05, 2025-02-01"."""
    spans: list[list[str]] = []
    previous = -1
    for day in days:
        number = date.fromisoformat(day).toordinal()
        if number == previous + 1:
            spans[-1].append(day)
        else:
            spans.append([day])
        previous = number
    named = ", ".join(span[0] if len(span) == 1 else f"{span[0]} to {span[-1]}" for span in spans[:most])
    more = sum(map(len, spans[most:]))
    return f"{named} and {more:,} more" if more else named
