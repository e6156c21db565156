"""The batched event log must answer as Dagster's own does."""

import dagster as dg
import pytest

from sdf_assets.defs import event_log
from tests import homes

DAILY = dg.DailyPartitionsDefinition(start_date="2024-01-01")


def story(instance):
    """Events in and out of runs, and a run that fails, as the UI would tell of them."""

    @dg.asset(partitions_def=DAILY, backfill_policy=dg.BackfillPolicy.single_run(), code_version="1")
    def table(context) -> dg.MaterializeResult:
        if context.partition_key_range.start == "2024-03-01":
            raise dg.Failure("on purpose")
        return dg.MaterializeResult(metadata={"market": "100% simulated"})

    with event_log.batching(instance):
        for day in range(1, 8):
            tags = {"dagster/data_version": str(day)}
            made = dg.AssetMaterialization(table.key, None, {"n": day / 7}, f"2024-01-0{day}", tags)
            instance.report_runless_asset_event(made)
    for first, last in (("2024-01-06", "2024-01-09"), ("2024-03-01", "2024-03-03")):
        tags = {"dagster/asset_partition_range_start": first, "dagster/asset_partition_range_end": last}
        dg.materialize([table], instance=instance, tags=tags, raise_on_error=False)
    keys = DAILY.get_partition_keys_in_range(dg.PartitionKeyRange("2024-01-01", "2024-04-01"))
    records = instance.fetch_materializations(table.key, limit=100, ascending=True).records
    versions = instance.event_log_storage.get_latest_tags_by_partition(
        table.key, dg.DagsterEventType.ASSET_MATERIALIZATION, ["dagster/data_version"]
    )
    return {
        "statuses": instance.get_status_by_partition(table.key, keys, DAILY),
        "records": [(r.partition_key, r.asset_materialization.metadata) for r in records],
        "latest": instance.get_latest_materialization_event(table.key).asset_materialization.partition,
        "versions": versions,
    }


def test_it_tells_the_same_story_as_the_stock_storage(tmp_path, monkeypatch):
    monkeypatch.setattr(event_log, "BATCH_SIZE", 3)
    monkeypatch.setenv("DAGSTER_EVENT_BATCH_SIZE", "3")
    with homes.instance(tmp_path) as ours, dg.instance_for_test() as stock:
        assert type(ours.event_log_storage).__name__ == "BatchedSqliteEventLog"
        found = story(ours)
        assert found == story(stock)
    assert (len(found["records"]), len(found["versions"])) == (11, 9)
    assert found["statuses"]["2024-03-01"] == dg.AssetPartitionStatus.FAILED


@pytest.mark.server
def test_dagster_can_keep_its_records_in_postgresql(tmp_path, monkeypatch):
    """Follows the manual: the YAML is taken from it."""
    pytest.importorskip("dagster_postgres")
    from tests.manual import blocks
    from tests.postgres import postgres_server

    home = homes.new_home(tmp_path)
    homes.deliver(home, "week", last=homes.FIRST.replace(day=9))
    (home / "dagster_home").mkdir()
    [configuration] = blocks("docs/service.md", "yaml")
    (home / "dagster_home" / "dagster.yaml").write_text(configuration)
    with postgres_server() as server:
        monkeypatch.setenv("DAGSTER_POSTGRES_URL", server.url(scheme="postgresql+psycopg2"))
        homes.sdfmon(home, "run")
        monkeypatch.setenv("SDFMON_SERVICE__KEEP_RUNS_DAYS", "0")
        homes.sdfmon(home, "backfill")  # which purges the first run
        with homes.instance(home) as instance:
            assert type(instance.event_log_storage).__name__ == "PostgresEventLogStorage"
            assert instance.get_runs_count() == 1
            assert len(instance.get_materialized_partitions(dg.AssetKey("equity_premia"))) == 7


def test_a_log_that_a_killed_run_had_only_begun_is_finished(tmp_path):
    (tmp_path / "dagster_home").mkdir()
    (tmp_path / "dagster_home" / "event_log.db").touch()
    with homes.instance(tmp_path) as instance:
        assert len(story(instance)["records"]) == 11
