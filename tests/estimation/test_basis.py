from datetime import date
from math import exp, log, sqrt

import polars as pl
import pytest
from polars.testing import assert_frame_equal
from pytest import approx

from sdf_assets.tables.basis_returns import BasisReturn
from sdf_core.columns import OPTION_TYPE, SETTLEMENT, SLICE_KEY
from sdf_core.estimation.basis import ASSETS, OPTIONS, basis_returns, choose_observations
from sdf_core.method import Method

METHOD = Method(estimation={"horizons": (30,)})
JANUARY, FEBRUARY, MARCH = date(2021, 1, 15), date(2021, 2, 19), date(2021, 3, 19)  # standard expiries
MONTHS = [date(2021, month, 1) for month in range(1, 8)]


def listed(trade_date=JANUARY, expiry=FEBRUARY, settlement="PM", **changes):
    days = (expiry - trade_date).days - (6.5 / 24 if settlement == "AM" else 0.0)
    key = {"trade_date": trade_date, "expiry": expiry, "settlement": settlement, "days": days}
    return key | {"discount": 0.99, "forward": 1000.0, "variance": 0.04, "overnight": False} | changes


def observe(*rows, months=MONTHS, first_fit=None, terms=(), level=None, strikes=None, method=METHOD):
    """Basis returns on a market whose options cost a hundredth of their strike and whose spot ends at 950."""
    slices = pl.DataFrame(list(rows), schema_overrides={"settlement": SETTLEMENT, "variance": pl.Float64})
    ends = {"close": 951.0, "settlement_value": None, "index_level": None, "spot": 950.0} | (level or {})
    levels = slices.select(
        pl.col("expiry").unique().alias("trade_date"),
        **{name: pl.lit(value, pl.Float64) for name, value in ends.items()},
        overnight=False,
    )
    terms = pl.DataFrame(
        [(day, 30, variance, overnight) for day, variance, overnight in terms],
        schema={"trade_date": pl.Date, "horizon_days": pl.Int32, "variance": pl.Float64, "overnight": bool},
        orient="row",
    )
    strike = pl.col("strike")
    smiles = (
        slices.select(SLICE_KEY)
        .join(pl.DataFrame({"strike": strikes or range(800, 1205, 5)}).cast(pl.Float64), how="cross")
        .with_columns(
            option_type=pl.when(strike <= 1000).then(pl.lit("P")).otherwise(pl.lit("C")).cast(OPTION_TYPE),
            price=strike / 100,
            rejected_by=pl.when(strike == 990).then(pl.lit("not_monotone")),
        )
        .sort(*SLICE_KEY, "strike")
    )
    observations = choose_observations(slices, terms, levels, months, first_fit, method)
    return basis_returns(observations, smiles, method)


def test_returns_are_payoffs_over_prices_at_the_nearest_kept_strikes():
    # σ√τ = 0.0619 aims the puts at 939.9, 963.5 and 987.7, whose nearest strike, 990, was rejected.
    row = observe(listed(), level={"spot": 930.0}).row(0, named=True)
    assert row["z"] == approx(log(0.93) / (0.2 * sqrt(35 / 365)))
    assert [row[name] for name in ASSETS] == approx(
        [1 / 0.99, 0.93 / 0.99, 10 / 9.4, 35 / 9.65, 55 / 9.85, 0, 0, 0]
    )
    assert (row["available_on"], row["monthly"], row["shared_strike"]) == (date(2021, 3, 1), True, False)


def test_calls_pay_in_a_rally():
    # The calls aim at 1012.5, 1037.9 and 1063.9.
    row = observe(listed(), level={"spot": 1100.0}).select(OPTIONS).row(0)
    assert row == approx([0, 0, 0, 90 / 10.1, 60 / 10.4, 35 / 10.65])


def test_a_thin_slice_shares_strikes_and_keeps_each_option_on_its_side():
    row = observe(listed(), strikes=[700, 800, 1001, 1300], level={"spot": 750.0}).row(0, named=True)
    assert row["shared_strike"]
    assert [row[name] for name in OPTIONS] == approx([50 / 8] * 3 + [0] * 3)


@pytest.mark.parametrize("strikes", [[900, 950], [1050, 1100], [990]], ids=["puts", "calls", "none"])
def test_a_side_without_a_quote_borrows_none_from_the_other_or_from_a_neighbour(strikes):
    rows = observe(listed(), listed(FEBRUARY, MARCH), strikes=strikes)
    assert rows.select("status", *OPTIONS).rows() == [("thin_slice", *[None] * 6)] * 2


