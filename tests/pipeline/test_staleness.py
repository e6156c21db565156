"""The first and last partitions that a changed one makes stale."""

from datetime import date

import duckdb
import pytest

from sdf_assets.pipeline import steps
from sdf_assets.pipeline.staleness import Plan
from sdf_assets.store import ledger
from sdf_assets.store.database import Database
from sdf_assets.store.records import Partition
from sdf_assets.store.schema import create_table
from sdf_assets.store.tables import Chain, IndexLevel
from sdf_core.method import Method

METHOD = Method(estimation={"horizons": (30,), "min_history_months": 12})
FIRST, FIRST_FIT, LAST = date(2023, 1, 1), date(2024, 1, 1), date(2024, 12, 31)


@pytest.fixture
def plan():
    """Two years of chains, with every partition up to date."""
    with duckdb.connect() as connection:
        db = Database(connection)
        for table in (Chain, IndexLevel, Partition):
            db.execute(create_table(table))
        db.execute(
            "INSERT INTO chains (trade_date, n_quotes, saved_late, source_files) "
            "SELECT unnest(generate_series(?, ?, INTERVAL 1 DAY)), 1, false, ''",
            [FIRST, LAST],
        )
        plan = Plan(db, METHOD)
        for step in steps.STEPS:
            ledger.enter(db, step.name, plan.wanted(step))
            plan.settle(step, plan.wanted(step))
        yield plan


def made_stale(plan, source, day, reader):
    assert plan.stale(reader).is_empty()
    plan.invalidate_dependents(source, [day])
    return plan.stale(reader).to_list()


@pytest.mark.parametrize(("month", "n_days"), [(1, 31), (2, 29), (4, 30)])
def test_a_fit_reaches_every_day_of_its_month_and_no_other(plan, month, n_days):
    stale = made_stale(plan, steps.SDF_FITS, date(2024, month, 1), steps.EQUITY_PREMIA)
    assert stale == [date(2024, month, day + 1) for day in range(n_days)]


def test_an_observation_reaches_the_fits_from_the_month_that_first_uses_it(plan):
    stale = made_stale(plan, steps.BASIS_RETURNS, date(2024, 10, 1), steps.SDF_FITS)
    assert stale == [date(2024, month, 1) for month in (10, 11, 12)]


def test_a_return_reaches_the_averages_from_the_day_that_it_is_known(plan):
    stale = made_stale(plan, steps.REALIZED_RETURNS, date(2024, 12, 30), steps.EQUITY_PREMIA)
    assert stale == [date(2024, 12, 30), LAST]


def test_a_smile_reaches_the_month_after_the_longest_contract_that_can_stand_for_a_horizon(plan):
    # A contract of 45 days can stand for 30. Bought on 17 May it expires on 1 July, for August's fit.
    stale = made_stale(plan, steps.SMILES, date(2024, 5, 17), steps.BASIS_RETURNS)
    assert stale == [date(2024, month, 1) for month in (6, 7, 8)]


def test_a_variance_before_the_first_fit_reaches_every_month_with_constant_volatility_strikes(plan):
    stale = made_stale(plan, steps.TERM_STRUCTURES, date(2023, 3, 15), steps.BASIS_RETURNS)
    assert [month for month in stale if month >= FIRST_FIT] == [date(2024, n, 1) for n in range(1, 13)]
