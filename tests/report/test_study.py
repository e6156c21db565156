from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest
import statsmodels.api as sm
from polars.testing import assert_frame_equal
from pytest import approx

from sdf_assets.report import estimates, scores
from sdf_assets.report.paper_tables import paper_tables
from sdf_assets.report.study import Design, run_study
from sdf_core.errors import UserError
from sdf_core.estimation.basis import OPTIONS
from sdf_core.method import Method


def forecasts(db, signal, horizon, first):
    return db.query(
        """
        SELECT trade_date, premium, excess_return
        FROM equity_premia JOIN realized_returns USING (trade_date, horizon_days)
        WHERE signal = ? AND horizon_days = ? AND trade_date >= ? AND premium + excess_return IS NOT NULL
        ORDER BY trade_date
        """,
        [signal, horizon, first],
    )


def test_option_returns_are_net_means_over_monthly_dates(study, stored):
    mean, error, count = stored.rows(
        """
        SELECT avg(put_near) - 1, stddev_pop(put_near) / sqrt(count(*)), count(*) FROM basis_returns
        WHERE monthly AND status = 'ok' AND strike_set = 'tvs' AND horizon_days = 30
        """
    )[0]
    row = study.tables["option_returns"].filter(strike_set="tvs", horizon_days=30, z=-0.2).row(0, named=True)
    assert (row["mean"], row["n_obs"], row["paper_mean"]) == (approx(mean), count, -0.292)
    assert row["std_error"] == approx(error, rel=0.08)
    assert row["upper"] - row["lower"] == approx(2 * 1.645 * error, rel=0.1)


def test_the_bootstrap_is_seeded_and_its_blocks_allow_for_overlap():
    # Sums of twelve shocks: the mean's standard error is √12 times what independent draws suggest.
    returns = np.convolve(np.random.default_rng(1).normal(size=1211), np.ones(12), "valid")
    basis = pl.DataFrame(
        {"strike_set": "tvs", "horizon_days": 360, "reference_date": range(1200)}
        | dict.fromkeys(OPTIONS, returns)
    )
    plain, again, reseeded, blocks = (
        estimates.option_returns(basis, Method(), seed, block)["std_error"][0]
        for seed, block in ((0, False), (0, False), (1, False), (0, True))
    )
    assert plain == again != reseeded
    assert blocks / plain == approx(np.sqrt(12), rel=0.2)


def test_a_study_that_ends_on_a_past_day_gives_what_was_known_then(stored, method):
    fit_date = stored.value("SELECT max(fit_date) FROM sdf_fits")
    last = fit_date - timedelta(days=1)
    past = run_study(stored, method, Design(last=last))

    key = ["signal", "horizon_days"]
    fits = stored.query("FROM sdf_fits WHERE fit_date = ? AND signal <> 'tvs4_daily'", [fit_date])
    columns = [*key, "a0", "a2", "j_pvalue", "n_obs"]
    assert_frame_equal(past.fits.select(columns).sort(key), fits.select(columns).sort(key))

    key.append("benchmark")
    running = stored.query(
        """
        FROM forecast_scores WHERE signal IN ('cvs4', 'tvs4')
            AND as_of = (SELECT max(as_of) FROM forecast_scores WHERE as_of <= ?)
        """,
        [last],
    )
    table = past.tables["r2os_by_benchmark"].filter(pl.col("n_obs") > 0, period="full")
    columns = [*key, "n_obs", "r2_os", "p_value"]
    assert running["p_value"].count()
    assert_frame_equal(table.select(columns).sort(key), running.select(columns).sort(key))


def test_each_half_is_scored_on_its_own_forecasts(study, stored):
    first, last = study.periods["second"]
    assert study.periods["first"].last == first - timedelta(days=1)
    pairs = forecasts(stored, "tvs4", 30, first).join(forecasts(stored, "martin", 30, first), on="trade_date")
    own, bound = (
        ((pairs["excess_return"] - pairs[name]) ** 2).sum() for name in ("premium", "premium_right")
    )
    table = study.tables["r2os_by_benchmark"].filter(signal="tvs4", benchmark="martin", horizon_days=30)
    assert table["period"].to_list() == ["full", "first", "second"]
    assert table["r2_os"][2] == approx(1 - own / bound)
    assert table["n_obs"][0] == table["n_obs"][1] + table["n_obs"][2]
    assert pairs["trade_date"].max() == last


