"""The warehouse's tables. Each file declares one table: its columns, and the formula that computes it.

Returns and rates are decimals, and premia are per horizon unless they are named `annualized`. A value that
cannot be computed is NULL, and `status` says why.
"""
