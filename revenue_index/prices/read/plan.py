"""Advice on settings. A reader says what might settle a file; only what does settle it is advised."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from revenue_index.config import FileSettings
from revenue_index.errors import InputError
from revenue_index.notices import Advice

_MOST_TRIED = 8


def reserve_remedy(market: str) -> tuple[str, str]:
    """What is wanted in place of some other table about reserves, and where to get it."""
    if market == "afrr_energy":
        return "ENTSO-E's activation prices", "Get them with `revenue-index fetch --market afrr_energy`."
    return "the capacity results", "Download the result overview of the capacity market from regelleistung.net."


class AmbiguousError(InputError):
    """A file that one of the `choices` for the setting `key` may settle."""

    code = "ambiguous"

    def __init__(self, problem: str, key: str, choices: Iterable[Any], lead: str = "To say which") -> None:
        meanings = choices if isinstance(choices, Mapping) else dict.fromkeys(choices)
        self.problem, self.key, self.lead = problem, key, lead
        self.choices = dict(list(meanings.items())[:_MOST_TRIED])
        super().__init__(problem, advice=Advice.among(lead, key, self.choices))


def with_tried_advice(
    doubt: AmbiguousError, options: FileSettings, is_sound: Callable[[FileSettings], bool], *, is_sample: bool
) -> InputError:
    """The error again, with the choices that give sound rows, or else with those that give any.

    `is_sound` reads the file, or a sample of it, with other settings. If every choice fails, the file has another
    fault, and that is the one to tell.
    """
    sound: list[Any] = []
    readable: list[Any] = []
    faults: list[InputError] = []
    for choice in doubt.choices:
        try:
            (sound if is_sound(options.model_copy(update={doubt.key: choice})) else readable).append(choice)
        except InputError as fault:
            is_next_question = isinstance(fault, AmbiguousError) and fault.key != doubt.key
            if is_next_question:
                sound.append(choice)
            else:
                faults.append(fault)
    if working := sound or readable:
        return AmbiguousError(doubt.problem, doubt.key, {each: doubt.choices[each] for each in working}, doubt.lead)
    if is_sample:
        return doubt
    return InputError(faults[0].notice.within(f"{doubt.problem} No {doubt.key} setting helps, as with one"))


@dataclass(frozen=True)
class Layout:
    """What a publisher's habits settle. Whatever is unset is worked out from the table."""

    publisher: str = ""
    price_column: int | None = None
    timezone: str | None = None
    trusts_time_heading: bool = True  # to name the time zone
    day_first: bool | None = None
    decimal: str | None = None
    unit: str | None = None
    may_be_exaa: bool = False
    wrong_days: Mapping[str, str] = field(default_factory=dict)  # what is wrong with the publisher's prices on each
