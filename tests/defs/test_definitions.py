"""The graph, what the UI is told of it, and when the automation acts."""

import json
from datetime import date

import dagster as dg
import pytest

from sdf_assets.alerts import announcing, channels
from sdf_assets.definitions import build_definitions
from sdf_assets.defs import automation
from sdf_assets.home import Home
from sdf_assets.pipeline.steps import STEPS
from sdf_assets.settings import Settings
from sdf_core.errors import UserError
from tests import homes
from tests.homes import LAST, query


@pytest.fixture(scope="module")
def graph(tmp_path_factory):
    definitions = build_definitions(Home(tmp_path_factory.mktemp("home")))
    dg.Definitions.validate_loadable(definitions)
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
        ("basis_returns", "2020-03-01", "smiles", ("1990-01-01", "2020-02-29")),
        ("sdf_fits", "2020-03-01", "basis_returns", ("1990-01-01", "2020-03-01")),
        ("equity_premia", "2020-03-31", "sdf_fits", ("2020-03-01", "2020-03-01")),
        ("forecast_scores", "2020-03-16", "equity_premia", ("1990-01-01", "2020-03-16")),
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


@pytest.mark.parametrize(
    ("calendar", "zone", "cron"),
    [("XNYS", "America/New_York", "5 5,17,19,22 * * *"), ("XASX", "Australia/Sydney", "5 5,17,19,22 * * *"),
     ("XLON", "Europe/London", "35 5,17,19,22 * * *")],
)  # fmt: skip
def test_the_schedule_follows_the_exchange_s_close(calendar, zone, cron):
    schedule = automation.after_close(Settings(market={"calendar": calendar}))
    assert (schedule.execution_timezone, schedule.cron_schedule) == (zone, cron)


def tick(home, cursor=None, at_start=None):
    with homes.instance(home) as instance:
        context = dg.build_sensor_context(
            instance, cursor, resources={"home": Home(home), "home_at_start": at_start or Home(home)}
        )
        return isinstance(automation.inbox(context), dg.RunRequest), context.cursor


def test_the_sensor_acts_on_work_and_backs_off_when_it_stays_undone(home_copy, monkeypatch):
    acted, cursor = tick(home_copy)
    assert not acted and json.loads(cursor)["idle"]
    monkeypatch.setenv("SDFMON_SCREENS__MIN_DAYS", "12")
    decisions = []
    for _ in range(3):
        acted, cursor = tick(home_copy, cursor)
        decisions.append(acted)
    assert decisions == [True, True, False]


def test_an_alert_is_sent_once_and_again_only_after_recovery(home_copy, monkeypatch):
    sent = []
    monkeypatch.setattr(channels, "send", lambda *alert: sent.append(alert[1:]) or True)
    home = Home(home_copy)
    for _ in range(2):
        announcing.announce_failure(home, "disk full")
    assert len(sent) == 1
    announcing.retract(home, {"failure"})
    announcing.announce_failure(home, "disk full")
    assert [kind for kind, *_ in sent] == ["failure", "failure"]


def test_broken_settings_are_told_to_the_channels_that_the_service_began_with(home_copy, monkeypatch):
    sent, at_start = [], Home(home_copy)
    assert at_start.settings.market.simulated
    monkeypatch.setattr(channels, "send", lambda *alert: sent.append(alert[-1]) or True)
    (home_copy / "sdfmon.toml").write_text("[screen]\n")
    with pytest.raises(UserError):
        tick(home_copy, at_start=at_start)
    assert len(sent) == 1 and "screen: unknown key" in sent[0]


def test_a_scheduled_update_with_a_failing_feed_fails_and_the_channels_hear_why(tmp_path, monkeypatch):
    sent = []
    monkeypatch.setattr(channels, "send", lambda *alert: sent.append(alert[1:]) or True)
    url = f"http://127.0.0.1:{homes.free_port()}/{{date}}.csv"
    home = homes.new_home(tmp_path, f'{homes.SETTINGS}[feeds]\nretries = 0\n[[feeds.urls]]\nurl = "{url}"\n')
    homes.deliver(home, "day", LAST, LAST)
    monkeypatch.setenv("SDFMON_SERVICE__SETTLE_SECONDS", "0")
    with homes.instance(home) as instance:
        job = build_definitions(Home(home)).resolve_job_def("update")
        result = job.execute_in_process(instance=instance, raise_on_error=False)
        context = dg.build_run_status_sensor_context(
            "failed_runs",
            result.get_run_failure_event(),
            instance,
            result.dagster_run,
            resources={"home": Home(home)},
        )
        automation.failed_runs(context.for_run_failure())
    assert [kind for kind, *_ in sent] == ["signal", "failure"]  # the inbox was loaded all the same
    assert "url1" in sent[1][2]


def test_a_file_that_arrives_while_the_sensor_looks_is_not_missed(home_copy, monkeypatch):
    look = automation._look

    def look_then_deliver(home):
        found = look(home)
        homes.deliver(home_copy, "late", LAST, LAST)
        return found

    monkeypatch.setenv("SDFMON_SERVICE__SETTLE_SECONDS", "0")
    with monkeypatch.context() as patch:
        patch.setattr(automation, "_look", look_then_deliver)
        acted, cursor = tick(home_copy)
    assert not acted
    assert tick(home_copy, cursor)[0]