def test_the_pooled_score_lies_among_those_of_the_horizons(study):
    rows = study.tables["r2os_by_order"].filter(period="full", signal="tvs4").drop_nulls("r2_os")
    pooled, *horizons = rows["r2_os"]
    assert rows["horizon_days"][0] is None
    assert min(horizons) < pooled < max(horizons)


def test_regressions_are_annualised_and_match_statsmodels(study, stored):
    rows = forecasts(stored, "cyl", 30, study.periods["full"].first)
    outcome, forecast = (rows[name].to_numpy() * 365 / 30 for name in ("excess_return", "premium"))
    fit = sm.OLS(outcome, sm.add_constant(forecast)).fit(cov_type="HAC", cov_kwds={"maxlags": 45})
    row = study.tables["regressions"].filter(signal="cyl", horizon_days=30).row(0, named=True)
    assert [row["intercept"], row["slope"], row["r_squared"]] == approx([*fit.params, fit.rsquared])
    assert [row["slope_lower"], row["slope_upper"]] == approx(fit.conf_int()[1])


def test_stars_follow_the_p_value(monkeypatch):
    p_values = pl.DataFrame({"p_value": [0.5, 0.1, 0.09, 0.049, 0.009, None]})
    p_values = p_values.with_columns(corrected_p_value=2 * pl.col("p_value"))
    monkeypatch.setattr(scores, "period_scores", lambda *_: p_values)
    contests = scores.contests(pl.DataFrame(), {}, Method())
    assert contests["stars"].to_list() == [0, 0, 1, 2, 3, None]
    assert contests["corrected_stars"].to_list() == [0, 0, 0, 1, 2, None]


@pytest.mark.parametrize(
    ("first", "split", "expected"),
    [
        (date(2015, 12, 17), None, date(2015, 12, 18)),
        (date(2020, 1, 1), None, date(2020, 1, 6)),
        (date(2015, 12, 17), date(2015, 12, 20), date(2015, 12, 20)),
    ],
)
def test_the_second_half_starts_as_asked_or_as_in_the_paper_or_in_the_middle(first, split, expected):
    scored = pl.DataFrame({"trade_date": [first + timedelta(day) for day in range(10)]})
    assert scores.periods(scored, split)["second"] == (expected, first + timedelta(9))


def test_impossible_periods_are_refused():
    with pytest.raises(UserError, match="leaves a half empty"):
        scores.periods(pl.DataFrame({"trade_date": [date(2020, 1, 1), date(2020, 1, 2)]}), date(2021, 1, 1))
    with pytest.raises(UserError, match="after its end"):
        Design(score_from=date(2021, 1, 1), last=date(2020, 1, 1))


@pytest.mark.parametrize(
    ("first", "split", "last", "warns"),
    [
        (date(2009, 12, 18), None, date(2023, 1, 27), False),
        (date(2009, 12, 18), date(2016, 1, 4), date(2023, 1, 27), True),
        (date(2009, 12, 18), None, date(2015, 12, 30), True),
        (date(2009, 12, 18), None, date(2024, 1, 2), True),
        (date(2012, 1, 3), None, date(2023, 1, 27), True),
    ],
)
def test_any_other_halves_than_the_papers_get_a_warning(first, split, last, warns):
    periods = scores.periods(pl.DataFrame({"trade_date": [first, last]}), split)
    assert bool(scores.other_halves(periods)) == warns


def test_the_pages_tables_are_kept_until_the_month_or_its_data_changes(db, home, monkeypatch):
    studied = []
    monkeypatch.setattr(
        "sdf_assets.report.study.run_study", lambda db, method, design: studied.append(design.last)
    )
    monkeypatch.setattr("sdf_assets.report.grids.grids", lambda study: [])

    def after_storing(day, today):
        db.execute(
            "INSERT INTO partitions (asset, day, digest) VALUES ('equity_premia', ?, ?)",
            [day, day.toordinal()],
        )
        studied.clear()
        paper_tables(db, Method(), today)
        return studied

    assert after_storing(date(2024, 1, 31), date(2024, 2, 1)) == [date(2024, 1, 31)]
    assert after_storing(date(2024, 2, 2), date(2024, 2, 2)) == []
    assert after_storing(date(2024, 1, 5), date(2024, 2, 2)) == [date(2024, 1, 31)]
    kept = home.warehouse.folder / "cache" / "paper_tables"
    kept.write_bytes(kept.read_bytes()[:-1])
    assert after_storing(date(2024, 2, 5), date(2024, 2, 5)) == [date(2024, 1, 31)]
    assert after_storing(date(2024, 3, 1), date(2024, 3, 1)) == [date(2024, 2, 29)]
