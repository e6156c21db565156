import subprocess
import sys

import pytest

import sdfmon


def public(thing):
    return {name for name in dir(thing) if not name.startswith("_")}


def loaded_by(code):
    script = f"import sys, sdfmon; {code}; print(*sys.modules)"
    return set(subprocess.check_output([sys.executable, "-c", script], text=True).split())


def test_the_public_names_are_these(analysis):
    assert public(sdfmon) == {
        *("analyze", "fit_sdf", "open_warehouse", "read_quotes", "simulate", "distribution"),
        *("Analysis", "FittedSdf", "Simulation", "Warehouse", "UserError", "Distribution"),
        *("compare", "Comparison"),
    }
    assert all(getattr(sdfmon, name).__doc__ for name in sdfmon.__all__)
    assert public(sdfmon.Simulation) == {"closes", "quotes", "true_premia"}
    assert public(sdfmon.Warehouse) == {"read", "tables"}
    assert public(analysis) == {
        *("quotes", "clean_chains", "implied_rates", "smiles", "variance_swaps", "spanning_moments"),
        *("term_structures", "basis_returns", "sdf_fits", "equity_premia", "realized_returns"),
        *("forecast_scores", "screen_counts", "summary"),
        *("densities", "joint_fits", "return_distributions", "distribution_totals", "distribution_scores"),
        *("day_reviews", "outlier_quotes", "price_checksums", "headline_premia"),
    }
    assert public(sdfmon.fit_sdf(analysis)) == {
        *("signal", "horizon_days", "observations", "status", "n_obs", "lag", "coefficients", "covariance"),
        *("hj_distance", "j_statistic", "j_pvalue", "corrected_j_pvalue", "hc_pvalue"),
        *("shape", "summary", "plot"),
    }


def test_an_unknown_name_is_an_attribute_error():
    with pytest.raises(AttributeError, match="analyse"):
        _ = sdfmon.analyse


def test_importing_loads_no_dependency():
    assert not loaded_by("pass") & {"numpy", "polars", "pandas", "numba", "duckdb", "pydantic"}


def test_no_name_loads_dagster_or_the_charts():
    assert not loaded_by("from sdfmon import *") & {"dagster", "altair"}
