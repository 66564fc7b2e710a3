"""Keeping one zone's prices out of another's folder, since a reply need not name its zone."""

from collections.abc import Iterator
from pathlib import Path

from revenue_index.catalogue import FIRST_MARKET
from revenue_index.config import Settings
from revenue_index.prices.fetch.stock import Remarks, Stock
from revenue_index.prices.load import load_folder
from revenue_index.prices.quality import DayMarks
from revenue_index.prices.read.file_rows import FileRows
from revenue_index.zones import ZONES, Zone

# A source that differs from another zone on none of this many days is not believed. True runs have reached five.
_FEWEST_DAYS_IF_ALL = 7


class KnownPrices:
    """The day-ahead prices of every zone in the folder, each read when it is first needed."""

    def __init__(self, folder: Path, settings: Settings) -> None:
        self._folder, self._settings = folder, settings
        self._marks: dict[str, DayMarks] = {}

    def forget(self, zone: Zone) -> None:
        self._marks.pop(zone.name, None)

    def beside(self, zone: Zone) -> Iterator[tuple[str, DayMarks]]:
        """Those of the zones whose prices cannot truly be this one's for weeks."""
        for name, other in ZONES.items():
            if other is not zone and name not in zone.twins and zone.name not in other.twins:
                if name not in self._marks:
                    prices = load_folder(self._folder, self._settings, [FIRST_MARKET], [], other)
                    self._marks[name] = DayMarks.of(prices[FIRST_MARKET])
                yield name, self._marks[name]


class RepeatGuard:
    """Stands between one source and a zone's stock.

    Neighbours do share their prices for a few days, so a short reply proves nothing. One that has only another
    zone's prices is held back until the source has given all of its replies.
    """

    def __init__(self, stock: Stock, zone: Zone, known: KnownPrices) -> None:
        self._stock, self._zone, self._known = stock, zone, known
        self._held: list[tuple[FileRows, str]] = []
        self._differs_from: set[str] = set()

    def take(self, reading: FileRows) -> Remarks:
        marks, same_as = DayMarks.of(self._stock.open_to_doubt(reading)), None
        for name, other in self._known.beside(self._zone):
            if len(marks.repeated_from(other)):
                return [self._stock.refusal(_doubt(name), marks.days)]
            _, is_same = marks.compared_with(other)
            if not is_same.all():
                self._differs_from.add(name)
            elif len(is_same):
                same_as = same_as or name
        if same_as is None:
            return self._stock.take(reading)
        self._held.append((reading, same_as))
        return []

    def finish(self) -> Remarks:
        remarks: Remarks = []
        for name in dict.fromkeys(name for _, name in self._held):
            readings = [reading for reading, same_as in self._held if same_as == name]
            marks = DayMarks.joined([DayMarks.of(self._stock.open_to_doubt(reading)) for reading in readings])
            other = dict(self._known.beside(self._zone))[name]
            never_differs = name not in self._differs_from and len(marks.compared_with(other)[0]) >= _FEWEST_DAYS_IF_ALL
            if never_differs or len(marks.repeated_from(other)):
                remarks.append(self._stock.refusal(_doubt(name), marks.days))
            else:
                remarks += [remark for reading in readings for remark in self._stock.take(reading)]
        return remarks


def _doubt(name: str) -> str:
    return f"it repeats the prices in the folder of {name}"
