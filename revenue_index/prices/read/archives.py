"""Packed files. None is unpacked beyond the limit, whatever size it declares."""

import bz2
import gzip
import io
import lzma
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from revenue_index.errors import InputError
from revenue_index.prices.read import limits

_OPENERS: dict[bytes, Callable[[io.BytesIO], io.BufferedIOBase]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_WORKBOOK_PARTS = (b"[Content_Types].xml", b"mimetype")


@contextmanager
def damage_explained(kind: str) -> Iterator[None]:
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit, MemoryError):
        raise
    except BaseException:  # the readers raise many kinds, and a Rust panic is not even an Exception
        raise InputError(
            f"this {kind} is damaged, cut off or locked with a password.", "Save or download it again."
        ) from None


def is_archive(content: bytes) -> bool:
    """A ZIP file that is no workbook."""
    return content.startswith(b"PK") and not any(part in content for part in _WORKBOOK_PARTS)


def is_packed(content: bytes) -> bool:
    return content.startswith((b"PK", *_OPENERS))


def decompressed(content: bytes) -> bytes:
    """What is inside gzip, bzip2 or xz. Anything else comes back as it is."""
    for mark, opener in _OPENERS.items():
        if content.startswith(mark):
            with damage_explained("compressed file"), opener(io.BytesIO(content)) as file:
                inner = file.read(int(limits.MAX_UNPACKED_MB * 1e6) + 1)
            limits.check_unpacked(len(inner))
            return inner
    return content


def unpacked(content: bytes) -> dict[str, bytes]:
    """The files in a ZIP archive, which is also what a workbook is."""
    with damage_explained("workbook or archive"), zipfile.ZipFile(io.BytesIO(content)) as archive:
        members = [member for member in archive.infolist() if not member.is_dir()]
        limits.check_count(len(members), limits.MAX_ARCHIVED_FILES, "files")
        limits.check_unpacked(sum(member.file_size for member in members))
        # Reading no more than the declared size keeps an understated one harmless.
        return {member.filename: archive.open(member).read(member.file_size + 1) for member in members}
