"""What settles an ambiguous price file."""

from typing import Literal

from pydantic import StrictBool

from revenue_index.config.base import Model, ZoneName

# Of a price, then of a portfolio's series of power or energy.
Unit = Literal["EUR/MWh", "ct/kWh", "EUR/kWh", "EUR/MW", "EUR/MW/h", "W", "kW", "MW", "GW", "Wh", "kWh", "MWh", "GWh"]


class FileSettings(Model):
    """What settles an ambiguous file. Whatever is left unset is taken from the file's content."""

    timezone: ZoneName | None = None
    day_first: StrictBool | None = None
    stamps: Literal["start", "end"] | None = None
    time_column: str | None = None
    column: str | None = None
    unit: Unit | None = None
    decimal: Literal[".", ","] | None = None
    sheet: str | None = None
    zeros_are_real: StrictBool | None = None  # otherwise a wholesale day of only zeros counts as missing
