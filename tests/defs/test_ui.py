"""`sdfmon ui` with its daemon, as a user meets it in a browser. The tests run in order."""

import json
from contextlib import suppress
from datetime import date

import dagster as dg
import polars as pl
import psutil
import pytest
from playwright.sync_api import expect

from sdf_assets.pipeline.steps import STEPS
from tests import homes
from tests.defs.service import running
from tests.homes import assert_same_tables, sdfmon, tables, wait_for

NEW_DAY, BAD_DAY = date(2024, 7, 1), date(2024, 7, 2)
expect.set_options(timeout=60_000)


@pytest.fixture(scope="module")
def service(simulated_home, tmp_path_factory):
    with running(homes.copy_home(simulated_home, tmp_path_factory.mktemp("ui") / "déjà vu")) as started:
        yield started


@pytest.fixture
def page(browser, service):
    with browser.new_page(base_url=service.url, viewport={"width": 1600, "height": 1000}) as page:
        page.route(lambda url: not url.startswith(service.url), lambda route: route.abort())
        yield page


def test_it_listens_on_loopback_without_telemetry(service):
    family = psutil.Process(service.process.pid).children(recursive=True)
    addresses = set()
    for child in family:
        with suppress(psutil.NoSuchProcess):
            addresses |= {link.laddr.ip for link in child.net_connections() if link.status == "LISTEN"}
    assert addresses == {"127.0.0.1"}
    assert not service.instance.telemetry_enabled


def test_the_graph_loads(page):
    page.goto("/asset-groups/")
    expect(page.get_by_text("estimation", exact=True).first).to_be_visible()
    page.goto("/locations/sdf_assets.definitions/asset-groups/estimation")
    for name in ("basis_returns", "sdf_fits"):
        expect(page.get_by_text(name, exact=True).first).to_be_attached()


def test_an_asset_shows_its_plots_and_its_automation(page):
    page.goto("/assets/equity_premia?view=overview")
    expect(page.get_by_role("link", name="inbox")).to_be_visible()
    page.get_by_role("button", name="Plots").click()
    expect(page.get_by_text("When graphing values by partition")).to_be_attached()
    expect(page.get_by_text("tvs4_annualized_30d").first).to_be_attached()


def test_a_dropped_file_turns_its_partitions_green(service, page):
    address = f"/assets/equity_premia?view=partitions&partition={NEW_DAY}"
    page.goto(address)
    expect(page.get_by_text("Materialized (543)")).to_be_visible()
    expect(page.get_by_text("Missing (0)")).to_be_visible()
    page.goto("about:blank")  # an open page keeps the server busy
    bad = homes.quotes(BAD_DAY, BAD_DAY).with_columns(pl.col("index_level") * 1.05)
    before = service.n_updates()
    pl.concat([homes.quotes(NEW_DAY, NEW_DAY), bad]).write_csv(service.home / "inbox" / "days.csv")
    wait_for(lambda: service.n_updates() > before)
    # The definitions are reloaded by themselves, as their partitions end with the last chain.
    wait_for(lambda: service.last_partition("quotes") == str(BAD_DAY))
    page.goto(address)
    expect(page.get_by_text("Materialized (547)")).to_be_visible()
    expect(page.get_by_text("martin_annualized_30d").first).to_be_visible()
    for step in STEPS:
        assert str(NEW_DAY) in service.instance.get_materialized_partitions(dg.AssetKey(step.name))
    assert json.loads((service.home / "signal.json").read_text())["trade_date"] == str(NEW_DAY)


def test_the_file_s_bad_day_shows_a_failed_check(service, page):
    page.goto("/assets/implied_rates?view=checks&checkDetail=implied_spot")
    [line] = [line for line in sdfmon(service.home, "status").out.splitlines() if "implied_spot" in line]
    verdict, finding = line.split("(error)")
    assert "failed" in verdict
    expect(page.get_by_text("Failed", exact=True).first).to_be_visible()
    expect(page.get_by_text(finding.strip()).first).to_be_visible()


def test_a_backfill_over_days_and_months_runs_in_order_and_is_not_redone(service, tmp_path, unrecorded):
    expected = homes.copy_home(service.home / "warehouse", tmp_path / "warehouse").parent
    (expected / "sdfmon.toml").write_text(homes.SETTINGS)
    sdfmon(expected, "backfill", "--from", "2024-06-01")
    # Spoil stored results behind the ledger's back, so that only computing them again can mend them.
    with homes.Home(service.home).warehouse.writing() as db:
        for step in STEPS[2:]:
            db.execute(f"DELETE FROM {step.name} WHERE {step.table.dated_by} >= '2024-06-01'")
            db.execute(
                "UPDATE partitions SET digest = 0 WHERE asset = ? AND day >= '2024-06-01'", [step.name]
            )
    earlier = {run.run_id for run in service.instance.get_runs()}

    def days(step):
        last = "2024-07-01" if step.monthly else str(BAD_DAY)
        return {
            "assetKey": {"path": [step.name]},
            "partitions": {"range": {"start": "2024-06-01", "end": last}},
        }

    launched = service.graphql(
        "mutation ($p: LaunchBackfillParams!) { launchPartitionBackfill(backfillParams: $p) "
        "{ ... on LaunchBackfillSuccess { backfillId } ... on PythonError { message } } }",
        p={"partitionsByAssets": [days(step) for step in STEPS]},
    )["launchPartitionBackfill"]
    before = service.n_updates()
    wait_for(lambda: service.instance.get_backfill(launched["backfillId"]).status.name != "REQUESTED", 400)
    assert service.instance.get_backfill(launched["backfillId"]).status.name == "COMPLETED_SUCCESS"
    wait_for(lambda: service.n_updates() > before)  # which publishes
    assert_same_tables(tables(service.home), tables(expected))
    updates = set(service.instance.get_run_ids(dg.RunsFilter(job_name="update"))) - earlier
    logged = [entry.user_message for run in updates for entry in service.instance.all_logs(run)]
    assert logged and not any(line.startswith("Computing") for line in logged)


def test_sigterm_ends_the_service_with_all_its_workers(service):
    family = psutil.Process(service.process.pid).children(recursive=True)
    assert len(family) >= 4
    service.process.terminate()
    assert service.process.wait(60) == 0
    _, alive = psutil.wait_procs(family, timeout=2)
    assert all(process.status() == psutil.STATUS_ZOMBIE for process in alive)
