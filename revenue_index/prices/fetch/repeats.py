"""Keeping one zone's day-ahead prices out of another zone's folder."""

from pathlib import Path

from revenue_index.catalogue import FIRST_MARKET
from revenue_index.config import Settings
from revenue_index.notices import Notice
from revenue_index.prices.day_means import DayMeans
from revenue_index.prices.fetch.folder import DownloadFolder
from revenue_index.prices.load import load_folder
from revenue_index.prices.read.file_rows import FileRows
from revenue_index.zones import ZONES, Zone

# A source that equals another zone on all of at least this many days is not believed. True runs have reached five.
_FEWEST_DAYS_IF_ALL_EQUAL = 7


class OtherZones:
    """The day-ahead prices of every zone in the folder, each read when it is first needed."""

    def __init__(self, folder: Path, settings: Settings) -> None:
        self._folder = folder
        self._settings = settings
        self._means: dict[str, DayMeans] = {}

    def means_of(self, name: str) -> DayMeans:
        """Read a zone's daily means, or take those that were read before."""
        if name not in self._means:
            prices = load_folder(self._folder, self._settings, [FIRST_MARKET], [], ZONES[name])
            self._means[name] = DayMeans.from_prices(prices[FIRST_MARKET])
        return self._means[name]

    def forget(self, name: str) -> None:
        """Have the zone read again when it is next needed, as its folder has changed."""
        self._means.pop(name, None)


def _unlike_zones(zone: Zone) -> list[str]:
    """List the zones whose prices cannot truly equal this one's for weeks."""
    names = []
    for other in ZONES.values():
        are_twins = other.name in zone.twins or zone.name in other.twins
        if other is not zone and not are_twins:
            names.append(other.name)
    return names


class RepeatGuard:
    """Keeps another zone's prices out of a folder, since a reply need not name its zone.

    Neighbours do share their prices for a few days, so a short reply proves nothing. One that has only another
    zone's prices is held back until the source has given all of its replies.
    """

    def __init__(self, folder: DownloadFolder, zone: Zone, others: OtherZones) -> None:
        self._folder = folder
        self._zone = zone
        self._others = others
        self._held: dict[str, list[FileRows]] = {}  # replies, by the zone that they equal
        self._differs_from: set[str] = set()  # the zones from which any reply has differed

    def accept(self, rows: FileRows) -> list[Notice]:
        """Pass a reply on to the folder, refuse it or hold it back, and return what to tell the user."""
        means = self._means(rows)
        equal_zones = []
        for name in _unlike_zones(self._zone):
            other_means = self._others.means_of(name)
            if len(means.repeated_from(other_means)):
                return [self._refuse(name, means)]

            common_days, is_same = means.compared_with(other_means)
            if not is_same.all():
                self._differs_from.add(name)
            elif len(common_days):
                equal_zones.append(name)

        if not equal_zones:
            return self._folder.accept(rows)
        self._held.setdefault(equal_zones[0], []).append(rows)
        return []

    def finish(self) -> list[Notice]:
        """Refuse or pass on the replies that were held back, and return what to tell the user."""
        notices = []
        for name, replies in self._held.items():
            means = DayMeans.joined([self._means(rows) for rows in replies])
            if self._repeats(name, means):
                notices.append(self._refuse(name, means))
            else:
                for rows in replies:
                    notices.extend(self._folder.accept(rows))
        return notices

    def _repeats(self, name: str, means: DayMeans) -> bool:
        """Tell whether the held replies, taken together, equal the named zone for too long to be true."""
        other_means = self._others.means_of(name)
        common_days, _ = means.compared_with(other_means)
        if name not in self._differs_from and len(common_days) >= _FEWEST_DAYS_IF_ALL_EQUAL:
            return True
        return len(means.repeated_from(other_means)) > 0

    def _means(self, rows: FileRows) -> DayMeans:
        return DayMeans.from_prices(self._folder.open_to_doubt(rows))

    def _refuse(self, name: str, means: DayMeans) -> Notice:
        return self._folder.refuse(f"it repeats the prices in the folder of {name}", means.days)
