import polars as pl
import pytest
from pytest import approx

from sdf_assets.report.reference import beside_paper, measured, published
from sdf_core.signals.published import COEFFICIENTS


def test_the_published_end_slopes_follow_from_the_published_coefficients():
    _, fits = published("full_sample_fits")
    assert len(fits) == 70
    for row in fits.fill_null(0).iter_rows(named=True):
        for name, z in (("slope_left", -1), ("slope_right", 1)):
            slope = sum(power * row[f"a{power}"] * z ** (power - 1) for power in range(1, 7))
            assert row[name] == approx(slope, abs=0.011)  # the most that rounding to 0.001 can add up to


def test_the_papers_column_holds_the_coefficients_that_tvs4_published_uses():
    fits = published("full_sample_fits")[1].filter(signal="tvs4")
    assert {row[0]: row[1:] for row in fits.select("horizon_days", pl.col("^a[0-4]$")).rows()} == COEFFICIENTS


def test_the_two_published_tables_of_scores_agree_where_they_overlap():
    by_benchmark = published("r2os_by_benchmark")[1].filter(benchmark="historical_average")
    both = by_benchmark.join(published("r2os_by_order")[1], on=["period", "signal", "horizon_days"])
    assert len(both) == 42
    assert (both["r2_os"] - both["r2_os_right"]).abs().max() == 0


def test_the_published_intervals_are_ninety_percent_wide():
    _, returns = published("option_returns")
    widths = (returns["upper"] - returns["lower"]) / returns["std_error"]
    assert widths.to_list() == approx([2 * 1.645] * 84, abs=0.08)


def test_rows_of_either_side_alone_are_kept():
    own = pl.DataFrame(
        {"period": "full", "horizon_days": [None, 45], "signal": "tvs4", "r2_os": [0.1, 0.2], "status": "ok"},
        schema_overrides={"horizon_days": pl.Int32},
    )
    rows = (
        beside_paper("r2os_by_order", own)
        .filter(period="full", signal="tvs4")
        .drop("period", "signal")
        .rows()
    )
    assert rows[:3] == [(None, 0.1, 0.0704, "ok"), (30, None, 0.018, "not_computed"), (45, 0.2, None, "ok")]


@pytest.mark.parametrize("statistic", ["clark_west_size", "j_size", "hc_size", "band_coverage"])
def test_simulated_shares_exist_at_the_papers_horizons_alone(statistic):
    assert all(0 < measured(statistic, horizon) <= 1 for horizon in COEFFICIENTS)
    assert measured(statistic, 45) is None
