"""What an update tells Dagster, and how Dagster's history is kept small and mended."""

import json
import sqlite3
from contextlib import closing
from datetime import date

import dagster as dg
import pytest

from sdf_assets.definitions import build_definitions
from sdf_assets.defs import history, recording
from sdf_assets.defs.event_log import BatchedSqliteEventLog
from sdf_assets.files import signature
from sdf_assets.health.checks import CHECKS
from sdf_assets.home import Home
from sdf_assets.pipeline.steps import STEPS
from tests import homes
from tests.defs.ticks import tick
from tests.homes import FIRST, LAST, sdfmon

NEW_DAY, END_OF_JANUARY = date(2024, 7, 1), date(2023, 1, 31)


@pytest.fixture(scope="module")
def one_month(tmp_path_factory):
    """Chains of one month, and closes that go on long after them."""
    home = homes.new_home(tmp_path_factory.mktemp("month"))
    homes.quotes(last=END_OF_JANUARY).write_parquet(home / "inbox" / "chains.parquet")
    homes.closes().write_csv(home / "inbox" / "closes.csv")
    sdfmon(home, "run")
    return home


@pytest.fixture
def home(one_month, tmp_path):
    return homes.copy_home(one_month, tmp_path / "a home")


def recorded(home):
    with homes.instance(home) as instance:
        return {step.name: instance.get_materialized_partitions(dg.AssetKey(step.name)) for step in STEPS}


def january():
    days = {f"2023-01-{day:02}" for day in range(FIRST.day, 32)}
    return {step.name: {"2023-01-01"} if step.monthly else days for step in STEPS}


def test_a_new_day_is_one_named_run_that_publishes_before_it_records(home_copy, monkeypatch):
    published, store = set(), BatchedSqliteEventLog.store_event

    def spy(log, event):
        if event.dagster_event_type == dg.DagsterEventType.ASSET_MATERIALIZATION:
            published.add(json.loads((home_copy / "signal.json").read_text())["trade_date"])
        store(log, event)

    monkeypatch.setattr(BatchedSqliteEventLog, "store_event", spy)
    homes.deliver(home_copy, "day", NEW_DAY, NEW_DAY)
    before = homes.run_count(home_copy)
    sdfmon(home_copy, "run")
    assert published == {str(NEW_DAY)}
    with homes.instance(home_copy) as instance:
        [run] = instance.get_runs()[:-before]
        events = [entry.dagster_event for entry in instance.all_logs(run.run_id) if entry.dagster_event]
    assert run.job_name == "update" and run.is_success
    made = [(event.asset_key.path[0], event.partition) for event in events if event.is_step_materialization]
    assert {asset for asset, day in made if day == str(NEW_DAY)} == {step.name for step in STEPS}
    assert len(made) == len(set(made)) and min(day for _, day in made if day) > str(LAST)
    assert sum(event.event_type == dg.DagsterEventType.ASSET_CHECK_EVALUATION for event in events) == len(
        CHECKS
    )


def test_no_partition_is_recorded_after_the_last_chain_until_chains_reach_it(home):
    assert recorded(home) == january()
    homes.quotes(date(2023, 2, 6), date(2023, 2, 6)).write_csv(home / "inbox" / "later.csv")
    sdfmon(home, "run")
    assert recorded(home)["index_levels"] - january()["index_levels"] == {
        f"2023-02-0{n}" for n in range(1, 7)
    }


def test_the_reason_for_recomputing_is_in_the_run_s_log(home, monkeypatch):
    monkeypatch.setenv("SDFMON_SCREENS__MIN_DAYS", "12")
    reason = "because the setting screens.min_days is 12"
    assert reason in sdfmon(home, "run").err
    with homes.instance(home) as instance:
        [run] = instance.get_runs(limit=1)
        assert any(reason in entry.user_message for entry in instance.all_logs(run.run_id))


def test_the_service_records_the_older_days_that_a_command_has_left(home, monkeypatch):
    monkeypatch.setattr(recording, "LONG_RANGE", 10)
    monkeypatch.setattr(recording, "NEWEST", 5)
    monkeypatch.setattr(recording, "BACKLOG_SLICE", 7)
    sdfmon(home, "reset-history")
    sdfmon(home, "run")
    found = recorded(home)
    assert len(found["smiles"]) == 5 and found["equity_premia"] == january()["equity_premia"]
    assert tick(home)[0]
    with homes.instance(home) as instance:
        build_definitions(home).resolve_job_def("update").execute_in_process(instance=instance)
        latest = instance.get_latest_materialization_event(dg.AssetKey("smiles"))
    assert recorded(home) == january()
    assert not tick(home)[0]
    assert latest.asset_materialization.partition == str(END_OF_JANUARY)


def test_old_runs_are_purged_and_every_partition_keeps_its_newest_record(home, monkeypatch):
    def rows():
        with closing(sqlite3.connect(home / "dagster_home" / "event_log.db")) as log:
            tables = ("event_logs", "asset_event_tags", "asset_check_executions")
            return [log.execute(f"SELECT count(*) FROM {table}").fetchone() for table in tables]

    @dg.asset
    def theirs():
        pass

    with homes.instance(home) as instance:
        their_runs = {dg.materialize([theirs], instance=instance).run_id for _ in range(2)}
    monkeypatch.setenv("SDFMON_SERVICE__KEEP_RUNS_DAYS", "0")
    sizes = []
    for _ in range(2):
        sdfmon(home, "backfill", "--from", "2023-01-30")
        sizes.append(rows())
    assert sizes[0] == sizes[1]
    assert recorded(home) == january()
    with homes.instance(home) as instance:
        assert len(set(instance.get_run_ids()) - their_runs) == 1 and their_runs < set(instance.get_run_ids())
        assert len(instance.fetch_materializations(theirs.key, limit=5).records) == 2


@pytest.mark.parametrize(
    ("name", "spoil"),
    [
        ("event_log.db", lambda content: content[: len(content) // 2]),
        ("history/runs.db", lambda content: b"not a database" * 500),
        ("schedules/schedules.db", lambda content: content[:100] + b"\xff" * (len(content) - 100)),
    ],
)
def test_a_damaged_history_gives_a_message_and_is_reset_without_computing_anything(
    home, name, spoil, monkeypatch
):
    monkeypatch.setattr("sdf_assets.cli.progress.QUICK_SECONDS", 0)  # every computed table then leaves a bar
    assert history.damage(Home(home)) == []
    path = home / "dagster_home" / name
    path.write_bytes(spoil(path.read_bytes()))
    for command in (["backfill", "--from", "2023-01-31"], ["ui", "--port", homes.free_port()]):
        message = sdfmon(home, *command, ok=False).err
        assert f"{path} is damaged" in message and "reset-history" in message
    before = signature(Home(home).warehouse.snapshot)
    sdfmon(home, "reset-history")
    assert "smiles" not in sdfmon(home, "run").err
    assert recorded(home) == january()
    assert signature(Home(home).warehouse.snapshot) == before


def test_the_history_is_not_reset_under_a_running_service(home):
    with history.sole_service(Home(home)):
        assert "Stop it first" in sdfmon(home, "reset-history", ok=False).err
