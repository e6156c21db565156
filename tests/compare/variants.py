"""The grid that the tests compare, and how they compare scores."""

import polars as pl
from polars.testing import assert_frame_equal

VARY = {"screens.min_volume": [1, 20], "spanning.grid_width": [4, 6]}
OPTIONS = ["--vary", "screens.min_volume=1,20", "--vary", "spanning.grid_width=4,6"]
SCORES = ["signal", "benchmark", "horizon_days", "n_obs", "r2_os"]


def last_scores(forecast_scores):
    return forecast_scores.filter(pl.col("as_of") == pl.col("as_of").max()).select(SCORES)


def assert_same_scores(found, expected):
    assert len(expected) > 20
    assert_frame_equal(found, expected, check_row_order=False, check_dtypes=False, rel_tol=0, abs_tol=1e-9)
