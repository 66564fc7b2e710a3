"""The layout of a data folder: which zones it holds, and which of its files are prices."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import NoReturn

from revenue_index.catalogue import QUOTES, Markets
from revenue_index.config import FileSettings, Settings
from revenue_index.config.settings import choose_markets_in, file_settings, markets_in
from revenue_index.errors import InputError, shown
from revenue_index.notices import Notice
from revenue_index.zones import ALL, DEFAULT_ZONE, ZONES, Zone, zone_names

DOWNLOAD_PREFIX = "fetched-"
# By input, another folder whose workbooks from regelleistung.net hold its prices too.
SHARED_FOLDERS = {"afrr_marginal": "afrr"}
_STRAY = "stray_files"  # the code of a notice
_MOST_NAMED_STRAYS = 4
_ZONES_IN_LOWER_CASE = {name.lower(): zone for name, zone in ZONES.items()}
# What systems and people leave beside data. macOS keeps a folder's picture in "Icon\r".
_NOT_DATA_PREFIXES = (".", "~", "readme", "license", "licence", "thumbs.db", "desktop.ini", "__macosx", "icon\r")
_NOT_DATA_SUFFIXES = (".tmp", ".part", ".crdownload", ".md", ".pdf", ".png", ".jpg", ".toml", "~", ":zone.identifier")


def is_download(name: str) -> bool:
    """Tell whether `fetch` wrote the file."""
    return Path(name).name.startswith(DOWNLOAD_PREFIX)


def is_data(name: str) -> bool:
    """Tell whether a file may hold prices, going by its name."""
    name = name.lower()
    return not name.startswith(_NOT_DATA_PREFIXES) and not name.endswith(_NOT_DATA_SUFFIXES)


def _refuse_unreadable(error: OSError) -> NoReturn:
    problem = f"this folder cannot be read ({error.strerror})."
    raise InputError(problem, "Check its permissions.", code="unreadable_folder", file=str(error.filename))


def _entries(folder: Path) -> list[Path]:
    """List what a folder holds, by name. A missing folder holds nothing."""
    try:
        return sorted(folder.iterdir(), key=lambda entry: entry.name)
    except (FileNotFoundError, NotADirectoryError):
        return []
    except OSError as error:
        _refuse_unreadable(error)


def _folders_named(folder: Path, name: str) -> list[Path]:
    """Find the folders within a folder that have this name, in any letter case."""
    try:
        return [entry for entry in _entries(folder) if entry.name.lower() == name.lower() and entry.is_dir()]
    except OSError as error:
        _refuse_unreadable(error)


def market_folders(folder: Path, market: str) -> list[Path]:
    """Find the market's folders within a zone's folder, in any letter case."""
    return _folders_named(folder, market)


def zone_folder(folder: Path, zone: Zone) -> Path:
    """Find where a zone's market folders are: `folder/NL` in any letter case, or else the data folder itself."""
    if not zone.folder:
        return folder

    existing = _folders_named(folder, zone.folder)
    if len(existing) > 1:
        problem = f"{existing[0]} and {existing[1]} are both for {zone.title}."
        raise InputError(problem, "Move their files into one.", code="two_zone_folders")
    return existing[0] if existing else folder / zone.folder


def choose_zones(folder: Path, names: tuple[str, ...], *, downloading_from: Sequence[str] = ()) -> list[Zone]:
    """Look up the named zones in the catalogue's order. There is always at least one.

    "all" is every zone that has files, and every zone that the day-ahead sources in `downloading_from` offer. Without
    any, it is the default zone.
    """
    names = zone_names(names)

    def is_chosen(zone: Zone) -> bool:
        if zone.name in names:
            return True
        if ALL not in names:
            return False
        return zone.is_offered_by(downloading_from) or _has_files(folder, zone)

    zones = [zone for zone in ZONES.values() if is_chosen(zone)]
    return zones or [DEFAULT_ZONE]


def is_extra_zone(zone: Zone, names: tuple[str, ...]) -> bool:
    """Tell whether "all" takes the zone only if it can be had. It has always meant SMARD's zones."""
    return zone.name not in names and not zone.is_at_smard


def zones_with_markets(zones: list[Zone], markets: Markets, settings: Settings) -> tuple[list[Zone], list[Notice]]:
    """Select the zones that have any of the markets, and name the others in a notice.

    If none has, the error says what the first zone has.
    """
    kept = [zone for zone in zones if markets_in(zone, markets, settings)]
    if not kept:
        choose_markets_in(zones[0], markets, settings)

    left_out = [zone.name for zone in zones if zone not in kept]
    if not left_out:
        return kept, []
    return kept, [Notice("no_such_market", f"Left out, as they have no such market: {', '.join(left_out)}.")]


