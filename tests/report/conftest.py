import shutil

import pytest

from sdf_assets.home import Home
from sdf_assets.report.study import Design, run_study
from sdf_core.method import Method


@pytest.fixture
def home(tmp_path):
    return Home(tmp_path / "home")


@pytest.fixture
def db(home):
    """An empty warehouse, open for writing."""
    with home.warehouse.writing() as db:
        db.set_property("method", Method().model_dump_json())
        yield db


@pytest.fixture(scope="session")
def history(simulated_home, tmp_path_factory):
    """A copy of the simulated home's warehouse, beside which the report may keep its cache."""
    home = Home(tmp_path_factory.mktemp("history"))
    shutil.copytree(
        simulated_home.warehouse.folder, home.warehouse.folder, ignore=shutil.ignore_patterns("cache")
    )
    return home


@pytest.fixture
def stored(history):
    with history.warehouse.reading(bulk=True) as db:
        yield db


@pytest.fixture(scope="session")
def method(history):
    with history.warehouse.reading() as db:
        return Method.model_validate_json(db.property("method"))


@pytest.fixture(scope="session")
def study(history, method):
    with history.warehouse.reading() as db:
        return run_study(db, method, Design())
