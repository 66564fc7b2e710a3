"""Writing files whole or not at all, and CSV that spreadsheets open safely."""

import json
import os
import shutil
import time
import uuid
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import pandas as pd

from revenue_index.errors import InputError, RevenueIndexError

DECIMALS = 6
_STAGING_PREFIX = ".writing-"
_NEW_FILES = "new"  # a folder within the scratch folder
_PAUSES_FOR_A_HELD_FILE_S = (0.05, 0.1, 0.25, 0.5, 1.0)
# A spreadsheet would run text that starts with one of these. The apostrophe keeps the guard reversible.
_GUARDED = ("=", "+", "-", "@", "\t", "\r", "'")


def guard_text(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    return f"'{text}" if text.startswith(_GUARDED) else text


def unguard_text(text: str) -> str:
    """Undo `guard_text`."""
    is_guarded = text.startswith("'") and text[1:].startswith(_GUARDED)
    return text[1:] if is_guarded else text


def csv_bytes(table: pd.DataFrame, generated: bool = False, exact: bool = False) -> bytes:
    """Write a table as CSV. Results of generated prices say so in a last column, and so do exact values."""
    prepared = table.rename(columns=_cell_text)
    for position, (_, column) in enumerate(table.items()):
        prepared.isetitem(position, _prepare_column(column))
    if generated:
        prepared.insert(len(prepared.columns), "prices", "generated", allow_duplicates=True)
    if exact:
        prepared.insert(len(prepared.columns), "values", "exact", allow_duplicates=True)

    # Older Pythons quote a carriage return only if it is part of the line end. Unquoted, it would start a new row,
    # whose first cell has no guard.
    text = prepared.to_csv(index=False, float_format=f"%.{DECIMALS}f", lineterminator="\r\n")
    text = _with_unix_line_ends(text)

    # Without a byte-order mark, Excel garbles letters beyond ASCII.
    return text.encode("ascii" if text.isascii() else "utf-8-sig")


def _prepare_column(column: pd.Series) -> pd.Series:
    """Round a column's numbers, or guard its text."""
    if column.dtype.kind == "f":
        return column.round(DECIMALS) + 0.0  # adding zero turns -0.0 into 0.0
    if column.dtype.kind == "M":
        # `to_csv` would decide anew for each chunk of rows whether to show the time of day.
        return column.astype(str).where(column.notna())
    if column.dtype.kind == "O":
        return column.map(_cell_text, na_action="ignore")
    return column


def _cell_text(value: object) -> str:
    """Turn a value into a cell's text. A negative number is no formula, so only text is guarded."""
    return guard_text(value) if isinstance(value, str) else str(value)


def _with_unix_line_ends(csv_text: str) -> str:
    """End each row with a line feed alone, and leave quoted text as it is."""
    parts = csv_text.split('"')
    outside_quotes = slice(0, None, 2)
    parts[outside_quotes] = [part.replace("\r\n", "\n") for part in parts[outside_quotes]]
    return '"'.join(parts)


def json_bytes(content: object) -> bytes:
    """Write the content as indented JSON. NaN is refused, since JSON cannot hold it."""
    return (json.dumps(content, indent=2, allow_nan=False) + "\n").encode()


def check_folder(folder: Path) -> None:
    """Refuse an impossible output folder before any time is spent on the work."""
    existing = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not existing.is_dir():
        raise InputError(f"{existing}: this is a file, but the output needs a folder.", "Choose another --out.")


def write_files(
    folder: Path, files: Mapping[str, bytes], *, remove: Iterable[str] = (), staging: Path | None = None
) -> None:
    """Put `files` into `folder` and delete those named in `remove`, leaving all else alone.

    Everything is first written to a scratch folder, within `staging` or else at the target. A new folder then appears
    in one rename. In an existing one, each file is swapped in one rename, in the order given, and a failure undoes
    the swaps.
    """
    check_folder(folder)
    try:
        if staging is None:
            staging = folder if folder.exists() else folder.parent
        with _scratch(staging) as scratch:
            for name, content in files.items():
                _write_synced(scratch / _NEW_FILES / name, content)
            if folder.exists() or not _try_rename(scratch / _NEW_FILES, folder):
                outdated = [name for name in remove if name not in files]
                _swap(folder, scratch, list(files), outdated)
    except OSError as error:
        raise RevenueIndexError(
            f"{folder}: cannot be written ({error.strerror or error}), and is unchanged.",
            "Check the free space and permissions, and close its files in other programs.",
        ) from None


def move(source: Path, target: Path) -> None:
    """Rename a file or a folder in one step, in place of any file of that name."""
    _patiently(partial(source.replace, target))


def _remove(path: Path) -> None:
    _patiently(partial(path.unlink, missing_ok=True))


def _patiently(change: Callable[[], object]) -> None:
    """Try a refused change a few more times. On Windows, a virus scanner or an indexer holds new files for a moment."""
    for pause_s in _PAUSES_FOR_A_HELD_FILE_S:
        try:
            change()
        except PermissionError:
            time.sleep(pause_s)
        else:
            return
    change()


def clear_leftovers(folder: Path) -> None:
    """Remove what a killed writer left. The caller must hold the folder's lock."""
    for leftover in folder.glob(f"{_STAGING_PREFIX}*"):
        shutil.rmtree(leftover, ignore_errors=True)


@contextmanager
def locked(folder: Path, job: str) -> Iterator[None]:
    """Keep a second run of the job out of the folder. The system frees the lock if the process dies."""
    from filelock import FileLock, Timeout

    check_folder(folder)
    folder.mkdir(parents=True, exist_ok=True)
    try:
        lock = FileLock(folder / f".{job}.lock").acquire(timeout=0)
    except Timeout:
        raise RevenueIndexError(f"{folder}: another {job} is running here.", "Let it finish.") from None
    with lock:
        yield


@contextmanager
def _scratch(parent: Path) -> Iterator[Path]:
    """Make a scratch folder, and remove it afterwards."""
    scratch = parent / f"{_STAGING_PREFIX}{uuid.uuid4().hex}"
    try:
        scratch.mkdir(parents=True)
        yield scratch
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def _write_synced(path: Path, content: bytes) -> None:
    """Write a file and wait until it is on the disk, so that a power cut cannot leave it empty after a rename."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())


def _try_rename(source: Path, target: Path) -> bool:
    """Rename a folder. Return False if another process has made the target in the meantime."""
    try:
        _patiently(partial(source.rename, target))
    except OSError:
        if not target.is_dir():
            raise
        return False
    return True


def _swap(folder: Path, scratch: Path, new_names: list[str], outdated_names: list[str]) -> None:
    """Remove the outdated files and move the new ones in, one by one. After a failure, put the old ones back."""
    backups = _back_up([folder / name for name in (*outdated_names, *new_names)], scratch)
    changed: list[Path] = []
    try:
        for name in outdated_names:
            _remove(folder / name)
            changed.append(folder / name)
        for name in new_names:
            target = folder / name
            target.parent.mkdir(parents=True, exist_ok=True)
            move(scratch / _NEW_FILES / name, target)
            changed.append(target)
    except BaseException:
        for target in changed:
            if target in backups:
                move(backups[target], target)
            else:
                _remove(target)
        raise


def _back_up(paths: list[Path], scratch: Path) -> dict[Path, Path]:
    """Keep a backup of each file that exists, and return the backups by the file's path."""
    backups = {path: scratch / f"old-{number}" for number, path in enumerate(paths) if path.exists()}
    for path, backup in backups.items():
        try:
            backup.hardlink_to(path)
        except OSError:  # not every file system has hard links
            shutil.copy2(path, backup)
    return backups
