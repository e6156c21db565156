"""Bring files into the warehouse.

`intake` finds the files to load, `arrivals` decides whether each must be read, `loader` reads and stores
it, and `merging` combines its rows with those already stored.
"""
