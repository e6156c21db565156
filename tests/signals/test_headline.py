"""Which signal is the headline."""

from datetime import date

import polars as pl
import pytest

import sdfmon
from sdf_core.signals.headline import headline_premia
from sdf_core.signals.settings import ORDER_OF_VERSION_1, Headline
from tests import homes

DAY, MONTH = date(2024, 3, 5), date(2024, 3, 1)
MISSING = {"premium": None, "status": "no_fit_yet", "fit_date": None}
UNSTABLE, IN_SAMPLE = {"status": "unstable"}, {"in_sample": True}


def headline(order=None, months=240, fit="ok", review="ok", **changes):
    sound = {"trade_date": DAY, "horizon_days": 30, "in_sample": False, "status": "ok", "fit_date": MONTH}
    values = dict.fromkeys(["premium", "annualized", "lower", "upper"], 0.01)
    names = ["tvs4", "tvs4_published", "tvs_joint", "cyl", "martin"]
    premia = pl.DataFrame([sound | values | {"signal": name} | changes.get(name, {}) for name in names])
    fits = pl.DataFrame([{"fit_date": MONTH, "signal": "tvs4", "horizon_days": 30, "status": fit}])
    chain_days = pl.date_range(date(1990, 1, 5), DAY, "1mo", eager=True).tail(months + 1)
    reviews = pl.DataFrame([{"trade_date": DAY, "status": review}])
    rows = headline_premia(premia, fits, reviews, chain_days, Headline(headline=order))
    return rows["signal"].item() or rows["status"].item()


@pytest.mark.parametrize(
    ("case", "expected"),
    [
        ({}, "tvs4"),
        ({"months": 239}, "tvs4_published"),
        ({"tvs4": UNSTABLE}, "tvs4_published"),
        ({"fit": "at_bound"}, "tvs4_published"),
        ({"months": 239, "tvs4_published": IN_SAMPLE}, "tvs_joint"),
        ({"tvs4": MISSING, "tvs4_published": IN_SAMPLE}, "tvs_joint"),
        ({"tvs4": MISSING, "tvs4_published": UNSTABLE, "tvs_joint": {"premium": None}}, "cyl"),
        ({"review": "suspect"}, "suspect"),
        ({"review": "accepted"}, "tvs4"),
        ({"order": ["martin", "tvs4"]}, "martin"),
        ({"order": ["tvs4"], "tvs4": UNSTABLE}, "no_usable_signal"),
        ({"order": ["martin"], "martin": {"premium": None, "status": "no_rate"}}, "no_rate"),
    ],
)
def test_the_first_usable_signal_is_the_headline(case, expected):
    assert headline(**case) == expected


@pytest.mark.parametrize(
    ("case", "expected"),
    [
        ({"months": 60, "fit": "at_bound"}, "tvs4"),
        ({"tvs4": MISSING, "tvs4_published": IN_SAMPLE}, "tvs4_published"),
        ({"tvs4": UNSTABLE, "tvs4_published": IN_SAMPLE}, "cyl"),
        ({"fit": "not_converged"}, "tvs4_published"),
    ],
)
def test_the_order_of_version_1_shows_what_that_version_did_but_for_a_failed_fit(case, expected):
    assert headline(ORDER_OF_VERSION_1, **case) == expected


def test_an_unknown_name_is_refused():
    with pytest.raises(sdfmon.UserError, match=r'signal.headline names "tvs9", but the signals are .*tvs4'):
        sdfmon.analyze(homes.quotes(DAY, DAY), settings={"signal": {"headline": ["tvs9"]}})


def test_a_headline_of_one_signal_is_scored_as_that_signal():
    estimation = {"horizons": [30], "orders": [2], "min_history_months": 3}
    settings = {"estimation": estimation, "signal": {"headline": ["cyl"]}}
    scores = sdfmon.analyze(homes.quotes(last=date(2023, 8, 31)), settings=settings).forecast_scores
    own, bound = (
        scores.filter(signal=name, benchmark="martin").drop("signal") for name in ("headline", "cyl")
    )
    assert len(own) > 50 and own.equals(bound)
