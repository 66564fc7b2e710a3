"""The index and its optimum beside the field's other models, with the same battery, days, products and settings."""

from revenue_index.studies.comparison.table import compare, left_behind

__all__ = ["compare", "left_behind"]
