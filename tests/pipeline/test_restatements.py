"""A changed day or setting recomputes what depends on it and no more, and what was said is kept."""

from collections import defaultdict
from dataclasses import replace
from datetime import date

import dagster as dg
import polars as pl
import pytest

from sdf_assets.definitions import build_definitions
from sdf_assets.home import Home
from sdf_assets.pipeline import compute
from sdf_assets.pipeline.staleness import Plan
from sdf_assets.pipeline.steps import STEPS
from sdf_assets.pipeline.tasks import prepare
from sdf_assets.store.revisions import TOLERANCE
from sdf_assets.tables.declaration import Period
from sdf_core.market.calendar import EarlierRule
from sdf_core.method import Method
from tests import homes
from tests.homes import LAST, SETTINGS, assert_same_tables, query, sdfmon, tables

pytestmark = pytest.mark.usefixtures("always_compiled", "unrecorded")


@pytest.fixture
def computed(monkeypatch):
    """The partitions that were computed, by table."""
    seen, run = {}, compute._run

    def spy(task, stage_tables, days):
        for table in stage_tables:
            seen.setdefault(table.table_name(), set()).update(days)
        return run(task, stage_tables, days)

    monkeypatch.setattr(compute, "_run", spy)
    return seen


def with_one_put_dearer(rows, day):
    """The put nearest the money, at the expiry nearest 30 days."""
    puts = rows.with_row_index().filter(
        pl.col("strike") < pl.col("index_level") * 0.99, trade_date=day, option_type="P"
    )
    distance = ((pl.col("expiry") - pl.col("trade_date")).dt.total_days() - 30).abs()
    row = puts.sort(distance, -pl.col("strike"))["index"][0]
    return rows.with_columns(pl.col("bid", "ask") + 0.5 * (pl.int_range(pl.len()) == row))


@pytest.mark.parametrize("day", [date(2023, 6, 16), date(2024, 3, 15)], ids=["before_first_fit", "after"])
def test_a_restated_quote_reaches_all_that_depends_on_it(simulated_home, home_copy, computed, day):
    with_one_put_dearer(homes.quotes(day, day), day).write_csv(home_copy / "inbox" / "correction.csv")
    assert "restates inbox/history.parquet" in sdfmon(home_copy, "run").err

    for table in ("clean_chains", "implied_rates", "smiles", "variance_swaps", "term_structures"):
        assert computed[table] == {day}
    assert min(set().union(*computed.values())) == day
    assert query(home_copy, "FROM quotes WHERE source_file = 'inbox/correction.csv'").height == 1
    assert "inbox/correction.csv" in sdfmon(home_copy, "signal", "--date", day).out

    old, new = tables(simulated_home), tables(home_copy)
    assert_same_tables(new, homes.tables_from_scratch(home_copy, with_one_put_dearer(homes.quotes(), day)))
    assert not new["sdf_fits"].equals(old["sdf_fits"])

    key = ["trade_date", "signal", "horizon_days"]
    changed = (
        old["equity_premia"]
        .join(new["equity_premia"], on=key)
        .filter(pl.col("premium").ne_missing(pl.col("premium_right")))
        .filter(((pl.col("premium") - pl.col("premium_right")).abs() > TOLERANCE).fill_null(True))
    )
    revisions = query(home_copy, "FROM signal_revisions ORDER BY trade_date, signal, horizon_days")
    assert revisions.select(*key, "premium", "revised_premium").rows() == (
        changed.sort(key).select(*key, "premium", "premium_right").rows()
    )
    assert (revisions["published_at"] < revisions["revised_at"]).all()


def test_a_change_that_no_result_feels_stops_early(home_copy, computed):
    busier = homes.quotes(LAST, LAST).with_columns(pl.col("volume") * 2)
    busier.write_csv(home_copy / "inbox" / "volumes.csv")
    sdfmon(home_copy, "run")
    assert computed["clean_chains"] == {LAST}
    assert not computed.keys() & {"smiles", "variance_swaps", "densities", "sdf_fits", "joint_fits"}


