from datetime import date

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal
from pytest import approx

from benchmarks.baseline import fit as baseline
from benchmarks.studies import lognormal
from sdf_assets.tables.sdf_fits import SdfFit
from sdf_core.estimation.basis import ASSETS
from sdf_core.estimation.fits import COEFFICIENTS, STANDARD_ERRORS, sdf_fits, stored_fit
from sdf_core.method import Method
from sdf_core.signals.catalog import specifications

METHOD = Method(estimation={"horizons": (30,), "orders": (2, 4)})
FIT_DATES = [date(2008, 1, 1), date(2008, 2, 1), date(2009, 6, 1)]


def fitted(basis, fit_dates, method):
    return sdf_fits(basis, fit_dates, specifications(method), method)


@pytest.fixture(scope="module")
def basis():
    """Ten years of 30-day observations from January 2000: one a day, with the 15th as the monthly one."""
    days = pl.date_range(date(2000, 1, 1), date(2009, 12, 31), eager=True)
    frames = []
    for seed, strike_set in enumerate(["tvs", "cvs"]):
        z, returns = lognormal.observations(np.random.default_rng(seed), len(days), 30, overlap=30)
        frames.append(
            pl.DataFrame(returns, schema=ASSETS).with_columns(
                strike_set=pl.lit(strike_set),
                horizon_days=30,
                reference_date=days,
                available_on=days.dt.month_start().dt.offset_by("2mo"),
                monthly=days.dt.day() == 15,
                sigma=lognormal.VOLATILITY,
                z=z,
                shared_strike=days.dt.month() <= 3,
                status=pl.lit("ok"),
            )
        )
    return pl.concat(frames)


def test_each_signal_is_fitted_on_its_own_observations(basis):
    fits = fitted(basis, [date(2008, 2, 1)], METHOD)
    assert fits.columns == list(SdfFit.model_fields)
    assert fits.select("signal", "n_obs", "lag", "sigma_bar").rows() == [
        ("cvs2", 96, 2, 0.18),
        ("cvs4", 96, 2, 0.18),
        ("tvs2", 96, 2, None),
        ("tvs4", 96, 2, None),
        ("tvs4_daily", 8 * 365 + 2, 45, None),
    ]
    assert fits["shared_strike_share"][0] == 0.25
    for row in fits.iter_rows(named=True):
        used = basis.filter(
            pl.col("strike_set") == row["signal"][:3],
            pl.col("reference_date").dt.year() < 2008,
            pl.col("monthly") | (row["signal"] == "tvs4_daily"),
        )
        order = int(row["signal"][3])
        expected = baseline.fit(used["z"].to_numpy(), used[ASSETS].to_numpy(), order, row["lag"])
        padding = [None] * (6 - order)
        errors = np.sqrt(expected.covariance.diagonal())
        assert [row[name] for name in COEFFICIENTS] == approx([*expected.coefficients, *padding], abs=1e-3)
        assert [row[name] for name in STANDARD_ERRORS] == approx([*errors, *padding], abs=1e-3)
        assert (row["j_pvalue"], row["hc_pvalue"]) == approx(
            (expected.j_pvalue, expected.hc_pvalue), abs=1e-3
        )
        assert stored_fit(row).covariance == approx(expected.covariance, abs=1e-3)
        assert stored_fit(row).hc_pvalue == row["hc_pvalue"]


def test_a_fit_depends_neither_on_later_observations_nor_on_other_fits(basis):
    together = fitted(basis, FIT_DATES, METHOD)
    alone = [
        fitted(basis.filter(pl.col("available_on") <= day).reverse(), [day], METHOD) for day in FIT_DATES
    ]
    assert_frame_equal(pl.concat(alone), together, check_exact=True)

    one_order = Method(estimation={"horizons": (30,), "orders": (4,), "daily": False})
    expected = together.filter(pl.col("signal").is_in(["cvs4", "tvs4"]))
    assert_frame_equal(fitted(basis, FIT_DATES, one_order), expected, check_exact=True)


def test_months_that_add_no_observation_repeat_the_fit(basis):
    quarterly = basis.with_columns(pl.col("available_on").dt.truncate("1q").dt.offset_by("1q"))
    months = [date(2008, month, 1) for month in (2, 3, 4, 5)]
    fits = fitted(quarterly, months, METHOD)
    alone = [fitted(quarterly, [month], METHOD) for month in months]
    assert_frame_equal(fits, pl.concat(alone), check_exact=True)
    assert fits.filter(signal="tvs4")["n_obs"].to_list() == [94, 94, 97, 97]


def test_the_daily_signal_needs_as_many_months_as_the_monthly_ones(basis):
    early, enough = (fitted(basis, [day], METHOD) for day in (date(2002, 1, 1), date(2002, 2, 1)))
    assert early.select("n_obs", "status").unique().sort("n_obs").rows() == [
        (23, "too_few_observations"),
        (700, "too_few_observations"),
    ]
    assert early.select(*COEFFICIENTS, "covariance", "hj_distance").unique().rows() == [(None,) * 9]
    assert "too_few_observations" not in enough["status"]


def test_a_failed_fit_leaves_the_others_alone(basis):
    idle_put = pl.when(strike_set="cvs").then(0.0).otherwise("put_far")
    fits = fitted(basis.with_columns(put_far=idle_put), FIT_DATES[:1], METHOD)
    assert fits["status"].to_list() == ["singular_weight_matrix"] * 2 + ["ok"] * 3
    assert fits["a0"].is_null().to_list() == [True, True, False, False, False]


def test_observations_without_returns_are_skipped(basis):
    lost = pl.col("reference_date") == date(2003, 5, 15)
    marked = basis.with_columns(
        z=pl.when(~lost).then("z"), status=pl.when(lost).then(pl.lit("no_terminal_level")).otherwise("status")
    )
    assert_frame_equal(fitted(marked, FIT_DATES, METHOD), fitted(basis.filter(~lost), FIT_DATES, METHOD))


def test_empty_input(basis):
    assert fitted(basis, [], METHOD).schema == fitted(basis, FIT_DATES[:1], METHOD).schema
    fits = fitted(basis.clear(), FIT_DATES, METHOD)
    assert len(fits) == 15
    assert fits.select("n_obs", "status").unique().rows() == [(0, "too_few_observations")]
