"""Hashes by which a night tells whether a site's files are still as it wrote them."""

import hashlib
from collections.abc import Mapping
from pathlib import Path


def is_intact(folder: Path, digests: Mapping[str, str]) -> bool:
    """Tell whether the folder still has each of the files as it was written."""
    try:
        return all(sha256((folder / name).read_bytes()) == digest for name, digest in digests.items())
    except OSError:
        return False


def sha256(data: bytes) -> str:
    """Hash a file's content."""
    return hashlib.sha256(data).hexdigest()
