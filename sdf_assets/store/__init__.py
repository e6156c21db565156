"""The DuckDB warehouse: its tables, its one writer and its published snapshot."""
