"""The one table reader: cells, numbers and times from CSV, workbooks and Parquet, however they were saved."""
