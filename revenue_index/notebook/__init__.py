"""Short tables and plots for notebooks. Prices and results reach them through `revenue_index.display`."""

from revenue_index.notebook.tables import to_html

ranking_html = result_html = to_html