@pytest.mark.parametrize("names", [("smiles", "spanning_moments"), ("implied_rates", "term_structures")])
def test_assets_picked_in_the_ui_are_computed_alone_and_come_out_the_same(
    simulated_home, home_copy, computed, names
):
    job = build_definitions(Home(home_copy)).resolve_implicit_global_asset_job_def()
    with homes.instance(home_copy) as instance:
        result = job.execute_in_process(
            instance=instance, asset_selection=list(map(dg.AssetKey, names)), partition_key=str(LAST)
        )
    assert {event.asset_key.path[0] for event in result.get_asset_materialization_events()} == set(names)
    assert computed == {name: {LAST} for name in names}
    assert_same_tables(tables(home_copy), tables(simulated_home))


def test_a_changed_setting_recomputes_only_what_it_bears_on(home_copy, computed, monkeypatch):
    monkeypatch.setenv("SDFMON_SCORING__START", "2024-03-01")
    sdfmon(home_copy, "run")
    assert computed.keys() == {"forecast_scores"}
    assert query(home_copy, "SELECT min(as_of) FROM forecast_scores").item() == date(2024, 3, 28)


def test_changed_settings_give_the_tables_of_a_fresh_home(home_copy):
    settings = SETTINGS.replace("[30, 60]", "[45]") + "[screens]\nmin_days = 20\n"
    (home_copy / "sdfmon.toml").write_text(settings)
    sdfmon(home_copy, "run")
    assert_same_tables(tables(home_copy), homes.tables_from_scratch(home_copy, homes.quotes()))


def other_values():
    other = {
        "underlying": "NDX", "calendar": "XLON", "monthly_expiry": "2nd friday", "monthly_settlement": "PM",
        "extra_sessions": (date(2024, 4, 27),), "extra_holidays": (date(2024, 4, 19),),
        "holiday_expiry": "after", "weekly_settlement": "AM",
        "earlier_rules": (EarlierRule(before=LAST, monthly_expiry="1st friday", monthly_settlement="PM"),),
        "monotonicity": "cut", "horizons": (30, 90), "orders": (3,), "strike_distances": (0.3, 0.5, 0.9),
        "first_fit": date(2024, 4, 1), "start": date(2024, 4, 1), "min_history_months": 14,
        "shapes": (0.1,) * 6, "shapes_sd": (0.3,) * 6,
        "headline": ("cyl",), "rate_range": (0.0, 0.01), "dividend_yield_range": (0.0, 0.01),
    }  # fmt: skip
    for section, values in Method():
        for name, value in values:
            yield section, name, other.get(name) or (not value if isinstance(value, bool) else value * 2 + 1)


def unread_settings(plan, step):
    """Changes of settings that leave the table's version as it is, in groups that can be tried together.

    A switch is tried alone, because it could turn off what another setting does.
    """
    groups = defaultdict(dict)
    for section, name, value in other_values():
        if version(plan, step, changed(plan.method, section, {name: value})) == plan.version(step):
            groups[section, isinstance(value, bool) and name][name] = value
    return [(section, values) for (section, _), values in groups.items()]


def changed(method, section, values):
    return method.model_copy(update={section: getattr(method, section).model_copy(update=values)})


def version(plan, step, method):
    return step.formula.fingerprint(method, replace(plan.coverage, method=method).first_fit)


def test_a_setting_that_changes_a_table_changes_its_version(simulated_home):
    """With its inputs as stored, a table whose version stays the same must come out the same."""
    home, day = Home(simulated_home), Period(date(2024, 5, 1), date(2024, 5, 1))
    with home.warehouse.reading(bulk=True) as db:
        plan = Plan(db, home.settings.method)
        for step in (step for step in STEPS if step.inputs):
            [stored] = prepare((step,), db, day, plan.coverage)()
            groups = unread_settings(plan, step)
            assert groups
            for section, values in groups:
                coverage = replace(plan.coverage, method=changed(plan.method, section, values))
                [rows] = prepare((step,), db, day, coverage)()
                assert rows.equals(stored), f"{step.name} depends on one of {list(values)} in [{section}]"
