"""The layout of a data folder: which zones it holds, and which of its files are prices."""

import os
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
# What systems and people leave beside data. macOS keeps a folder's picture in "Icon\r".
_NOT_DATA_PREFIXES = (".", "~", "readme", "license", "licence", "thumbs.db", "desktop.ini", "__macosx", "icon\r")
_NOT_DATA_SUFFIXES = (".tmp", ".part", ".crdownload", ".md", ".pdf", ".png", ".jpg", ".toml", "~", ":zone.identifier")


def is_download(name: str) -> bool:
    """Return whether `fetch` wrote the file."""
    return Path(name).name.startswith(DOWNLOAD_PREFIX)


def is_data(name: str) -> bool:
    """Return whether a file may hold prices, going by its name."""
    return not name.lower().startswith(_NOT_DATA_PREFIXES) and not name.lower().endswith(_NOT_DATA_SUFFIXES)


def _refuse(error: OSError) -> NoReturn:
    raise InputError(f"{error.filename}: this folder cannot be read ({error.strerror}).", "Check its permissions.")


def _entries(folder: Path) -> list[Path]:
    try:
        return sorted(folder.iterdir(), key=lambda entry: entry.name)
    except (FileNotFoundError, NotADirectoryError):
        return []
    except OSError as error:
        _refuse(error)


def _folders_named(folder: Path, name: str) -> list[Path]:
    try:
        return [entry for entry in _entries(folder) if entry.name.lower() == name.lower() and entry.is_dir()]
    except OSError as error:
        _refuse(error)


def market_folders(folder: Path, market: str) -> list[Path]:
    """Return the market's folders within a zone's folder, in any letter case."""
    return _folders_named(folder, market)


def zone_folder(folder: Path, zone: Zone) -> Path:
    """Return where a zone's market folders are: `folder/NL` in any letter case, or else the data folder itself."""
    found = _folders_named(folder, zone.folder) if zone.folder else []
    if len(found) > 1:
        raise InputError(f"{found[0]} and {found[1]} are both for {zone.title}.", "Move their files into one.")
    return found[0] if found else folder / zone.folder


def choose_zones(folder: Path, names: tuple[str, ...], *, downloading: bool = False) -> list[Zone]:
    """Return the named zones in the catalogue's order, and at least one.

    "all" is every zone that has files, and when downloading every open zone too. Without any, it is the default zone.
    """
    names = zone_names(names)

    def is_among_all(zone: Zone) -> bool:
        return ALL in names and ((downloading and zone.is_open) or _has_files(folder, zone))

    return [zone for zone in ZONES.values() if zone.name in names or is_among_all(zone)] or [DEFAULT_ZONE]


def zones_with_markets(zones: list[Zone], markets: Markets, settings: Settings) -> tuple[list[Zone], list[Notice]]:
    """Return those of the zones that have any of the markets, with a notice that names the others.

    If none has, the error says what the first zone has.
    """
    having = [zone for zone in zones if markets_in(zone, markets, settings)]
    if not having:
        choose_markets_in(zones[0], markets, settings)
    lacking = ", ".join(zone.name for zone in zones if zone not in having)
    return having, [Notice("no_such_market", f"Left out, as they have no such market: {lacking}.")] * bool(lacking)


def _has_files(folder: Path, zone: Zone) -> bool:
    """Return whether the zone has files. Misplaced and unreadable ones count, so that loading tells of them."""
    try:
        home = zone_folder(folder, zone)
        is_misplaced = bool(_strays(home) if zone.folder else _folders_named(folder, zone.name))
        return is_misplaced or any(market_files(home, market) for market in QUOTES)
    except InputError:
        return True


def settings_for_file(settings: Settings, name: str, zone: Zone) -> FileSettings:
    """Return the settings for a file such as `NL/da/2024.csv`. A pattern must start with the zone's folder, if any."""
    if not zone.folder:
        return file_settings(settings, name)
    parts = {pattern: pattern.replace("\\", "/").partition("/") for pattern in settings.files}
    own = {rest: settings.files[key] for key, (head, _, rest) in parts.items() if head.lower() == zone.folder.lower()}
    return file_settings(settings.model_copy(update={"files": own}), name.partition("/")[2])


def market_files(folder: Path, market: str) -> list[Path]:
    """Return the market's files within a zone's folder. An unreadable folder is an error, and not an empty one."""
    paths = []
    for home in market_folders(folder, market):
        for parent, folders, names in os.walk(home, onerror=_refuse):
            folders[:] = [name for name in folders if not name.lower().startswith(_NOT_DATA_PREFIXES)]
            paths += [Path(parent, name) for name in names if is_data(name)]
    return sorted(paths, key=Path.as_posix)


def _strays(folder: Path) -> list[Path]:
    """Return what lies in a zone's folder beside its markets' folders."""
    return [entry for entry in _entries(folder) if entry.name.lower() not in QUOTES and is_data(entry.name)]


def stray_notices(folder: Path, zone: Zone) -> list[Notice]:
    """Return notices about what is not read. The data folder's own entries are told with the prices at its root."""
    zones, owner = {name.lower(): each for name, each in ZONES.items()}, DEFAULT_ZONE.label
    notices = _not_read(_strays(zone_folder(folder, zone))) if zone.folder else []
    if not (zone.folder and any(market_folders(folder, market) for market in QUOTES)):
        notices += _not_read([each for each in _strays(folder) if not (each.name.lower() in zones and each.is_dir())])
        for entry in _folders_named(folder, DEFAULT_ZONE.name):
            problem = f"not read, as {owner}'s prices belong in the data folder itself."
            notices.append(Notice(_STRAY, problem, "Move its folders up one level.", file=str(entry)))
    if (named := zones.get(folder.name.lower(), DEFAULT_ZONE).folder) and not _folders_named(folder, named):
        problem = f"the market folders in a data folder are read as {owner}'s."
        remedy = f"If these are the prices of {named}, name the folder above it, and add --zone {named}."
        notices.append(Notice(_STRAY, problem, remedy, file=str(folder)))
    return notices


def _not_read(strays: list[Path]) -> list[Notice]:
    if not strays:
        return []
    names = ", ".join(shown(entry.name) for entry in strays[:4]) + (", ..." if len(strays) > 4 else "")
    problem = f"not read, as prices belong in the folders {', '.join(QUOTES)}: {names}."
    return [Notice(_STRAY, problem, file=str(strays[0].parent))]
