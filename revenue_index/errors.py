"""Errors that are meant for users, and the phrases that they share."""

import difflib
from collections.abc import Iterable
from typing import Any

from revenue_index.notices import Notice

_ALIKE = 0.6  # difflib's own bound for a close match


class RevenueIndexError(Exception):
    """The work could not be done. The message says why and what to do, and `notice` holds that as data."""

    exit_code = 1
    code = "failed"  # of its notice

    def __init__(self, problem: str | Notice = "", remedy: str = "", **fields: Any) -> None:
        self.notice = problem if isinstance(problem, Notice) else Notice(self.code, problem, remedy, **fields)
        super().__init__(str(self.notice))


class InputError(RevenueIndexError, ValueError):
    """A file, setting or argument is wrong."""

    exit_code = 2
    code = "bad_input"


class NothingToValueError(InputError):
    """No chosen day has all its prices. Among several zones, that only leaves this one out."""

    code = "nothing_to_value"


def unknown_name(kind: str, name: str, known: Iterable[str]) -> str:
    """Return a sentence that calls a name unknown, with the nearest known one or else all of them."""
    choices = list(known)
    likeness = {choice: difflib.SequenceMatcher(None, name[:100].lower(), choice.lower()).ratio() for choice in choices}
    if max(likeness.values(), default=0) >= _ALIKE:
        return f"unknown {kind} {shown(name)}. Did you mean {max(choices, key=likeness.__getitem__)!r}?"
    return f"unknown {kind} {shown(name)}. Choose from: {', '.join(choices) or '(none)'}."


def expect(value: object, kind: type, source: str) -> None:
    """Refuse a value of another type, since callers of public functions may mix up a folder, prices and a result."""
    if not isinstance(value, kind):
        raise InputError(f"expected {kind.__name__}, not {type(value).__name__}.", f"Get it from {source}.")


def shown(value: object) -> str:
    """Return a user's value, quoted and cut short enough for a message."""
    text = str(value)
    return repr(text if len(text) <= 80 else text[:77] + "...")


def counted(count: int, noun: str) -> str:
    """Return the number with its noun, such as "1 day" or "2 days"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
