"""Where the files of results and publications lie.

    a result folder     daily.csv, manifest.json, ...
    a folder of zones   zones.csv, and a result folder for each zone: DE-LU/, NL/, ...
    a publication       index.sqlite, index-NL.sqlite, status.json, site/, site/NL/

The first release knew one zone, Germany. So its store has no suffix, and its files lie at the top of the site.
"""

import re
from dataclasses import dataclass
from pathlib import Path

from revenue_index.catalogue import MARKETS, Market
from revenue_index.errors import InputError
from revenue_index.zones import GERMANY, ZONES

RELEASED_ZONE = GERMANY.name  # what formats without a zone hold, and what lies at the top of a publication
STORE_FILE = "index.sqlite"
SITE_FOLDER = "site"
STATUS_FILE = "status.json"
MANIFEST = "manifest.json"
SITE_KIND = "revenue-index site"  # the `kind` in a site's manifest, which a result folder's lacks
DAILY = "daily.csv"
GAPS = "gaps.csv"
MONTHLY = "monthly.csv"
YEARLY = "yearly.csv"
TABLES = (DAILY, MONTHLY, YEARLY, GAPS)
BIDS = "bids.csv"
STREAMS_TABLE = "streams.csv"
PRICE_STATISTICS = "price_statistics.csv"
OPTIONAL_TABLES = (BIDS, STREAMS_TABLE, PRICE_STATISTICS)  # not every result has them
RESTATEMENTS = "restatements.csv"
VERIFICATION = "verification.csv"
ZONE_TABLE = "zones.csv"
LONG_TABLE = "all-zones.csv"
DATAPACKAGE = "datapackage.json"
FEED = "feed.xml"
WORKBOOK = "revenue-index.xlsx"
ASSETS = "assets"
MONTHS_FOLDER = "months"  # it has a folder for each month's report
MONTH_WORKBOOK = "month.xlsx"
BRIDGE_TABLE = "bridge.csv"
_WATERFALL_SLIDES = ("change-on-month", "change-on-year", "backtest-on-month", "backtest-on-year")
MONTH_SLIDES = (*_WATERFALL_SLIDES, "days", "market", "batteries", "zones")
MONTH_FILES = ("index.html", MONTH_WORKBOOK, BRIDGE_TABLE, *(f"charts/{slide}.png" for slide in MONTH_SLIDES))
# With the charting library that pages of version 0.2 brought along.
_ASSET_NAMES = ("uplot.js", "uplot.css", "page.js", "page.css", "data.js", "zones.js")
_HEADING_BYTES = 200  # enough of a table to hold its first headings


@dataclass(frozen=True)
class Layout:
    """The place of each zone's files. One zone's may lie at the top, and every other zone has a folder of its name."""

    root: Path
    top_zone: str | None = None  # without one, the top holds an overview of the zones
    is_publication: bool = False

    @classmethod
    def publication(cls, root: Path) -> "Layout":
        """Return the layout of the folder that `publish` writes."""
        return cls(root, RELEASED_ZONE, is_publication=True)

    @property
    def site(self) -> Path:
        """Return the top folder of the tables and pages."""
        return self.root / SITE_FOLDER if self.is_publication else self.root

    def link(self, zone: str) -> str:
        """Return the relative path from the top to the zone's files, such as "NL/", or "" if they lie at the top."""
        return "" if zone == self.top_zone else f"{zone}/"

    def folder(self, zone: str) -> Path:
        """Return the folder of the zone's tables and page."""
        return self.site / self.link(zone)

    def store(self, zone: str) -> Path:
        """Return the path of the zone's store in a publication."""
        return self._file_for(zone, STORE_FILE)

    def site_state(self, zone: str) -> Path:
        """Return the file in which a publication remembers what the zone's part of the site shows."""
        return self._file_for(zone, ".site.json")

    def months_state(self, zone: str) -> Path:
        """Return the file in which a publication remembers what the zone's monthly reports show."""
        return self._file_for(zone, ".months.json")

    def _file_for(self, zone: str, name: str) -> Path:
        path = self.root / name
        return path if zone == self.top_zone else path.with_stem(f"{path.stem}-{zone}")

    def is_on_site(self, zone: str) -> bool:
        """Tell whether the zone's tables have been written."""
        return (self.folder(zone) / DAILY).exists()

    def zones_with_stores(self) -> list[str]:
        """List the zones that have a store. A store is empty if its zone never had prices."""
        return [zone for zone in ZONES if self.store(zone).is_file()]

    def published_zones(self) -> list[str]:
        """List the zones that have a store, or a folder on the site whose store is lost."""
        with_stores = self.zones_with_stores()
        with_folders = [zone for zone in ZONES if zone != self.top_zone and self.is_on_site(zone)]
        return [zone for zone in ZONES if zone in with_stores or zone in with_folders]


