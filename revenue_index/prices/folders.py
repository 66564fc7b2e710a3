"""Which files in a data folder hold prices."""

import os
from pathlib import Path
from typing import NoReturn

from revenue_index.catalogue import QUOTES
from revenue_index.errors import InputError, shown

DOWNLOAD_PREFIX = "fetched-"
# What systems and people leave beside data. macOS keeps a folder's picture in "Icon\r".
_NOT_DATA_PREFIXES = (".", "~", "readme", "license", "licence", "thumbs.db", "desktop.ini", "__macosx", "icon\r")
_NOT_DATA_SUFFIXES = (".tmp", ".part", ".crdownload", ".md", ".pdf", ".png", ".jpg", ".toml", "~", ":zone.identifier")


def is_download(name: str) -> bool:
    return Path(name).name.startswith(DOWNLOAD_PREFIX)


def is_data(name: str) -> bool:
    return not name.lower().startswith(_NOT_DATA_PREFIXES) and not name.lower().endswith(_NOT_DATA_SUFFIXES)


def _refuse(error: OSError) -> NoReturn:
    raise InputError(f"{error.filename}: this folder cannot be read ({error.strerror}). Check its permissions.")


def _entries(folder: Path) -> list[Path]:
    try:
        return sorted(folder.iterdir())
    except (FileNotFoundError, NotADirectoryError):
        return []
    except OSError as error:
        _refuse(error)


def market_folders(folder: Path, market: str) -> list[Path]:
    """The market's folder in any letter case."""
    try:
        return [entry for entry in _entries(folder) if entry.name.lower() == market and entry.is_dir()]
    except OSError as error:
        _refuse(error)


def files_of(folder: Path, market: str) -> list[Path]:
    """A folder that may not be read is an error, and never taken for an empty one."""
    paths = []
    for home in market_folders(folder, market):
        for parent, folders, names in os.walk(home, onerror=_refuse):
            folders[:] = [name for name in folders if not name.lower().startswith(_NOT_DATA_PREFIXES)]
            paths += [Path(parent, name) for name in names if is_data(name)]
    return sorted(paths, key=Path.as_posix)


def stray_warnings(folder: Path) -> list[str]:
    stray = [
        shown(entry.name) for entry in _entries(folder) if entry.name.lower() not in QUOTES and is_data(entry.name)
    ]
    if not stray:
        return []
    names = ", ".join(stray[:4]) + (", ..." if len(stray) > 4 else "")
    return [f"{folder}: not read, as prices belong in the folders {', '.join(QUOTES)}: {names}."]
