"""An earlier name of `folder`."""

from revenue_index.results.folder import write_zone_table

__all__ = ["write_zone_table"]
