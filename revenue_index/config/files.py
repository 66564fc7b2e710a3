"""What settles an ambiguous price file."""

from typing import Literal

from pydantic import StrictBool

from revenue_index.config.base import Model, ZoneName


class FileSettings(Model):
    """What settles an ambiguous file. Whatever is left unset is taken from the file's content."""

    timezone: ZoneName | None = None
    day_first: StrictBool | None = None
    stamps: Literal["start", "end"] | None = None
    time_column: str | None = None
    column: str | None = None
    unit: Literal["EUR/MWh", "ct/kWh", "EUR/kWh", "EUR/MW", "EUR/MW/h"] | None = None
    decimal: Literal[".", ","] | None = None
    sheet: str | None = None
    zeros_are_real: StrictBool | None = None  # otherwise a wholesale day of only zeros counts as missing
