"""Short tables and plots for notebooks. Prices and results reach them through `revenue_index.display`."""
