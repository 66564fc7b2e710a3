"""An earlier name of `stored`."""

from revenue_index.results.stored import read_published, read_restatements

__all__ = ["read_published", "read_restatements"]
