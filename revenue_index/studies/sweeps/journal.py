"""Finished chunks on disk, so that an interrupted sweep resumes."""

import json
import zlib
from pathlib import Path
from typing import Any

from revenue_index.notices import Notice
from revenue_index.studies.sweeps.work import Outcome

FORMAT_VERSION = 3
_NOTICE_FIELDS = ("problems", "warnings")


class Journal:
    """A line for each chunk, with a checksum. A journal of other prices, settings or versions is started anew."""

    def __init__(self, path: Path, fingerprint: str) -> None:
        self._path = path
        self.done: dict[int, list[Outcome]] = {}

        header = json.dumps({"format_version": FORMAT_VERSION, "sweep": fingerprint}).encode()
        lines = path.read_bytes().splitlines() if path.exists() else []
        if not lines or lines[0] != header:
            path.write_bytes(header)
            return

        for line in lines[1:]:
            checksum, _, record = line.partition(b" ")
            if record and checksum == _checksum(record):
                chunk, outcomes = json.loads(record)
                self.done[chunk] = [_from_json(outcome) for outcome in outcomes]

    def add(self, chunk: int, outcomes: list[Outcome]) -> None:
        """Append a finished chunk to the file."""
        record = json.dumps([chunk, [_to_json(outcome) for outcome in outcomes]]).encode()
        with self._path.open("ab") as file:
            # The line break comes first, so that a line cut off by a kill spoils no other.
            file.write(b"\n" + _checksum(record) + b" " + record)


def _to_json(outcome: Outcome) -> dict[str, Any]:
    content = outcome._asdict()
    for name in _NOTICE_FIELDS:
        content[name] = [notice.to_json() for notice in content[name]]
    return content


def _from_json(content: dict[str, Any]) -> Outcome:
    for name in _NOTICE_FIELDS:
        content[name] = [Notice.from_json(notice) for notice in content[name]]
    return Outcome(**content)


def _checksum(record: bytes) -> bytes:
    return str(zlib.crc32(record)).encode()
