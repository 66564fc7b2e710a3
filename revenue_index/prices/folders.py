"""Which files in a data folder hold prices."""

import os
from pathlib import Path
from typing import NoReturn

from revenue_index.catalogue import QUOTES
from revenue_index.config import FileSettings, Settings
from revenue_index.config.settings import file_settings
from revenue_index.errors import InputError, shown
from revenue_index.notices import Notice
from revenue_index.zones import ALL, GERMANY, ZONES, Zone, zone_names

DOWNLOAD_PREFIX = "fetched-"
STRAY = "stray_files"  # the code of a notice
# What systems and people leave beside data. macOS keeps a folder's picture in "Icon\r".
_NOT_DATA_PREFIXES = (".", "~", "readme", "license", "licence", "thumbs.db", "desktop.ini", "__macosx", "icon\r")
_NOT_DATA_SUFFIXES = (".tmp", ".part", ".crdownload", ".md", ".pdf", ".png", ".jpg", ".toml", "~", ":zone.identifier")


def is_download(name: str) -> bool:
    return Path(name).name.startswith(DOWNLOAD_PREFIX)


def is_data(name: str) -> bool:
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
    """The market's folder in any letter case, within a zone's folder."""
    return _folders_named(folder, market)


def zone_folder(folder: Path, zone: Zone) -> Path:
    """Where a zone's market folders are: the data folder itself for Germany, else `folder/NL` in any letter case."""
    if zone is GERMANY:
        return folder
    found = _folders_named(folder, zone.name)
    if len(found) > 1:
        raise InputError(f"{found[0]} and {found[1]} are both for {zone.title}.", "Move their files into one.")
    return found[0] if found else folder / zone.name


def choose_zones(folder: Path, names: tuple[str, ...], *, downloading: bool = False) -> list[Zone]:
    """The named zones in the catalogue's order, and at least one.

    "all" is every zone that has files, and when downloading every open zone too. Without any, it is Germany.
    """
    names = zone_names(names)

    def is_among_all(zone: Zone) -> bool:
        return ALL in names and ((downloading and zone.is_open) or _has_files(folder, zone))

    return [zone for zone in ZONES.values() if zone.name in names or is_among_all(zone)] or [GERMANY]


def _has_files(folder: Path, zone: Zone) -> bool:
    """Misplaced and unreadable files count too, so that reading the zone tells of them."""
    try:
        home = zone_folder(folder, zone)
        is_misplaced = bool(_folders_named(folder, zone.name) if zone is GERMANY else _strays(home))
        return is_misplaced or any(market_files(home, market) for market in QUOTES)
    except InputError:
        return True


def settings_for_file(settings: Settings, name: str, zone: Zone) -> FileSettings:
    """The settings for a file such as `NL/da/2024.csv`. Outside Germany, a pattern must start with the zone's name."""
    if zone is GERMANY:
        return file_settings(settings, name)
    parts = {pattern: pattern.replace("\\", "/").partition("/") for pattern in settings.files}
    own = {rest: settings.files[key] for key, (head, _, rest) in parts.items() if head.lower() == zone.name.lower()}
    return file_settings(settings.model_copy(update={"files": own}), name.partition("/")[2])


def market_files(folder: Path, market: str) -> list[Path]:
    """A folder that may not be read is an error, and never taken for an empty one."""
    paths = []
    for home in market_folders(folder, market):
        for parent, folders, names in os.walk(home, onerror=_refuse):
            folders[:] = [name for name in folders if not name.lower().startswith(_NOT_DATA_PREFIXES)]
            paths += [Path(parent, name) for name in names if is_data(name)]
    return sorted(paths, key=Path.as_posix)


def _strays(folder: Path) -> list[Path]:
    return [entry for entry in _entries(folder) if entry.name.lower() not in QUOTES and is_data(entry.name)]


def stray_notices(folder: Path, zone: Zone) -> list[Notice]:
    """What is not read. The data folder's own entries are told with Germany's prices, if there are any."""
    zone_keys = {name.lower(): name for name in ZONES}
    notices = [] if zone is GERMANY else _not_read(_strays(zone_folder(folder, zone)))
    if zone is GERMANY or not any(market_folders(folder, market) for market in QUOTES):
        notices += _not_read([e for e in _strays(folder) if not (e.name.lower() in zone_keys and e.is_dir())])
        notices += [
            Notice(
                STRAY,
                "not read, as Germany's prices belong in the data folder itself.",
                "Move its folders up one level.",
                file=str(entry),
            )
            for entry in _folders_named(folder, GERMANY.name)
        ]
    if (named := zone_keys.get(folder.name.lower(), GERMANY.name)) != GERMANY.name and not _folders_named(
        folder, named
    ):
        notices.append(
            Notice(
                STRAY,
                "the market folders in a data folder are read as Germany's.",
                f"If these are the prices of {named}, name the folder above it, and add --zone {named}.",
                file=str(folder),
            )
        )
    return notices


def _not_read(strays: list[Path]) -> list[Notice]:
    if not strays:
        return []
    names = ", ".join(shown(entry.name) for entry in strays[:4]) + (", ..." if len(strays) > 4 else "")
    problem = f"not read, as prices belong in the folders {', '.join(QUOTES)}: {names}."
    return [Notice(STRAY, problem, file=str(strays[0].parent))]
