"""Scores a whole history under many variants of the settings, outside any warehouse.

`grid` makes the variants, and `jobs` works out which tables they share. `folder` holds those tables as
Parquet files that every worker can read, `running` hands out the work, and `page` shows the result.
"""
