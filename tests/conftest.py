import os
import shutil
from collections import defaultdict
from pathlib import Path

import pytest
from filelock import FileLock
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, max_examples=25, deadline=None, database=None)
settings.load_profile("seeded")

MARKET_DATA = Path(os.environ.get("MARKET_DATA", Path(__file__).parents[2] / "shared" / "market"))

# These start servers or kill processes, and take minutes. Begun last, they would leave a core idle.
SLOWEST_FILES = ("test_ui.py", "test_faults.py", "test_several_markets.py", "test_cluster.py")


def pytest_collection_modifyitems(items):
    items.sort(key=lambda item: item.path.name not in SLOWEST_FILES)


def pytest_terminal_summary(terminalreporter):
    """Name the tests that did not run, under what each was lacking, such as real data or a server."""
    tests_by_reason = defaultdict(list)
    for report in terminalreporter.stats.get("skipped", []):
        tests_by_reason[report.longrepr[2].removeprefix("Skipped: ")].append(report.nodeid.partition("[")[0])
    terminalreporter.section("skipped tests" if tests_by_reason else "no test was skipped")
    for reason, tests in sorted(tests_by_reason.items()):
        terminalreporter.line(f"{len(tests)} skipped, because {reason}")
        for test in sorted(set(tests)):
            terminalreporter.line(f"    {test}")


@pytest.fixture(scope="session")
def market_data():
    """The folder of real market data, which is licensed and so not part of the project."""
    if not (MARKET_DATA / "spx_2003_2015.parquet").exists():
        pytest.skip("real market data is absent: set MARKET_DATA to its folder")
    return MARKET_DATA


@pytest.fixture(scope="session")
def simulated_home(tmp_path_factory):
    """Eighteen simulated months, loaded at once, with fits and scores. Do not change it: use `home_copy`."""
    from tests import homes

    base = tmp_path_factory.getbasetemp()
    shared = base.parent if "PYTEST_XDIST_WORKER" in os.environ else base
    home = shared / "simulated_home"
    with FileLock(shared / "simulated_home.lock"):
        if not home.exists():
            draft = homes.new_home(tmp_path_factory.mktemp("draft"))
            homes.deliver(draft, "history")
            homes.sdfmon(draft, "run")
            draft.rename(home)
    return home


@pytest.fixture
def home_copy(simulated_home, tmp_path):
    from tests import homes

    return homes.copy_home(simulated_home, tmp_path / "a home, déjà vu's")


@pytest.fixture
def always_compiled(monkeypatch):
    """Compute a few days as a backfill does, so that tables can be compared to the last bit."""
    from sdf_core.fast import compiling

    # A joint fit chooses by its number of observations, which is the same in a backfill.
    usual = compiling.MOST_PLAIN_DAYS
    monkeypatch.setattr("sdf_core.joint.fit.worth_compiling", lambda count: count > usual)
    monkeypatch.setattr(compiling, "MOST_PLAIN_DAYS", -1)


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if chromium is None and os.environ.get("CI") != "true":
        pytest.skip("chromium is not on PATH")
    with sync_playwright() as playwright:
        quiet = ["--disable-background-networking", "--disable-component-update", "--disable-gpu"]
        with playwright.chromium.launch(executable_path=chromium or "chromium", args=quiet) as launched:
            yield launched
