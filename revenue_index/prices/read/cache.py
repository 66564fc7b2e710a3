"""Moved."""

from revenue_index.prices.read.file import ParsedFiles

__all__ = ["ParsedFiles"]
