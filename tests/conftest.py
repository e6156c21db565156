import gc
import os
import re
import shutil
from collections import defaultdict
from pathlib import Path

import pytest
from filelock import FileLock
from hypothesis import settings

from tests.threads import THREAD_VARIABLES

settings.register_profile("seeded", derandomize=True, max_examples=25, deadline=None, database=None)
settings.load_profile("seeded")

TESTS = Path(__file__).parent
MARKET_DATA = Path(os.environ.get("MARKET_DATA", TESTS.parents[1] / "shared" / "market"))
SERVER_FIXTURES = {"browser", "service", "sftp"}  # their tests get the mark `server`

# Each worker of pytest-xdist has one core, on which more threads would only spin.
# The home of tests/library is computed with all threads, and must have the same digits.
os.environ.update(dict.fromkeys(THREAD_VARIABLES, "1"))

# The files of each of these folders share costly fixtures, so one worker runs them all.
WHOLE_FOLDERS = ("compare", "distributions", "estimation", "library", "report")
# The order in which the workers take the files. The rest are short, and fill the gaps at the end.
FIRST = (
    "defs/test_ui.py",  # the longest; it builds `simulated_home`, and so compiles numba's loops for all
    "defs/test_several_markets.py",  # this and the next two need neither of those meanwhile
    "ingest/",
    "feeds/",
    "report/",
    "compare/",
    "library/",
    "pipeline/",
    "estimation/",
    "defs/",
    "test_",
    "releases/",
)


@pytest.hookimpl(tryfirst=True)  # before pytest reads the marks
def pytest_collection_modifyitems(items):
    def path_of(item):
        return item.path.relative_to(TESTS).as_posix()

    def place(item):
        return next((n for n, start in enumerate(FIRST) if path_of(item).startswith(start)), len(FIRST))

    items.sort(key=place)
    for item in items:
        folder = path_of(item).partition("/")[0]
        item.add_marker(pytest.mark.xdist_group(folder if folder in WHOLE_FOLDERS else path_of(item)))
        if SERVER_FIXTURES.intersection(item.fixturenames):
            item.add_marker(pytest.mark.server)


def pytest_configure():
    gc.set_threshold(50_000, 20)  # as the command does: the libraries make millions of lasting objects


def pytest_collection_finish():
    gc.freeze()


def pytest_terminal_summary(terminalreporter):
    """Name the tests that did not run, under what each was lacking, such as real data or a server."""
    tests_by_reason = defaultdict(list)
    for report in terminalreporter.stats.get("skipped", []):
        test = re.split(r"[\[@]", report.nodeid)[0]  # without its parameters and its group
        tests_by_reason[report.longrepr[2].removeprefix("Skipped: ")].append(test)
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
    """Eighteen simulated months, loaded at once, with fits and scores. Do not change it: use `home_copy`.

    It is built once, and each worker gets a copy. Even a reader makes SQLite's log files come and go,
    which would break another worker's copying of the same folder.
    """
    from tests import homes

    base = tmp_path_factory.getbasetemp()
    shared = base.parent if "PYTEST_XDIST_WORKER" in os.environ else base
    original = shared / "original_home"
    with FileLock(shared / "original_home.lock"):
        if not original.exists():
            draft = homes.new_home(tmp_path_factory.mktemp("draft"))
            homes.deliver(draft, "history")
            homes.sdfmon(draft, "run")
            draft.rename(original)
    return homes.copy_home(original, base / "simulated_home")


@pytest.fixture
def home_copy(simulated_home, tmp_path):
    from tests import homes

    return homes.copy_home(simulated_home, tmp_path / "a home, déjà vu's")


@pytest.fixture(scope="session")
def blank_home(tmp_path_factory):
    """An empty warehouse and an empty Dagster history, which are quicker to copy than to create."""
    from sdf_assets.home import Home
    from tests import homes

    folder = homes.new_home(tmp_path_factory.mktemp("blank"))
    with Home(folder).warehouse.writing(), homes.instance(folder):
        return folder


@pytest.fixture
def unrecorded(monkeypatch):
    """Updates list no partitions in Dagster, which saves up to half of their time. See tests/defs."""
    monkeypatch.setattr("sdf_assets.defs.recording.Records._materializations", lambda *_: iter(()))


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
        flags = [
            "--disable-background-networking",
            "--disable-component-update",
            "--disable-gpu",
            "--no-proxy-server",
            "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",  # so no page can reach another host
        ]
        with playwright.chromium.launch(executable_path=chromium or "chromium", args=flags) as launched:
            yield launched
