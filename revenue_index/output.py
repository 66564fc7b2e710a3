"""Writing files whole or not at all, and CSV that spreadsheets open safely."""

import json
import os
import shutil
import uuid
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pandas as pd

from revenue_index.errors import InputError, RevenueIndexError

DECIMALS = 6
_STAGING_PREFIX = ".writing-"
# A spreadsheet would run text that starts with one of these. The apostrophe keeps the guard reversible.
_GUARDED = ("=", "+", "-", "@", "\t", "\r", "'")


def guard_text(value: object) -> object:
    """Return text that a spreadsheet would run as a formula with an apostrophe before it, and all else as it is."""
    return f"'{value}" if isinstance(value, str) and value.startswith(_GUARDED) else value


def unguard_text(text: str) -> str:
    """Return the text that `guard_text` was given."""
    return text[1:] if text.startswith("'") and text[1:].startswith(_GUARDED) else text


def csv_bytes(table: pd.DataFrame, generated: bool = False, exact: bool = False) -> bytes:
    """Return the table as CSV. Results of generated prices say so in a last column, and so do exact values."""
    columns = [[_csv_cell(name), *_csv_cells(column)] for name, column in table.items()]
    if generated:
        columns.append(["prices", *["generated"] * len(table)])
    if exact:
        columns.append(["values", *["exact"] * len(table)])
    text = "\n".join(map(",".join, zip(*columns, strict=True))) + "\n"
    # Without a byte-order mark, Excel garbles letters beyond ASCII.
    return text.encode("ascii" if text.isascii() else "utf-8-sig")


def _csv_cells(column: pd.Series) -> list[str]:
    """Return a column's cells. Formatting each different value once is several times as fast as pandas' writer."""
    if column.dtype.kind == "f":
        codes, numbers = pd.factorize(column.to_numpy().round(DECIMALS) + 0.0)  # adding zero turns -0.0 into 0.0
        texts = (f"%.{DECIMALS}f," * len(numbers) % tuple(numbers.tolist())).split(",")
    else:
        codes, values = column.factorize()
        texts = [*map(_csv_cell, values), ""] if column.dtype.kind == "O" else [*values.astype(str).tolist(), ""]
    cells: list[str] = np.array(texts, dtype=object)[codes].tolist()  # a missing value takes the last, empty text
    return cells


def _csv_cell(value: object) -> str:
    text = str(guard_text(value))
    return '"' + text.replace('"', '""') + '"' if any(mark in text for mark in ',"\n\r') else text


def json_bytes(content: object) -> bytes:
    """Return the content as indented JSON. NaN is refused, since JSON has none."""
    return (json.dumps(content, indent=2, allow_nan=False) + "\n").encode()


def check_folder(folder: Path) -> None:
    """Refuse an impossible output folder before the work, not after it."""
    existing = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not existing.is_dir():
        raise InputError(f"{existing}: this is a file, but the output needs a folder.", "Choose another --out.")


def write_files(
    folder: Path, files: Mapping[str, bytes], *, remove: Iterable[str] = (), staging: Path | None = None
) -> None:
    """Put `files` into `folder` and drop the outdated `remove`, leaving all else alone.

    Everything is written aside first, by default inside the folder. A new folder then appears in one rename.
    In an existing one each file is swapped in one rename, in the order given, and a failure undoes the swaps.
    """
    check_folder(folder)
    try:
        home = staging or (folder if folder.exists() else folder.parent)
        with _scratch(home) as scratch:
            for name, content in files.items():
                _write_synced(scratch / "new" / name, content)
            if folder.exists() or not _try_rename(scratch / "new", folder):
                _swap(folder, scratch, list(files), [name for name in remove if name not in files])
    except OSError as error:
        raise RevenueIndexError(
            f"{folder}: cannot be written ({error.strerror or error}), and is unchanged.",
            "Check the free space and permissions, and close its files in other programs.",
        ) from None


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
def _scratch(home: Path) -> Iterator[Path]:
    scratch = home / f"{_STAGING_PREFIX}{uuid.uuid4().hex}"
    try:
        scratch.mkdir(parents=True)
        yield scratch
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def _write_synced(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())


def _try_rename(source: Path, target: Path) -> bool:
    """Rename a folder, and return whether that worked before another process made the target."""
    try:
        source.rename(target)
    except OSError:
        if not target.is_dir():
            raise
        return False  # another process made the folder meanwhile
    return True


def _swap(folder: Path, scratch: Path, names: list[str], remove: list[str]) -> None:
    """Move the new files into the folder one by one and remove the outdated ones, or else undo it all."""
    targets = [folder / name for name in (*remove, *names)]
    backups = {target: scratch / f"old-{i}" for i, target in enumerate(targets) if target.exists()}
    for target, backup in backups.items():
        try:
            backup.hardlink_to(target)
        except OSError:
            shutil.copy2(target, backup)
    done: list[Path] = []
    try:
        for name, target in zip((*remove, *names), targets, strict=True):
            if name in remove:
                target.unlink(missing_ok=True)
            else:
                target.parent.mkdir(parents=True, exist_ok=True)
                (scratch / "new" / name).replace(target)
            done.append(target)
    except BaseException:
        for target in done:
            if target in backups:
                backups[target].replace(target)
            else:
                target.unlink(missing_ok=True)
        raise
