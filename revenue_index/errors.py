"""Errors that are meant for users, and the phrases that they share."""

import difflib
import errno
from collections.abc import Iterable
from typing import Any

from revenue_index.notices import Notice

_ALIKE = 0.6  # difflib's own bound for a close match
_COMPARED_LETTERS = 100
_SHOWN_LETTERS = 80
# The system's loader gives no error number when a library does not fit into memory, but only these words.
_LOADER_LACKS_MEMORY = ("failed to map segment", "cannot allocate memory", "cannot map zero-fill pages")
_WINDOWS_LACKS_MEMORY = (8, 14, 1455)  # not enough memory, out of memory, and the paging file is too small

OUT_OF_MEMORY = Notice(
    "out_of_memory", "out of memory.", "Give the process more memory, or choose fewer days, batteries or files."
)


class RevenueIndexError(Exception):
    """The work could not be done. The message says why and what to do, and `notice` holds that as data."""

    exit_code = 1
    code = "failed"  # of its notice, unless the error is given one of its own

    def __init__(self, problem: str | Notice = "", remedy: str = "", *, code: str = "", **fields: Any) -> None:
        if isinstance(problem, Notice):
            self.notice = problem
        else:
            self.notice = Notice(code or self.code, problem, remedy, **fields)
        super().__init__(str(self.notice))


class InputError(RevenueIndexError, ValueError):
    """A file, setting or argument is wrong."""

    exit_code = 2
    code = "bad_input"


class NothingToValueError(InputError):
    """No chosen day has all its prices. Among several zones, that only leaves this one out."""

    code = "nothing_to_value"


def lacks_memory(error: BaseException | None) -> bool:
    """Tell whether too little memory caused the error. A library that cannot be loaded may hide that behind its own."""
    if error is None:
        return False
    if isinstance(error, MemoryError) or getattr(error, "errno", None) == errno.ENOMEM:
        return True
    if getattr(error, "winerror", None) in _WINDOWS_LACKS_MEMORY:
        return True
    if isinstance(error, OSError | ImportError) and any(words in str(error).lower() for words in _LOADER_LACKS_MEMORY):
        return True
    return lacks_memory(error.__cause__ or error.__context__)


def unknown_name(kind: str, name: str, known: Iterable[str]) -> str:
    """Say that a name is unknown, and suggest the nearest known one, or else all of them."""
    choices = list(known)
    nearest = max(choices, key=lambda choice: _likeness(name, choice), default=None)
    if nearest is not None and _likeness(name, nearest) >= _ALIKE:
        return f"unknown {kind} {shown(name)}. Did you mean {nearest!r}?"
    return f"unknown {kind} {shown(name)}. Choose from: {', '.join(choices) or '(none)'}."


def _likeness(name: str, known: str) -> float:
    """Rate from 0 to 1 how alike two names are. Only the start counts, since comparing long texts is slow."""
    return difflib.SequenceMatcher(None, name[:_COMPARED_LETTERS].lower(), known.lower()).ratio()


def expect(value: object, kind: type, source: str) -> None:
    """Refuse a value of another type, since callers of public functions may mix up a folder, prices and a result."""
    if not isinstance(value, kind):
        raise InputError(f"expected {kind.__name__}, not {type(value).__name__}.", f"Get it from {source}.")


def shown(value: object) -> str:
    """Quote a user's value, cut short enough for a message."""
    text = str(value)
    if len(text) > _SHOWN_LETTERS:
        text = text[: _SHOWN_LETTERS - len("...")] + "..."
    return repr(text)


def counted(count: int, noun: str) -> str:
    """Put a number before its noun, as in "1 day" or "2 days"."""
    ending = "" if count == 1 else "s"
    return f"{count:,} {noun}{ending}"
