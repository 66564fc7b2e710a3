"""Moved."""

from revenue_index.prices.read.values import parse_numbers

__all__ = ["parse_numbers"]
