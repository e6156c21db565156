import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal
from pytest import approx

import sdfmon


@pytest.fixture(scope="module")
def today(chain):
    return sdfmon.analyze(
        chain, settings={"market": {"simulated": True}, "estimation": {"horizons": [60, 1000]}}
    )


def test_each_density_integrates_to_one_and_to_the_stored_odds(today):
    found = sdfmon.distribution(today, horizon_days=60)
    assert set(found.densities.columns) == {"return", "risk_neutral", "tvs4_published", "tvs_joint"}
    returns = np.linspace(-0.9, 0.6, 15001)
    for signal, odds in found.statistics["signal", "p_down_10"].drop_nulls().rows():
        density = np.interp(returns, found.densities["return"], found.densities[signal], left=0, right=0)
        assert density.sum() * 1e-4 == approx(1, abs=1e-3)
        assert density[returns < -0.1].sum() * 1e-4 == approx(odds, abs=1e-3)


def test_the_chart_has_a_line_for_each_density_and_says_what_it_shows(today):
    chart = sdfmon.distribution(today, "2014-06-02", 60).plot()
    lines = {"Risk-neutral (option prices)", "Published forecast (in sample)", "Joint forecast"}
    assert set(chart.data["distribution"]) == lines
    title = chart.to_dict()["title"]
    assert title["text"] == "The return over 60 days from 2014-06-02, simulated market"
    assert "from the forward" in title["subtitle"]


def test_a_warehouse_gives_the_densities_of_its_stored_statistics(simulated_home):
    warehouse = sdfmon.open_warehouse(simulated_home)
    found = sdfmon.distribution(warehouse)
    last = warehouse.return_distributions.filter(
        pl.col("trade_date") == pl.max("trade_date"), horizon_days=30
    )
    assert_frame_equal(found.statistics, last)
    assert set(found.densities.columns[1:]) == set(last.drop_nulls("q50")["signal"]) >= {"tvs4", "tvs_joint"}


@pytest.mark.parametrize(
    ("day", "horizon", "message"),
    [
        (None, 45, r"no density at 45 days: estimation.horizons is \[60, 1000\]"),
        (None, 1000, "no density at 1000 days on 2014-06-02: out_of_reach"),
        ("2014-06-03", 60, "no chain of 2014-06-03"),
    ],
)
def test_a_density_that_does_not_exist_is_refused_with_the_reason(today, day, horizon, message):
    with pytest.raises(sdfmon.UserError, match=message):
        sdfmon.distribution(today, day, horizon)


def test_a_frame_of_quotes_is_refused_with_the_cure(chain):
    with pytest.raises(sdfmon.UserError, match=r"distribution\(analyze\(quotes\)\)"):
        sdfmon.distribution(chain)


def test_a_suspect_day_says_so(chain):
    found = sdfmon.distribution(
        sdfmon.analyze(chain, settings={"health": {"min_kept_quotes": 1000}}), None, 60
    )
    assert "from 2014-06-02 (suspect prices)" in found.plot().to_dict()["title"]["text"]
