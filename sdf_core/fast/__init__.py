"""Compiled loops. This is the only folder that imports numba, and each loop has a plain twin outside it."""
