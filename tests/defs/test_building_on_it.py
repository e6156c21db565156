"""A user's own assets and code location, as docs/dagster.md describes them."""

from datetime import date

import dagster as dg
import pandas as pd
import polars as pl
import pytest

from sdf_assets.definitions import HomeResource, build_definitions
from sdf_assets.home import Home
from sdf_core.errors import UserError
from tests import homes
from tests.homes import LAST
from tests.manual import blocks

NEW_DAY = date(2024, 7, 1)


def materialize(definitions, assets, instance=None, **options):
    job = definitions.resolve_implicit_global_asset_job_def()
    keys = [dg.AssetKey.from_user_string(asset) for asset in assets]
    return job.execute_in_process(instance=instance, asset_selection=keys, **options)


def test_the_manual_s_asset_is_triggered_by_a_new_day_and_gets_its_rows(home_copy, monkeypatch):
    monkeypatch.setenv("SPX_HOME", str(home_copy))
    monkeypatch.setenv("SDFMON_SERVICE__SETTLE_SECONDS", "0")
    example = {}
    exec(*blocks("docs/dagster.md", "python"), example)
    defs, weights = example["defs"], dg.AssetKey("weights")
    with homes.instance(home_copy) as instance:
        cursor = dg.evaluate_automation_conditions(defs, instance).cursor
        monkeypatch.setattr("sdf_assets.defs.recording.LONG_RANGE", 10)
        monkeypatch.setattr("sdf_assets.defs.recording.NEWEST", 5)
        monkeypatch.setattr("sdf_assets.defs.recording.BACKLOG_SECONDS", -1)
        homes.deliver(home_copy, "day", NEW_DAY, NEW_DAY)
        defs.resolve_job_def("spx_update").execute_in_process(instance=instance)
        requested = dg.evaluate_automation_conditions(defs, instance, cursor=cursor)
        assert str(NEW_DAY) in requested.get_requested_partitions(weights)
        result = materialize(defs, ["weights"], instance, partition_key=str(NEW_DAY))
    [(day, weight)] = result.output_for_node("weights").rows()
    stored = (
        "SELECT annualized FROM equity_premia WHERE trade_date = ? AND signal = 'cyl' AND horizon_days = 30"
    )
    assert (day, weight) == (NEW_DAY, pytest.approx(homes.query(home_copy, stored, NEW_DAY).item() / 0.12))


def test_inputs_come_as_annotated_and_also_from_a_table_materialised_in_the_same_run(home_copy):
    seen, resource = {}, HomeResource(folder=str(home_copy))

    @dg.asset(partitions_def=resource.daily_partitions())
    def daily(equity_premia: pd.DataFrame, sdf_fits: pl.DataFrame) -> None:
        seen.update(premia=equity_premia, fits=sdf_fits)

    @dg.asset
    def whole(term_structures: pl.DataFrame) -> None:
        seen.update(terms=term_structures)

    defs = dg.Definitions.merge(build_definitions(resource), dg.Definitions(assets=[daily, whole]))
    materialize(defs, ["equity_premia", "daily"], partition_key=str(LAST))
    expected = homes.query(home_copy, "FROM equity_premia WHERE trade_date = ? ORDER BY 1, 2, 3", LAST)
    pd.testing.assert_frame_equal(seen["premia"], expected.to_pandas())
    assert set(seen["fits"]["fit_date"]) == {date(2024, 6, 1)}
    materialize(defs, ["whole"])
    assert seen["terms"].equals(homes.query(home_copy, "FROM term_structures ORDER BY 1, 2"))
    materialize(defs, ["daily"], partition_key="2024-06-23")  # a Sunday
    assert seen["premia"].empty

    with Home(home_copy).warehouse.writing() as db:
        db.execute("UPDATE partitions SET version = NULL WHERE asset = 'equity_premia' AND day = ?", [LAST])
    with pytest.raises(dg.Failure, match=f"equity_premia is out of date on {LAST}"):
        materialize(defs, ["daily"], partition_key=str(LAST))


def test_two_homes_merge_with_definitions_that_have_their_own_executor_and_names(tmp_path):
    @dg.asset
    def quotes() -> None:
        pass

    theirs = dg.Definitions(
        assets=[quotes],
        jobs=[dg.define_asset_job("update", [quotes])],
        resources={"home": "theirs", "io_manager": dg.InMemoryIOManager()},
        executor=dg.multiprocess_executor,
    )
    spx = build_definitions(tmp_path / "spx", key_prefix="spx")
    taiwan = build_definitions(tmp_path / "txo", key_prefix=["asia", "txo"])
    merged = dg.Definitions.merge(theirs, spx, taiwan)
    dg.Definitions.validate_loadable(merged)
    keys = {key.to_user_string() for key in merged.resolve_asset_graph().get_all_asset_keys()}
    assert {"quotes", "spx/quotes", "asia/txo/quotes"} <= keys
    assert merged.resolve_sensor_def("asia_txo_inbox")


def test_a_prefix_that_dagster_cannot_use_is_refused(tmp_path):
    with pytest.raises(UserError, match="'S&P 500' must begin with a letter"):
        build_definitions(tmp_path, key_prefix="S&P 500")
