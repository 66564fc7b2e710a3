"""Moved."""

from revenue_index.prices.read.file_rows import plain_bytes

__all__ = ["plain_bytes"]
