"""The graph, and what the UI is told of it."""

import ast
from datetime import date, timedelta
from pathlib import Path

import dagster as dg
import pytest

from sdf_assets.definitions import build_definitions
from sdf_assets.defs.listed_days import RELOADING_VARIABLE
from sdf_assets.pipeline.steps import STEPS
from tests import homes
from tests.homes import FIRST, LAST, query
from tests.manual import ROOT


@pytest.fixture(scope="module")
def definitions(tmp_path_factory):
    built = build_definitions(tmp_path_factory.mktemp("home"))
    dg.Definitions.validate_loadable(built)
    return built


@pytest.fixture(scope="module")
def graph(definitions):
    return definitions.resolve_asset_graph()


def read_by(graph, child, key, parent):
    child, parent = graph.get(dg.AssetKey(child)), graph.get(dg.AssetKey(parent))
    found = graph.get_partition_mapping(
        child.key, parent.key
    ).get_upstream_mapped_partitions_result_for_partitions(
        child.partitions_def.subset_with_partition_keys([key]), child.partitions_def, parent.partitions_def
    )
    assert not found.required_but_nonexistent_partition_keys
    keys = list(found.partitions_subset.get_partition_keys())
    return keys[0], keys[-1]


@pytest.mark.parametrize(
    ("child", "key", "parent", "read"),
    [
        ("smiles", "2020-03-16", "clean_chains", ("2020-03-16", "2020-03-16")),
        ("basis_returns", "2020-03-01", "smiles", ("2020-02-01", "2020-02-29")),
        ("sdf_fits", "2020-03-01", "basis_returns", ("2020-03-01", "2020-03-01")),
        ("equity_premia", "2020-03-31", "sdf_fits", ("2020-03-01", "2020-03-01")),
        ("forecast_scores", "2020-03-16", "equity_premia", ("2020-03-16", "2020-03-16")),
    ],
)
def test_no_partition_reads_a_later_one(graph, child, key, parent, read):
    assert read_by(graph, child, key, parent) == read


def test_each_table_is_a_described_asset_that_backfills_in_one_run(graph):
    for step in STEPS:
        node = graph.get(dg.AssetKey(step.name))
        assert node.description and node.code_version and node.group_name != "default"
        assert all(column.description for column in node.metadata["dagster/column_schema"].columns)
        assert node.backfill_policy == dg.BackfillPolicy.single_run()


def test_a_partition_carries_its_own_numbers(simulated_home):
    def metadata(asset, day):
        wanted = dg.AssetRecordsFilter(dg.AssetKey(asset), asset_partitions=[str(day)])
        [record] = instance.fetch_materializations(wanted, limit=1).records
        return record.asset_materialization.metadata

    day = date(2024, 5, 6)
    variance = query(simulated_home, "FROM term_structures WHERE trade_date = ? AND horizon_days = 30", day)
    with homes.instance(simulated_home) as instance:
        assert metadata("term_structures", day)["volatility_30d"].value ** 2 == pytest.approx(
            variance["variance"][0]
        )
        assert metadata("quotes", day)["quotes"].value == 200
        assert metadata("quotes", date(2024, 5, 5)).keys() == {"market"}  # a Sunday
        assert metadata("equity_premia", LAST)["preview"].records[0].data["trade_date"] == str(LAST)


def test_the_plots_have_the_premium_the_variance_swap_rate_and_the_running_r2(simulated_home):
    wanted = {
        "equity_premia": "tvs4_annualized_30d",
        "variance_swaps": "variance_swap_rate_30d",
        "forecast_scores": "tvs4_r2_os_30d_against_historical_average",
    }
    with homes.instance(simulated_home) as instance:
        for asset, name in wanted.items():
            records = instance.fetch_materializations(dg.AssetKey(asset), limit=120).records
            values = [record.asset_materialization.metadata.get(name) for record in records]
            assert sum(isinstance(value, dg.FloatMetadataValue) for value in values) > 20, asset


def test_a_backfill_of_a_month_takes_in_no_more_than_the_next_month(graph):
    """Dagster extends a backfill along these mappings, from the first asset to all that are downstream."""
    quotes = graph.get(dg.AssetKey("quotes")).partitions_def
    march = quotes.get_partition_keys_in_range(dg.PartitionKeyRange("2004-03-01", "2004-03-31"))
    reached = {dg.AssetKey("quotes"): set(march)}
    for step in STEPS:
        child = graph.get(dg.AssetKey(step.name))
        for parent in map(graph.get, child.parent_keys & reached.keys()):
            subset = graph.get_partition_mapping(
                child.key, parent.key
            ).get_downstream_partitions_for_partitions(
                parent.partitions_def.subset_with_partition_keys(reached[parent.key]),
                parent.partitions_def,
                child.partitions_def,
            )
            reached.setdefault(child.key, set()).update(subset.get_partition_keys())
    assert max(reached[dg.AssetKey("forecast_scores")]) == max(map(max, reached.values())) == "2004-04-30"
    assert "takes in the month after" in graph.get(dg.AssetKey("sdf_fits")).description


def test_every_asset_shows_the_sensor_that_keeps_it_up_to_date(definitions, graph):
    """The UI lists for an asset the sensors of the jobs that hold it."""
    jobs = [definitions.resolve_job_def(job.name) for job in definitions.resolve_sensor_def("inbox").jobs]
    covered = {key for job in jobs for key in job.asset_layer.executable_asset_keys}
    assert covered == graph.get_all_asset_keys()


def listed(home, asset):
    partitions = build_definitions(home).resolve_asset_graph().get(dg.AssetKey(asset)).partitions_def
    return partitions.get_first_partition_key(), partitions.get_last_partition_key()


def test_the_partitions_start_with_the_data_and_under_the_service_end_with_it(simulated_home, monkeypatch):
    first, last = listed(simulated_home, "equity_premia")
    assert first == str(FIRST) and last >= str(date.today() - timedelta(days=1))
    monkeypatch.setenv(RELOADING_VARIABLE, "1")
    assert listed(simulated_home, "equity_premia") == (str(FIRST), str(LAST))
    assert listed(simulated_home, "sdf_fits") == ("2023-01-01", "2024-06-01")


def test_at_most_two_files_import_dagster_s_internals():
    def imported(path):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom):
                module = getattr(node, "module", None)
                yield from (f"{module}.{alias.name}" if module else alias.name for alias in node.names)

    folders = ("sdf_core", "sdf_assets", "sdfmon", "benchmarks", "tests")
    sources = [path for folder in folders for path in (ROOT / folder).rglob("*.py")]
    found = [path for path in sources if any(name.startswith("dagster._") for name in imported(path))]
    assert ROOT / Path("sdf_assets/defs/event_log.py") in found and len(found) <= 2
