"""The first and last partitions that a changed one makes stale."""

from datetime import date

import duckdb
import pytest

from sdf_assets.pipeline.staleness import Plan
from sdf_assets.pipeline.steps import STEPS
from sdf_assets.store import ledger
from sdf_assets.store.database import Database
from sdf_assets.tables.index_levels import IndexLevel
from sdf_assets.tables.quotes import Chain
from sdf_assets.tables.records import Partition, Property
from sdf_assets.tables.schema import create_table
from sdf_core.market.settings import Rates, Screens
from sdf_core.method import Method

STEP = {step.name: step for step in STEPS}
METHOD = Method(estimation={"horizons": (30,), "min_history_months": 12})
FIRST, FIRST_FIT, LAST = date(2023, 1, 1), date(2024, 1, 1), date(2024, 12, 31)


@pytest.fixture
def plan():
    """Two years of chains, with every partition up to date."""
    with duckdb.connect() as connection:
        db = Database(connection)
        for table in (Chain, IndexLevel, Partition, Property):
            db.execute(create_table(table))
        db.execute(
            "INSERT INTO chains (trade_date, n_quotes, saved_late, source_files) "
            "SELECT unnest(generate_series(?, ?, INTERVAL 1 DAY)), 1, false, ''",
            [FIRST, LAST],
        )
        plan = Plan(db, METHOD)
        for step in STEPS:
            ledger.enter(db, step.name, plan.wanted(step))
            plan.mark_computed(step, plan.wanted(step))
        yield plan


def made_stale(plan, source, day, reader):
    source, reader = STEP[source], STEP[reader]
    assert plan.stale(reader).is_empty()
    plan.invalidate_dependents(source, [day])
    return plan.stale(reader).to_list()


@pytest.mark.parametrize(("month", "n_days"), [(1, 31), (2, 29), (4, 30)])
def test_a_fit_reaches_every_day_of_its_month_and_no_other(plan, month, n_days):
    stale = made_stale(plan, "sdf_fits", date(2024, month, 1), "equity_premia")
    assert stale == [date(2024, month, day + 1) for day in range(n_days)]


def test_an_observation_reaches_the_fits_from_the_month_that_first_uses_it(plan):
    stale = made_stale(plan, "basis_returns", date(2024, 10, 1), "sdf_fits")
    assert stale == [date(2024, month, 1) for month in (10, 11, 12)]


def test_a_return_reaches_the_averages_from_the_day_that_it_is_known(plan):
    stale = made_stale(plan, "realized_returns", date(2024, 12, 30), "equity_premia")
    assert stale == [date(2024, 12, 30), LAST]


def test_a_smile_reaches_the_month_after_the_longest_contract_that_can_stand_for_a_horizon(plan):
    # A contract of 45 days can stand for 30. Bought on 17 May it expires on 1 July, for August's fit.
    stale = made_stale(plan, "smiles", date(2024, 5, 17), "basis_returns")
    assert stale == [date(2024, month, 1) for month in (6, 7, 8)]


def test_a_variance_before_the_first_fit_reaches_every_month_with_constant_volatility_strikes(plan):
    stale = made_stale(plan, "term_structures", date(2023, 3, 15), "basis_returns")
    assert [month for month in stale if month >= FIRST_FIT] == [date(2024, n, 1) for n in range(1, 13)]


def test_closes_after_the_last_chain_call_for_outcomes_but_for_no_fits_or_empty_days(plan):
    plan.db.execute(
        "INSERT INTO index_levels VALUES ('1995-01-03', 1, NULL, ''), ('2026-06-30', 1, NULL, '')"
    )
    later = Plan(plan.db, METHOD)
    ends = {name: (later.wanted(step)[0], later.wanted(step)[-1]) for name, step in STEP.items()}
    assert ends["quotes"] == ends["smiles"] == ends["equity_premia"] == (FIRST, LAST)
    assert ends["sdf_fits"] == (FIRST, date(2024, 12, 1))
    assert ends["realized_returns"] == ends["forecast_scores"] == (FIRST, date(2025, 1, 30))
    assert ends["index_levels"] == (FIRST, date(2026, 6, 30))


def test_a_version_depends_on_the_values_of_settings_and_not_on_how_they_are_written(plan):
    class Renamed(Rates):
        pass

    def versions(**sections):
        other = Plan(plan.db, METHOD.model_copy(update=sections))
        return [other.version(step) for step in STEPS]

    assert versions(rates=Renamed(), screens=Screens(min_days=10.0)) == versions()
    assert versions(rates=Rates(box_min_strikes=6)) != versions()
