"""`sdfmon ui` with its daemon, as a user meets it in a browser. The tests run in order."""

import json
import re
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
from tests.homes import LAST, assert_same_tables, sdfmon, tables, wait_for

NEW_DAY, BAD_DAY = date(2024, 7, 1), date(2024, 7, 2)
MONTH, FIRST_REDONE = date(2024, 6, 1), date(2024, 5, 20)  # June's fits read the days of May
PARTITIONS = f"/assets/equity_premia?view=partitions&partition={NEW_DAY}"
expect.set_options(timeout=60_000)


@pytest.fixture(scope="module")
def service(simulated_home, tmp_path_factory):
    with running(homes.copy_home(simulated_home, tmp_path_factory.mktemp("ui") / "déjà vu")) as started:
        yield started


@pytest.fixture(scope="module")
def tab(browser, service):
    """All tests use one tab, so that the browser fetches and compiles the UI's scripts only once."""
    with browser.new_page(base_url=service.url, viewport={"width": 1600, "height": 1000}) as page:
        yield page


@pytest.fixture
def page(tab):
    yield tab
    tab.goto("about:blank")  # or the UI would go on polling the server


def test_it_listens_on_loopback_without_telemetry(service):
    family = psutil.Process(service.process.pid).children(recursive=True)
    addresses = set()
    for child in family:
        with suppress(psutil.NoSuchProcess):
            addresses |= {link.laddr.ip for link in child.net_connections() if link.status == "LISTEN"}
    assert addresses == {"127.0.0.1"}
    assert not service.instance.telemetry_enabled


def test_every_partition_is_green(page):
    page.goto(PARTITIONS)
    expect(page.get_by_text("Materialized (543)")).to_be_visible()
    expect(page.get_by_text("Missing (0)")).to_be_visible()


@pytest.fixture(scope="module")
def backfill(service):
    """The id of a backfill of some days and a month. It takes minutes, so other tests run meanwhile."""

    def period(step):
        return (MONTH, MONTH) if step.monthly else (FIRST_REDONE, LAST)

    # Spoil stored results behind the ledger's back, so that only computing them again can mend them.
    with homes.Home(service.home).warehouse.writing() as db:
        for step in STEPS[2:]:
            first, _ = period(step)
            db.execute(f"DELETE FROM {step.name} WHERE {step.table.dated_by} >= ?", [first])
            db.execute("UPDATE partitions SET digest = 0 WHERE asset = ? AND day >= ?", [step.name, first])

    def partitions(step):
        start, end = map(str, period(step))
        return {"assetKey": {"path": [step.name]}, "partitions": {"range": {"start": start, "end": end}}}

    return service.graphql(
        "mutation ($p: LaunchBackfillParams!) { launchPartitionBackfill(backfillParams: $p) "
        "{ ... on LaunchBackfillSuccess { backfillId } ... on PythonError { message } } }",
        p={"partitionsByAssets": [partitions(step) for step in STEPS]},
    )["launchPartitionBackfill"]["backfillId"]


@pytest.fixture(scope="module")
def update(service, backfill):
    """The run that follows the backfill. It also loads a file that was dropped meanwhile."""
    before = service.n_updates()
    bad = homes.quotes(BAD_DAY, BAD_DAY).with_columns(pl.col("index_level") * 1.05)
    pl.concat([homes.quotes(NEW_DAY, NEW_DAY), bad]).write_csv(service.home / "inbox" / "days.csv")
    wait_for(lambda: service.instance.get_backfill(backfill).status.name != "REQUESTED", 600)
    wait_for(lambda: service.n_updates() > before)
    return service.instance.get_runs(dg.RunsFilter(job_name="update"))[-before - 1]


@pytest.mark.usefixtures("backfill")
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


def test_a_backfill_over_days_and_months_runs_in_order_and_is_not_redone(
    service, backfill, update, simulated_home
):
    assert service.instance.get_backfill(backfill).status.name == "COMPLETED_SUCCESS"
    assert_same_tables(tables(service.home, until=LAST), tables(simulated_home))
    log = "\n".join(entry.user_message for entry in service.instance.all_logs(update.run_id))
    assert min(re.findall(r"^Computing .* from (\S+) to", log, re.MULTILINE)) > str(LAST)


def test_a_dropped_file_turns_its_partitions_green(service, update, page):
    # The definitions are reloaded by themselves, as their partitions end with the last chain.
    wait_for(lambda: service.last_partition("quotes") == str(BAD_DAY))
    page.goto(PARTITIONS)
    expect(page.get_by_text("Materialized (547)")).to_be_visible()
    expect(page.get_by_text("martin_annualized_30d").first).to_be_visible()
    for step in STEPS:
        assert str(NEW_DAY) in service.instance.get_materialized_partitions(dg.AssetKey(step.name))
    assert json.loads((service.home / "signal.json").read_text())["trade_date"] == str(NEW_DAY)


def test_the_file_s_bad_day_shows_a_failed_check(service, update, page):
    page.goto("/assets/implied_rates?view=checks&checkDetail=implied_spot")
    [line] = [line for line in sdfmon(service.home, "status").out.splitlines() if "implied_spot" in line]
    verdict, finding = line.split("(error)")
    assert "failed" in verdict
    expect(page.get_by_text("Failed", exact=True).first).to_be_visible()
    expect(page.get_by_text(finding.strip()).first).to_be_visible()


def test_sigterm_ends_the_service_with_all_its_workers(service):
    family = psutil.Process(service.process.pid).children(recursive=True)
    assert len(family) >= 4
    service.process.terminate()
    assert service.process.wait(60) == 0
    _, alive = psutil.wait_procs(family, timeout=2)
    assert all(process.status() == psutil.STATUS_ZOMBIE for process in alive)