def _has_files(folder: Path, zone: Zone) -> bool:
    """Tell whether the zone has files. Misplaced and unreadable ones count, so that loading reports them."""
    try:
        home = zone_folder(folder, zone)
        # The default zone's files belong at the root, so a folder with its name is misplaced.
        misplaced = _strays(home) if zone.folder else _folders_named(folder, zone.name)
        return bool(misplaced) or any(market_files(home, market) for market in QUOTES)
    except InputError:
        return True


def settings_for_file(settings: Settings, name: str, zone: Zone) -> FileSettings:
    """Look up the settings for a file such as `NL/da/2024.csv`. A pattern must start with the zone's folder, if any."""
    if not zone.folder:
        return file_settings(settings, name)

    patterns_within_zone = {}
    for pattern, options in settings.files.items():
        first_folder, _, rest = pattern.replace("\\", "/").partition("/")
        if first_folder.lower() == zone.folder.lower():
            patterns_within_zone[rest] = options

    _, _, name_within_zone = name.partition("/")
    return file_settings(settings.model_copy(update={"files": patterns_within_zone}), name_within_zone)


def market_files(folder: Path, market: str) -> list[Path]:
    """List the market's files within a zone's folder. An unreadable folder is an error, and not an empty one."""
    paths = []
    for market_folder in market_folders(folder, market):
        for parent, subfolders, names in os.walk(market_folder, onerror=_refuse_unreadable):
            # `os.walk` enters only the folders that stay in its list.
            subfolders[:] = [name for name in subfolders if not name.lower().startswith(_NOT_DATA_PREFIXES)]
            paths += [Path(parent, name) for name in names if is_data(name)]
    return sorted(paths, key=Path.as_posix)


def _strays(folder: Path) -> list[Path]:
    """List what lies in a zone's folder beside its markets' folders."""
    return [entry for entry in _entries(folder) if entry.name.lower() not in QUOTES and is_data(entry.name)]


def stray_notices(folder: Path, zone: Zone) -> list[Notice]:
    """Report what lies in the wrong place, and so is not read or is read as another zone's."""
    notices = []
    if zone.folder:
        notices += _not_read(_strays(zone_folder(folder, zone)))

    # If the root holds the default zone's prices, its strays are reported with those, and not with every zone.
    if not zone.folder or not any(market_folders(folder, market) for market in QUOTES):
        notices += _root_notices(folder)
    return notices + _zone_as_root_notices(folder)


def _root_notices(folder: Path) -> list[Notice]:
    """Report what lies in the data folder itself beside the folders of markets and zones."""
    strays = [entry for entry in _strays(folder) if not (entry.name.lower() in _ZONES_IN_LOWER_CASE and entry.is_dir())]
    notices = _not_read(strays)
    for entry in _folders_named(folder, DEFAULT_ZONE.name):
        problem = f"not read, as {DEFAULT_ZONE.label}'s prices belong in the data folder itself."
        notices.append(Notice(_STRAY, problem, "Move its folders up one level.", file=str(entry)))
    return notices


def _zone_as_root_notices(folder: Path) -> list[Notice]:
    """Warn if the data folder is named like a zone, since the user may have given that zone's folder by mistake."""
    namesake = _ZONES_IN_LOWER_CASE.get(folder.name.lower())
    if namesake is None or not namesake.folder or _folders_named(folder, namesake.folder):
        return []
    problem = f"the market folders in a data folder are read as {DEFAULT_ZONE.label}'s."
    remedy = f"If these are the prices of {namesake.name}, name the folder above it, and add --zone {namesake.name}."
    return [Notice(_STRAY, problem, remedy, file=str(folder))]


def _not_read(strays: list[Path]) -> list[Notice]:
    """Make one notice for all strays of a folder, if it has any."""
    if not strays:
        return []
    names = [shown(entry.name) for entry in strays[:_MOST_NAMED_STRAYS]]
    if len(strays) > _MOST_NAMED_STRAYS:
        names.append("...")
    problem = f"not read, as prices belong in the folders {', '.join(QUOTES)}: {', '.join(names)}."
    return [Notice(_STRAY, problem, file=str(strays[0].parent))]
