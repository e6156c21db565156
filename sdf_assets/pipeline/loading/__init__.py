"""Bring files into the warehouse, and take their rows out again.

`intake` finds the files to load, `arrivals` decides whether each must be read, and `loader` reads it.
`quote_history` and `level_history` store its rows and remember what each file gave for each day, and
`merging` says what a day holds once several files have given quotes for it. `removal` takes rows out, and
`removed` keeps them from coming back.
"""
