from datetime import timedelta

import numpy as np
import pytest
from pytest import approx

from tests.market.chains import DAY, analyse, black_slice, chain, row


def test_variance_is_never_extrapolated_along_a_line():
    found = row(analyse(chain(black_slice(35, 0.1), black_slice(40, 0.15))).terms, horizon_days=30)
    assert (found["variance"], found["extrapolated"]) == (approx(0.01, rel=1e-4), True)
    assert (found["rate"], found["forward"]) == approx((0.05, 1000 * np.exp(0.03 * 30 / 365)), rel=1e-5)


def test_between_two_slices_total_variance_and_the_logs_are_linear_in_days():
    near, far = black_slice(50, 0.1, rate=0.01), black_slice(90, 0.3, rate=0.04)
    found = analyse(chain(black_slice(20, 0.5), near, far, black_slice(200, 0.5)))
    terms = row(found.terms, horizon_days=60)
    interest = (0.75 * 0.01 * 50 + 0.25 * 0.04 * 90) / 365
    assert terms["variance"] == approx((0.75 * 0.01 * 50 + 0.25 * 0.09 * 90) / 60, rel=1e-4)
    assert terms["discount"] == approx(np.exp(-interest))
    assert terms["forward"] == approx(1000 * np.exp(interest - 0.02 * 60 / 365))
    bounds = found.slices["martin"]
    assert row(found.premia, signal="martin", horizon_days=60)["premium"] == approx(
        0.75 * bounds[1] + 0.25 * bounds[2]
    )
    assert not terms["extrapolated"] and not row(found.terms, horizon_days=90)["extrapolated"]


@pytest.mark.parametrize(("days", "served"), [(39, False), (40, True), (90, True), (91, False)])
def test_a_lone_slice_serves_within_a_factor_of_one_and_a_half(days, served):
    found = analyse(black_slice(days, index_level=1000.0))
    martin = row(found.premia, signal="martin", horizon_days=60)
    assert (
        martin["status"]
        == row(found.terms, horizon_days=60)["status"]
        == ("ok" if served else "out_of_reach")
    )
    assert martin["premium"] == (approx(found.slices["martin"].item() * 60 / days) if served else None)
    assert martin["extrapolated"] == (served or None)


def test_scaling_a_forward_needs_a_spot():
    terms = row(analyse(black_slice(40)).terms, horizon_days=30)
    assert (terms["forward"], terms["status"], terms["variance"]) == (None, "no_spot", approx(0.04, rel=1e-3))


def test_a_day_never_borrows_another_days_slices():
    days = [DAY + timedelta(n) for n in range(3)]
    quotes = chain(black_slice(15, day=days[0]), black_slice(60, day=days[2]))
    terms = analyse(quotes, days=days).terms.filter(horizon_days=30)
    assert terms["status"].to_list() == ["out_of_reach", "no_chain", "out_of_reach"]
    assert terms["variance"].null_count() == 3
