"""The settings that say how a file is read."""

from typing import Annotated, Literal

from pydantic import Field, StrictBool, StrictInt

from revenue_index.config.base import Model, ZoneName

# Of a price, then of a portfolio's series of power or energy.
Unit = Literal[
    "EUR/MWh", "ct/kWh", "EUR/kWh", "EUR/MW", "EUR/MW/h",
    "W", "kW", "MW", "GW", "TW", "Wh", "kWh", "MWh", "GWh", "TWh",
]  # fmt: skip
Encoding = Literal[
    "utf-8", "utf-16", "utf-16-le", "utf-16-be", "utf-32",
    "cp1250", "cp1251", "cp1252", "cp1253", "cp1257", "cp850", "iso-8859-2", "iso-8859-15", "mac-roman",
]  # fmt: skip
Layout = Literal["rows", "times_in_columns", "days_in_columns", "dates_above_times"]
_Line = Annotated[StrictInt, Field(ge=0)]


class FileSettings(Model):
    """The decisions of a file's reading plan. Whatever is left unset is inferred from the file's content."""

    timezone: ZoneName | None = None
    day_first: StrictBool | None = None
    stamps: Literal["start", "end"] | None = None
    time_column: str | None = None
    column: str | None = None
    unit: Unit | None = None
    decimal: Literal[".", ","] | None = None
    sheet: str | None = None
    zeros_are_real: StrictBool | None = None  # otherwise a wholesale day of only zeros counts as missing
    heading_row: _Line | list[_Line] | None = None  # the line or lines with the headings; 0 if there are none
    rows: dict[str, str | int | list[str | int]] | None = None  # by heading, what the wanted rows hold there
    time_format: Annotated[str, Field(max_length=100)] | None = None  # in strptime's codes, with * for any text
    clock_column: str | None = None  # the time of day or the period's number; "" if there is none
    timezone_column: str | None = None  # each row's UTC, CET or CEST; "" if there is none
    direction_column: str | None = None  # each row's direction; "" if there is none
    negative_column: str | None = None  # of a price in two directions; `column` is then the positive one
    negative_unit: Unit | None = None  # if it differs from `unit`
    currency: Literal["EUR"] | None = None
    publisher: Annotated[str, Field(max_length=80)] | None = None  # whom to credit; "" reads it as anyone's table
    separator: Annotated[str, Field(pattern=r'^[^"\r\n]$')] | None = None  # between the cells of a text file
    layout: Layout | None = None
    date_system: Literal[1900, 1904] | None = None  # the year from which a spreadsheet's serial dates count
    period_minutes: Literal[15, 60] | None = None  # the length of numbered periods
    first_period: Literal[0, 1] | None = None  # the number of a day's first period
    closing_midnight: StrictBool | None = None  # whether a 00:00 after its own date's evening is the end of that date
    repeated_hour: Literal["upper_first", "lower_first"] | None = None  # in autumn, where the rows run newest first
    repeated_blocks: StrictBool | None = None  # whether shorter rows only repeat a reserve's price for their block
    max_bad_rows: Annotated[StrictInt, Field(ge=0)] | None = None  # that cost only their days, and not the file
    encoding: Encoding | None = None  # of a text file
    series: str | list[str] | None = None  # which of a JSON file's, each named by its fields, like "start, price"
