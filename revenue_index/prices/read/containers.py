"""Unpacking compressed files and archives. Nothing is unpacked beyond the limits, whatever size it declares."""

import bz2
import gzip
import io
import lzma
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from revenue_index.errors import InputError
from revenue_index.text import MAX_ARCHIVED_FILES, MAX_UNPACKED_MB, check_count, check_unpacked

ZIP_MARK = b"PK"
# By the bytes that each kind of file starts with.
_OPENERS: dict[bytes, Callable[[io.BytesIO], io.BufferedIOBase]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_WORKBOOK_PARTS = (b"[Content_Types].xml", b"mimetype")


@contextmanager
def damage_explained(kind: str) -> Iterator[None]:
    """Turn any failure of a library within into a message about a damaged file."""
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit, MemoryError):
        raise
    except BaseException:  # the readers raise many kinds, and a Rust panic is not even an Exception
        problem = f"this {kind} is damaged, cut off or locked with a password."
        raise InputError(problem, "Save or download it again.", code="damaged_file") from None


def is_archive(content: bytes) -> bool:
    """Tell whether the content is a ZIP file other than a workbook."""
    return content.startswith(ZIP_MARK) and not any(part in content for part in _WORKBOOK_PARTS)


def is_packed(content: bytes) -> bool:
    """Tell whether the content is ZIP, gzip, bzip2 or xz."""
    return content.startswith((ZIP_MARK, *_OPENERS))


def decompressed(content: bytes) -> bytes:
    """Take out what is inside gzip, bzip2 or xz, and leave any other content as it is."""
    for mark, opener in _OPENERS.items():
        if content.startswith(mark):
            with damage_explained("compressed file"), opener(io.BytesIO(content)) as file:
                inner = file.read(int(MAX_UNPACKED_MB * 1e6) + 1)
            check_unpacked(len(inner))
            return inner
    return content


def unpacked(content: bytes) -> dict[str, bytes]:
    """Unpack the files in a ZIP archive, by name. A workbook is such an archive too."""
    with damage_explained("workbook or archive"), zipfile.ZipFile(io.BytesIO(content)) as archive:
        members = [member for member in archive.infolist() if not member.is_dir()]
        check_count(len(members), MAX_ARCHIVED_FILES, "files")
        check_unpacked(sum(member.file_size for member in members))
        # Reading no more than the declared size keeps an understated one harmless.
        return {member.filename: archive.open(member).read(member.file_size + 1) for member in members}