def find_publication(folder: Path) -> tuple[Layout, str | None] | None:
    """Find the publication whose root, site or `site/<zone>` the folder is, with that zone. Otherwise return None."""
    layout = Layout.publication(folder)
    if layout.zones_with_stores():
        return layout, None

    for path in (folder.absolute(), folder.resolve()):  # `site` may be a link, or be reached by one
        if _is_site(path):
            return Layout.publication(path.parent), None
        zone = next((name for name in ZONES if _is_named(path, name)), None)
        if zone and _is_site(path.parent):
            return Layout.publication(path.parent.parent), zone
    return None


def _is_site(path: Path) -> bool:
    """Tell whether the path is the site of a publication in the folder above it."""
    return _is_named(path, SITE_FOLDER) and bool(Layout.publication(path.parent).zones_with_stores())


def _is_named(path: Path, name: str) -> bool:
    """Tell whether the path is the folder of that name, however the disk treats letter case."""
    named = path.parent / name
    if path.exists() and named.exists():
        return path.samefile(named)
    if path.exists() or named.exists():
        return False
    return path.name.lower() == name.lower()


def check_is_no_site(folder: Path) -> None:
    """Refuse a publication's site, a copy of it, or a zone's folder in either, since only `publish` writes there."""
    is_root = bool(Layout.publication(folder).zones_with_stores())
    if has_site_manifest(folder) or (not is_root and find_publication(folder)):
        problem = "this is a publication's site."
        raise InputError(problem, "Choose another output folder.", code="folder_is_site", file=str(folder))


def check_is_outside_sites(folder: Path) -> None:
    """Refuse a folder at any depth within a site, since a user's private results would be published with it."""
    target = folder.absolute()
    for enclosing in (target, *target.parents):
        check_is_no_site(enclosing)


def has_site_manifest(folder: Path) -> bool:
    """Tell whether the folder has a site's manifest, even one that is cut short or saved as UTF-16."""
    path = folder / MANIFEST
    if not path.is_file():
        return False
    content = path.read_bytes().replace(b"\0", b"")
    return re.search(rf'"kind"\s*:\s*"{SITE_KIND}"'.encode(), content) is not None


def holds_result(folder: Path) -> bool:
    """Tell whether the folder has a manifest that is not a site's."""
    return (folder / MANIFEST).exists() and not has_site_manifest(folder)


def newer_format(path: Path, version: int) -> InputError:
    """Make the error for a file that a later release wrote."""
    problem = f"its format, version {version}, is newer than this release."
    return InputError(problem, "Upgrade revenue-index.", code="newer_format", file=str(path))


def has_zone_table(folder: Path) -> bool:
    """Tell whether the folder has our zones.csv. A user's own file of that name has other headings."""
    path = folder / ZONE_TABLE
    if not path.is_file():
        return False

    with path.open("rb") as file:
        beginning = file.read(_HEADING_BYTES)
    # A spreadsheet may have saved it again, with other separators or as UTF-16.
    headings = beginning.replace(b"\0", b"")
    return re.search(rb"zone\W+battery\W+market", headings) is not None


def old_page_files(folder: Path) -> list[str]:
    """List the pictures, scripts and data that an earlier page may have left in the folder."""
    stage_kinds = [stages_kind(market) for market in MARKETS.values() if market.stages]

    names = []
    for kind in ("daily", "monthly", "batteries", "day", "zones", *stage_kinds):
        paths = (folder / "charts").glob(f"{kind}[-.]*")
        names += [f"charts/{path.name}" for path in paths if path.suffix in (".png", ".svg")]
    return names + [f"{ASSETS}/{name}" for name in _ASSET_NAMES]


def month_link(month: str) -> str:
    """Return the relative path from a zone's folder to a month's report, such as "months/2026-07/"."""
    return f"{MONTHS_FOLDER}/{month}/"


def months_with_folders(folder: Path) -> list[str]:
    """List the months that have a folder for their report within a zone's folder."""
    return sorted(path.name for path in (folder / MONTHS_FOLDER).glob("[0-9][0-9][0-9][0-9]-[01][0-9]"))


def derived_files(folder: Path) -> list[str]:
    """List the files that not every result has, and that a different result makes outdated."""
    studies = [*OPTIONAL_TABLES, VERIFICATION, "comparison.csv", "capture.csv"]
    month_files = [month_link(month) + name for month in months_with_folders(folder) for name in MONTH_FILES]
    return [*studies, WORKBOOK, "index.html", "index.json", *old_page_files(folder), *month_files]


def file_part(batteries: list[str], battery: str) -> str:
    """Make the battery's part of a file name, which is safe on any system and unlike any other battery's."""
    lower_names = [name.lower() for name in batteries]
    is_unique = lower_names.count(battery.lower()) == 1
    if is_unique and re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_-]*", battery):
        return battery

    # No name that is kept as it is starts with an underscore.
    position = batteries.index(battery) + 1
    words = re.findall("[A-Za-z0-9]+", battery)
    return "_".join([f"_{position}", *words])


def stages_kind(market: Market) -> str:
    """Return the word with which the charts of the market's stages begin, such as "stack"."""
    return market.stages_title.lower()
