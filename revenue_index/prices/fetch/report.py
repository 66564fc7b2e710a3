"""What a download reports for each zone and market."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace

from revenue_index import calendar
from revenue_index.arrays import Days
from revenue_index.notices import Notice, texts
from revenue_index.prices.model import NO_DAYS
from revenue_index.zones import DEFAULT_ZONE, Zone


@dataclass
class FetchReport:
    """What one zone's download of a market did. `missing` leaves out today and tomorrow unless they were asked for."""

    market: str
    new: Days = field(default_factory=NO_DAYS.copy)
    corrected: Days = field(default_factory=NO_DAYS.copy)
    missing: Days = field(default_factory=NO_DAYS.copy)
    failed: bool = False  # a source failed and no other one made up for it, or what arrived could not be written
    needs_action: bool = False  # it failed, and waiting will not help: `problems` has the remedy
    zone: str = DEFAULT_ZONE.name
    is_among_zones: bool = False  # True if several zones were downloaded, so that the default zone is named too
    notices: list[Notice] = field(default_factory=list)  # failures and warnings, each with this zone and market
    has_source: bool = True  # False if every source needs a token or a licence that the user lacks
    bad_file_notices: list[Notice] = field(default_factory=list)  # the days of these files count as missing

    def __str__(self) -> str:
        return f"{self.name}: {self.outcome}"

    @property
    def name(self) -> str:
        """Return the market's name, such as "NL da". The default zone is left out if it is the only one."""
        if self.is_among_zones or self.zone != DEFAULT_ZONE.name:
            return f"{self.zone} {self.market}"
        return self.market

    @property
    def outcome(self) -> str:
        """Say how many days are new and corrected, and which are still missing."""
        counts = f"{len(self.new):,} new and {len(self.corrected):,} corrected days"
        if len(self.missing):
            return f"{counts}; missing: {calendar.describe_days(self.missing)}"
        return counts

    @property
    def problems(self) -> list[str]:
        """Return the failures and warnings as text, each opening with the report's name."""
        return [str(replace(notice, market=self.name)) for notice in self.notices]

    @property
    def bad_files(self) -> list[str]:
        """Return what is wrong with the files in the folder, as text."""
        return list(texts(self.bad_file_notices))

    def add(self, notice: Notice) -> None:
        """Add a failure or a warning about this zone and market."""
        self.notices.append(replace(notice, zone=self.zone, market=self.market))

    def add_fault(self, notice: Notice) -> None:
        """Add a failure that lasts until the user acts."""
        self.add(notice)
        self.failed = True
        self.needs_action = True


def command_to_ask_again(days: Days, zone: Zone, markets: Iterable[str]) -> str:
    """Word the command that asks the sources for these days once more, and for any between them."""
    market_flags = " ".join(f"--market {market}" for market in markets)
    return f"revenue-index fetch --again{zone.option} {market_flags} --from {days[0]} --to {days[-1]}"
