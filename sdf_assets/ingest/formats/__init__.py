"""From bytes to tables of cells: archives, text, JSON, Parquet and workbooks."""
