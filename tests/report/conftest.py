import shutil
from datetime import date

import polars as pl
import pytest

from sdf_assets.home import Home
from sdf_assets.pipeline.staleness import Plan
from sdf_assets.pipeline.steps import STEPS, stages
from sdf_assets.pipeline.tasks import prepare
from sdf_assets.report.study import Design, run_study
from sdf_assets.tables.declaration import Period
from sdf_assets.tables.index_levels import IndexLevel
from sdf_assets.tables.quotes import Chain, Quote, chains_of
from sdf_core.method import Method
from sdf_core.simulation.market import simulate


@pytest.fixture
def home(tmp_path):
    return Home(tmp_path / "home")


@pytest.fixture
def db(home, blank_home):
    """An empty warehouse, open for writing."""
    shutil.copytree(blank_home / "warehouse", home.warehouse.folder)
    with home.warehouse.writing() as db:
        db.set_property("method", Method().model_dump_json())
        yield db


@pytest.fixture(scope="session")
def method():
    estimation = {"horizons": [30, 90], "orders": [2, 4], "daily": False}
    return Method(market={"simulated": True}, estimation=estimation)


@pytest.fixture(scope="session")
def history(method, tmp_path_factory):
    """Seven simulated years, which is enough for stable fits. Each step runs once, without Dagster."""
    home, first, last = Home(tmp_path_factory.mktemp("history")), date(2013, 1, 2), date(2019, 12, 31)
    market, source = simulate(first, last, seed=1, quotes_per_day=150), pl.lit("simulated")
    quotes = market.quotes().with_columns(source_file=source)
    with home.warehouse.writing() as db:
        db.set_property("method", method.model_dump_json())
        db.insert(Quote, quotes)
        db.insert(Chain, chains_of(quotes))
        db.insert(IndexLevel, market.closes.with_columns(source_file=source))
        for stage in stages(step for step in STEPS if step.inputs):
            task = prepare(stage, db, Period(first.replace(day=1), last), Plan(db, method).coverage)
            for step, rows in zip(stage, task(), strict=True):
                db.insert(step.table, rows)
    return home


@pytest.fixture
def stored(history):
    with history.warehouse.reading(bulk=True) as db:
        yield db


@pytest.fixture(scope="session")
def study(history, method):
    with history.warehouse.reading() as db:
        return run_study(db, method, Design())
