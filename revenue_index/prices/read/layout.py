"""How a publisher's module describes its tables to the reader of long tables."""

from collections.abc import Mapping
from dataclasses import dataclass, field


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
