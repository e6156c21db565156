"""The studies' shortcuts, against the pipeline and closed forms, and the figures that the report ships."""

import json
from argparse import Namespace
from datetime import date

import numpy as np
import polars as pl
import pytest
from pytest import approx

import sdfmon
from benchmarks.studies import accuracy
from benchmarks.studies.__main__ import MEASURED, study_clark_west, study_j, study_spa, table
from benchmarks.studies.histories import Observer, Path, batches, paths, true_premium
from sdf_assets.pipeline.workers import independent_workers
from sdf_assets.settings import Compute
from sdf_core.estimation.basis import OPTIONS
from sdf_core.market.calendar import Market
from sdf_core.simulation.market import simulate


def test_observations_from_the_price_grid_are_the_pipelines_on_the_same_history():
    exchange = Market(monthly_settlement="PM")
    market = simulate(
        date(2018, 1, 1), date(2019, 3, 31), seed=3, quotes_per_day=1500, market=exchange, frictionless=True
    )
    days = market.closes["trade_date"]
    settings = {"market": {"monthly_settlement": "PM"}, "estimation": {"prefer_closes": True}}
    expected = sdfmon.analyze(market.quotes(), market.closes, settings=settings).basis_returns
    forwards = market.forward(days[0], (days - days[0]).dt.total_days())
    variances = np.array([state.variance for state in market.states.values()])
    path = Path(variances, np.log(market.closes["close"].to_numpy() / forwards))

    rows = Observer(expected, days, date.max).basis_returns(path)
    assert len(rows) == len(expected) > 1000
    assert rows["sigma"].to_numpy() == approx(expected["sigma"].to_numpy(), rel=0.02)
    assert rows["z"].to_numpy() == approx(expected["z"].to_numpy(), rel=0.02, abs=1e-3)
    for option in OPTIONS:  # listed strikes are near the exact ones, not on them
        assert rows[option].mean() == approx((expected[option] / expected["bond"]).mean(), rel=0.05, abs=0.01)


def test_paths_earn_the_true_premium():
    days = pl.date_range(date(2020, 1, 1), date(2021, 1, 1), "1w", eager=True)
    drawn = [path for batch in batches(4000) for path in paths(days, batch, seed=0)]
    realized = np.expm1([path.log_excess[-1] for path in drawn])
    truth = true_premium(np.array([path.variance[0] for path in drawn]), np.full(len(drawn), 364))
    assert realized.mean() == approx(truth.mean(), abs=3 * realized.std() / np.sqrt(len(drawn)))
    assert truth.mean() > 0.05


def test_a_history_without_a_premium_counts_as_the_worst():
    histories = pl.DataFrame(
        {
            "history": [0, 0, 1, 1, 2, 2],
            "signal": ["tvs4", "tvs4_daily"] * 3,
            "error": [0.01, 0.02, 0.001, 0.03, None, None],
            "fitted": [True, True, False, True, False, False],
            "n_bands": [10, 10, 0, 20, 0, 0],
            "n_covered": [9, 5, 0, 10, 0, 0],
        }
    ).with_columns(years=5, horizon_days=30, unstable=0.0, n_covered_limit=0)
    summary = accuracy.summarise(histories).sort("signal")
    assert summary.select("median_error", "closer", "missing", "coverage").rows() == [
        approx((np.inf, 1 / 3, 2 / 3, 0.9)),
        approx((0.03, 1 / 3, 1 / 3, 0.5)),
    ]
    assert table("", summary, "median_error", ["signal"], 1).splitlines()[-2:] == [
        "| tvs4 | – |",
        "| tvs4_daily | 3.0 |",
    ]


@pytest.fixture
def pool():
    with independent_workers(Compute(workers=1)) as thread:
        yield thread


def test_the_study_of_accuracy_gives_a_row_for_each_signal_and_horizon(pool):
    summary = accuracy.summarise(accuracy.run(2, 0, pool, training_years=(3,))["histories"])
    assert summary.select("signal", "horizon_days").n_unique() == len(summary) == 14


def test_the_studies_of_the_tests_give_the_kind_of_figures_that_the_report_ships(pool):
    options = Namespace(samples=2, histories=1, seed=0)
    fresh = study_j(options, pool) | study_clark_west(options, pool) | study_spa(options, pool)
    shipped = json.loads(MEASURED.read_text())
    assert fresh.keys() == shipped.keys() - {"band_coverage", "method"}
    for name in fresh:
        assert list(fresh[name]) == list(shipped[name]) == ["30", "60", "90", "120", "180", "270", "360"]
        assert all(0 <= share <= 1 for share in [*fresh[name].values(), *shipped[name].values()])
