"""An earlier name of `tables`."""

from revenue_index.report.workbook.tables import readable

__all__ = ["readable"]
