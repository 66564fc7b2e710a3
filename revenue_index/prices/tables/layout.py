"""How a publisher's module describes its tables to the reader of long tables."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Layout:
    """What a publisher's habits settle. Whatever is unset is worked out from the table."""

    publisher: str = ""
    price_column: int | None = None
    timezone: str | None = None
    day_first: bool | None = None
    decimal: str | None = None
    unit: str | None = None
    may_be_exaa: bool = False
