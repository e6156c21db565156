"""Variants share the tables that their settings do not touch."""

from collections import Counter
from datetime import date

import polars as pl

from sdf_assets.compare import jobs
from sdf_assets.compare.folder import Stored
from sdf_assets.compare.grid import make_grid
from sdf_assets.pipeline.periods import Coverage
from sdf_core.method import Method

DAYS = pl.date_range(date(2000, 1, 3), date(2012, 1, 1), "1w", eager=True)


def planned(vary):
    variants = [Coverage(DAYS, None, method) for method in make_grid(Method(), vary).methods]
    loaded = {table: Stored(table.table_name(), {}) for table in jobs.LOADED}
    return jobs.plan(loaded, variants, dict.fromkeys(DAYS, 10_000), 400_000)[0]


def times_computed(vary):
    return Counter(table.table_name() for job in planned(vary) for table in job.tables)


def test_each_table_is_computed_once_for_each_combination_of_the_settings_behind_it():
    counts = times_computed(
        {"screens.min_volume": [1, 5], "spanning.grid_width": [4, 5, 6], "estimation.lag_factor": [1, 2]}
    )
    expected = {"clean_chains": 2, "smiles": 2, "variance_swaps": 6, "basis_returns": 6, "sdf_fits": 12}
    assert {name: counts[name] for name in expected} == expected


def test_a_setting_of_the_scores_computes_nothing_else_twice():
    counts = times_computed({"scoring.start": ["2010-01-01", "2011-01-01"]})
    assert counts.pop("forecast_scores") == 2
    assert set(counts.values()) == {1}
    assert "return_distributions" not in counts


def test_a_table_of_quotes_is_written_only_if_another_job_reads_it():
    def written(vary):
        return {table.table_name() for job in planned(vary) for table in job.writes}

    assert "clean_chains" not in written({"screens.min_volume": [1, 5]})
    assert "clean_chains" in written({"screens.min_quotes_per_side": [2, 3]})