@pytest.mark.parametrize(
    ("expiries", "chosen"),
    [
        ([date(2021, 2, 5), date(2021, 2, 19), date(2021, 2, 26)], [date(2021, 2, 19)]),
        ([date(2021, 2, 12), date(2021, 2, 16)], [date(2021, 2, 12)]),  # 28 and 32 days
        ([date(2021, 2, 4)], [date(2021, 2, 4)]),  # 20 days
        ([date(2021, 3, 1)], [date(2021, 3, 1)]),  # 45 days
        ([date(2021, 2, 3), date(2021, 3, 2)], []),
    ],
)
def test_the_slice_is_the_nearest_within_a_factor_of_one_and_a_half(expiries, chosen):
    assert observe(*(listed(expiry=expiry) for expiry in expiries))["expiry"].to_list() == chosen


@pytest.mark.parametrize(
    ("expiry", "available_on"),
    [(date(2021, 3, 31), date(2021, 4, 1)), (date(2021, 4, 1), date(2021, 5, 1))],
    ids=["on its eve", "on its day"],
)
def test_a_months_fit_sees_only_contracts_that_expired_before_its_first_day(expiry, available_on):
    assert observe(listed(date(2021, 3, 1), expiry))["available_on"].to_list() == [available_on]


def test_a_slice_without_a_variance_gives_way_and_an_overnight_day_is_left_out():
    rows = observe(
        listed(variance=None), listed(expiry=date(2021, 2, 26)), listed(FEBRUARY, MARCH, overnight=True)
    )
    assert rows["expiry"].to_list() == [date(2021, 2, 26)]


@pytest.mark.parametrize(("settlement", "terminal", "days"), [("AM", 960, 35 - 6.5 / 24), ("PM", 950, 35)])
def test_a_settlement_value_serves_only_am_slices(settlement, terminal, days):
    z = observe(listed(settlement=settlement), level={"settlement_value": 960.0})["z"].item()
    assert 1000 * exp(z * 0.2 * sqrt(days / 365)) == approx(terminal)


def test_an_expiry_without_an_index_level_is_null_with_a_reason():
    rows = observe(listed(), level={"spot": None, "close": None})
    assert rows.select("status", "z", *ASSETS).row(0) == ("no_terminal_level", *[None] * 9)


def test_other_days_are_observed_for_the_daily_signal_alone():
    days = [listed(), listed(date(2021, 1, 19))]
    known = {"first_fit": date(2021, 4, 1), "terms": [(JANUARY, 0.04, False)]}
    rows = observe(*days, **known).select("strike_set", "monthly").rows()
    assert rows == [("cvs", True), ("tvs", True), ("tvs", False)]
    monthly_only = Method(estimation={"horizons": (30,), "daily": False})
    assert observe(*days, **known, method=monthly_only)["monthly"].to_list() == [True, True]


def test_cvs_waits_for_the_first_fit_and_freezes_the_volatility_before_it():
    first_fit = date(2021, 5, 1)
    terms = [
        (JANUARY, 0.01, False),
        (FEBRUARY, 0.09, False),
        (MARCH, 4.0, True),
        (date(2021, 3, 22), None, False),
        (first_fit, 9.0, False),
    ]
    days = [listed(variance=0.25), listed(date(2021, 5, 21), date(2021, 6, 18), variance=0.25)]
    rows = observe(*days, first_fit=first_fit, terms=terms)
    assert rows.select("strike_set", "available_on", "sigma").rows() == [
        ("cvs", first_fit, approx(0.2)),
        ("cvs", date(2021, 7, 1), approx(0.2)),
        ("tvs", date(2021, 3, 1), 0.5),
        ("tvs", date(2021, 7, 1), 0.5),
    ]
    assert observe(*days, terms=terms)["strike_set"].to_list() == ["tvs", "tvs"]

    by_month = [observe(*days, first_fit=first_fit, terms=terms, months=[month]) for month in MONTHS]
    assert_frame_equal(pl.concat(by_month), rows, check_row_order=False, check_exact=True)


def test_no_months_give_an_empty_table():
    rows = observe(listed(), months=[])
    assert rows.is_empty()
    assert rows.columns == list(BasisReturn.model_fields)
    assert rows.schema == observe(listed()).schema
