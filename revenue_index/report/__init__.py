"""What people see: the result folder, terminal tables, charts, the workbook and the page."""
