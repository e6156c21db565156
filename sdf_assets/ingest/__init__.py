"""Users' files, read into whole days of validated quotes and index levels.

The data passes through the folders in this order, and each imports only those before it:

1. `formats` turns bytes into tables of cells.
2. `vendors` declares what each vendor's columns mean.
3. `parse` turns cells into typed rows.
4. `validate` judges whole days and whole series.
5. `surfaces` turns a volatility surface into quotes.
6. `reader` runs these steps, and hands the days to loading.
"""
