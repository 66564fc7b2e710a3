"""Keeping one zone's day-ahead prices out of another zone's folder."""

from collections.abc import Iterator
from pathlib import Path

from revenue_index.catalogue import FIRST_MARKET
from revenue_index.config import Settings
from revenue_index.notices import Notice
from revenue_index.prices.fetch.folder import DownloadFolder
from revenue_index.prices.load import load_folder
from revenue_index.prices.quality import DayMeans
from revenue_index.prices.read.file_rows import FileRows
from revenue_index.zones import ZONES, Zone

# A source that differs from another zone on none of this many days is not believed. True runs have reached five.
_FEWEST_DAYS_IF_ALL = 7


class OtherZones:
    """The day-ahead prices of every zone in the folder, each read when it is first needed."""

    def __init__(self, folder: Path, settings: Settings) -> None:
        self._folder, self._settings = folder, settings
        self._means: dict[str, DayMeans] = {}

    def forget(self, zone: str) -> None:
        """Read the zone again when it is next needed, as its folder has changed."""
        self._means.pop(zone, None)

    def beside(self, zone: Zone) -> Iterator[tuple[str, DayMeans]]:
        """Yield the name and means of each zone whose prices cannot truly be this one's for weeks."""
        for name, other in ZONES.items():
            if other is not zone and name not in zone.twins and zone.name not in other.twins:
                if name not in self._means:
                    prices = load_folder(self._folder, self._settings, [FIRST_MARKET], [], other)
                    self._means[name] = DayMeans.from_prices(prices[FIRST_MARKET])
                yield name, self._means[name]


class RepeatGuard:
    """Keeps another zone's prices out of a folder, since a reply need not name its zone.

    Neighbours do share their prices for a few days, so a short reply proves nothing. One that has only another
    zone's prices is held back until the source has given all of its replies.
    """

    def __init__(self, folder: DownloadFolder, zone: Zone, others: OtherZones) -> None:
        self._folder, self._zone, self._others = folder, zone, others
        self._held: dict[str, list[FileRows]] = {}  # by the zone that they repeat
        self._differs_from: set[str] = set()

    def accept(self, rows: FileRows) -> list[Notice]:
        """Pass a reply on to the folder, refuse it or hold it back, and return what to tell the user."""
        means, same_as = self._means(rows), None
        for name, other in self._others.beside(self._zone):
            if len(means.repeated_from(other)):
                return [self._refuse(name, means)]
            _, is_same = means.compared_with(other)
            if not is_same.all():
                self._differs_from.add(name)
            elif len(is_same):
                same_as = same_as or name
        if same_as is None:
            return self._folder.accept(rows)
        self._held.setdefault(same_as, []).append(rows)
        return []

    def finish(self) -> list[Notice]:
        """Settle the replies that were held back, and return what to tell the user."""
        notices = []
        for name, replies in self._held.items():
            means, other = DayMeans.joined(list(map(self._means, replies))), dict(self._others.beside(self._zone))[name]
            never_differs = name not in self._differs_from and len(means.compared_with(other)[0]) >= _FEWEST_DAYS_IF_ALL
            if never_differs or len(means.repeated_from(other)):
                notices.append(self._refuse(name, means))
            else:
                notices += [notice for rows in replies for notice in self._folder.accept(rows)]
        return notices

    def _means(self, rows: FileRows) -> DayMeans:
        return DayMeans.from_prices(self._folder.open_to_doubt(rows))

    def _refuse(self, name: str, means: DayMeans) -> Notice:
        return self._folder.refuse(f"it repeats the prices in the folder of {name}", means.days)
