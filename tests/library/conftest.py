import os
import subprocess
import sys
from datetime import date, timedelta
from pathlib import Path

import polars as pl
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


def with_one_put_mistyped(quotes, day):
    """The put nearest the money, at the first expiry beyond 25 days, has a tenth of its price."""
    puts = quotes.with_row_index().filter(
        pl.col("strike") < pl.col("index_level") * 0.99,
        pl.col("expiry") > day + timedelta(25),
        trade_date=day,
        option_type="P",
    )
    is_mistyped = pl.int_range(pl.len()) == puts.sort("expiry", -pl.col("strike"))["index"][0]
    return quotes.with_columns(pl.col("bid", "ask", "mid") * pl.when(is_mistyped).then(0.1).otherwise(1))


@pytest.fixture(scope="session")
def home(market, settings, tmp_path_factory):
    """A home that `sdfmon run` has filled. The closes go on for two months after the chains."""
    folder = tmp_path_factory.mktemp("home")
    with_one_put_mistyped(market.quotes(), date(2014, 6, 2)).write_parquet(folder / "quotes.parquet")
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
