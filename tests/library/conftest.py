import os
import subprocess
import sys
from pathlib import Path

import pytest

import sdfmon
from tests.threads import THREAD_VARIABLES


@pytest.fixture(scope="session")
def settings():
    """Few signals and an early first fit, so that three years exercise every table."""
    return {"estimation": {"horizons": [30, 90], "orders": [2, 4], "min_history_months": 32}}


@pytest.fixture(scope="session")
def market():
    return sdfmon.simulate("2012-01-01", "2014-12-31", seed=1, quotes_per_day=240)


@pytest.fixture(scope="session")
def analysis(market, settings):
    return sdfmon.analyze(market, settings=settings)


@pytest.fixture(scope="session")
def chain(market):
    """One day's quotes, with only the columns that a user must have."""
    quotes = market.quotes("2014-06-02", "2014-06-02")
    return quotes.select("trade_date", "expiry", "option_type", "strike", "bid", "ask")


@pytest.fixture(scope="session")
def home(market, settings, tmp_path_factory):
    """A home that `sdfmon run` has filled. The closes go on for two months after the chains."""
    folder = tmp_path_factory.mktemp("home")
    market.quotes().write_parquet(folder / "quotes.parquet")
    sdfmon.simulate("2012-01-01", "2015-02-28", seed=1).closes.write_csv(folder / "closes.csv")
    lines = [f"estimation.{name} = {value}" for name, value in settings["estimation"].items()]
    (folder / "sdfmon.toml").write_text(
        "\n".join([*lines, "market.simulated = true", "service.report = false"])
    )
    command = [
        Path(sys.executable).with_name("sdfmon"),
        "--home",
        folder,
        "run",
        "quotes.parquet",
        "closes.csv",
    ]
    all_threads = {name: value for name, value in os.environ.items() if name not in THREAD_VARIABLES}
    subprocess.run(command, cwd=folder, env=all_threads, check=True)
    return folder
