"""The batched event log must answer as Dagster's own does."""

import math

import dagster as dg
import pytest
from dagster._core.storage.tags import ASSET_PARTITION_RANGE_END_TAG, ASSET_PARTITION_RANGE_START_TAG

from sdf_assets.defs.partitions import DAILY, MONTHLY
from sdf_assets.defs.ranges import record_range
from tests import homes


def stock_records(context, asset, metadata):
    for key, values in metadata.items():
        context.add_asset_metadata(values, asset_key=asset, partition_key=key)


def metadata_of(key):
    """Numbers alone, text, an integer, a number that JSON lacks, or nothing."""
    numbers = {"day %s": int(key[-2:]) / 7, "month": float(key[5:7])}
    return [numbers, numbers, {"file": f'100% "{key}"'}, {"n": 3}, {"gap": math.inf}, {}][int(key[-2:]) % 6]


def story(instance, record=record_range, partitions=DAILY, long=("2024-01-01", "2024-02-07")):
    """A long run that succeeds and a short one that fails, as the UI would tell of them."""

    @dg.asset(partitions_def=partitions, backfill_policy=dg.BackfillPolicy.single_run(), code_version="1")
    def table(context) -> dg.MaterializeResult:
        if context.partition_key_range.start == "2024-03-01":
            raise dg.Failure("on purpose")
        record(context, context.asset_key, {key: metadata_of(key) for key in context.partition_keys})
        return dg.MaterializeResult(metadata={"market": "100% simulated"})

    for first, last in (long, ("2024-03-01", "2024-04-01" if partitions is MONTHLY else "2024-03-03")):
        tags = {ASSET_PARTITION_RANGE_START_TAG: first, ASSET_PARTITION_RANGE_END_TAG: last}
        dg.materialize([table], instance=instance, tags=tags, raise_on_error=False)
    keys = partitions.get_partition_keys_in_range(dg.PartitionKeyRange("2023-12-01", "2024-05-01"))
    records = instance.fetch_materializations(table.key, limit=100, ascending=True).records
    versions = instance.event_log_storage.get_latest_tags_by_partition(
        table.key, dg.DagsterEventType.ASSET_MATERIALIZATION, ["dagster/data_version"]
    )
    return {
        "statuses": instance.get_status_by_partition(table.key, keys, partitions),
        "records": [(r.partition_key, r.asset_materialization.metadata) for r in records],
        "latest": instance.get_latest_materialization_event(table.key).asset_materialization.partition,
        "versions": versions,
    }


@pytest.mark.parametrize(
    ("partitions", "long", "n_made"),
    [(DAILY, ("2024-01-01", "2024-02-07"), 38), (MONTHLY, ("2023-01-01", "2024-02-01"), 14)],
    ids=["daily", "monthly"],
)
def test_it_tells_the_same_story_as_the_stock_storage(tmp_path, partitions, long, n_made):
    with homes.instance(tmp_path / "ours") as ours, dg.instance_for_test() as stock:
        assert type(ours.event_log_storage).__name__ == "BatchedSqliteEventLog"
        found = story(ours, record_range, partitions, long)
        assert found == story(stock, stock_records, partitions, long)
    assert len(found["records"]) == len(found["versions"]) == n_made
    assert found["statuses"]["2024-03-01"] == dg.AssetPartitionStatus.FAILED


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
        with homes.instance(home) as instance:
            assert type(instance.event_log_storage).__name__ == "PostgresEventLogStorage"
            assert len(instance.get_materialized_partitions(dg.AssetKey("equity_premia"))) == 7


def test_a_log_that_a_killed_run_had_only_begun_is_finished(tmp_path):
    (tmp_path / "dagster_home").mkdir()
    (tmp_path / "dagster_home" / "event_log.db").touch()
    with homes.instance(tmp_path) as instance:
        assert len(story(instance)["records"]) == 38
