"""Surfaces go through the same tables as chains, and never share a day with one."""

import json
from datetime import date

import numpy as np
import polars as pl
import pytest
from pytest import approx

import sdfmon
from sdf_assets.home import Home
from sdf_assets.pipeline.loading import arrivals, loader
from sdf_core.market.calendar import Market, trading_calendar
from tests import homes
from tests.ingest.surfaces.test_surface_files import DAY, STDOPD, TIDY, VSURFD, ZEROCD
from tests.ingest.writers import save
from tests.market.chains import black_price, black_slice

CHAIN = black_slice(28, day=DAY).with_columns(pl.col("strike", "mid") * 5).drop("bid", "ask", "saved_late")


@pytest.fixture
def warehouse(tmp_path):
    home = Home(tmp_path / "home")
    with home.warehouse.writing() as db:

        def load(content, name, **how):
            path = tmp_path / name if content is None else save(tmp_path, content, name)
            return loader.load(
                db, home, arrivals.Arrival(path, home.settings.input, **how), set(), lambda _: None
            )

        yield load, lambda: db.rows("SELECT n_quotes, from_surface, source_files FROM chains")[0]


def test_a_later_surface_replaces_a_surface_but_gives_way_to_a_chain(warehouse):
    load, stored_day = warehouse
    assert load(TIDY, "first.csv").message.startswith("A volatility surface of 2024-03-01")
    load(TIDY.with_columns(pl.col("strike") + 1), "second.csv")
    assert stored_day()[:2] == (30, True) and "first.csv" not in stored_day()[2]
    load(CHAIN, "chain.csv")
    load(TIDY, "third.csv")
    assert stored_day()[:2] == (len(CHAIN), False)
    load(TIDY, "fourth.csv", named=True, replace=True)
    assert stored_day()[:2] == (30, True)


def test_a_surface_that_came_before_its_rates_is_tried_again(warehouse):
    load, stored_day = warehouse
    load(STDOPD, "stdopd.csv")
    assert [load(VSURFD, "vsurfd.csv").status, load(None, "vsurfd.csv").status] == ["refused", "unchanged"]
    assert load(ZEROCD, "zerocd.csv").message == "Forwards or rates."
    assert load(None, "vsurfd.csv").status == "loaded"
    assert stored_day()[:2] == (30, True)


def test_flat_surfaces_give_the_lognormal_bound_and_settle_on_the_last_close_before_a_weekend():
    days = trading_calendar(Market()).sessions_between(date(2024, 1, 19), date(2024, 3, 1))
    levels = pl.DataFrame({"trade_date": days, "index_level": 5000.0 + 10 * np.arange(len(days))})
    points = pl.DataFrame({"days": 30, "moneyness": np.linspace(0.9, 1.1, 11), "implied_volatility": 0.2})
    surfaces = levels.join(points, how="cross").with_columns(rate=0.05, dividend_yield=0.02)
    with pytest.warns(UserWarning, match="volatility surface"):
        found = sdfmon.analyze(surfaces, settings={"estimation": {"horizons": [30]}})

    years = 30 / 365
    martin = found.equity_premia.filter(signal="martin")["premium"].to_list()
    assert martin == approx([np.expm1(0.04 * years) * np.exp(0.05 * years)] * len(days), rel=1e-3)
    bought = found.basis_returns.row(by_predicate=pl.col("reference_date") == days[0], named=True)
    friday = levels.filter(trade_date=date(2024, 2, 16))["index_level"].item()
    assert (bought["expiry"], bought["status"]) == (date(2024, 2, 18), "ok")  # a Sunday
    assert bought["forward"] == approx(friday / 5000 * np.exp(0.02 * years))
    forward, deviation = 5000 * np.exp(0.03 * years), 0.2 * np.sqrt(years)
    strike = forward * np.exp(0.2 * deviation)  # It lies between two points of the surface.
    price = np.exp(-0.05 * years) * black_price(forward, strike, deviation, True)
    assert bought["call_near"] == approx((friday - strike) / price, rel=1e-4)
    assert "from a volatility surface" in found.summary()


def test_a_run_labels_the_signal_and_names_a_mistyped_volatility(tmp_path):
    typo = pl.when(days=91, strike=4750).then(2.0).otherwise(1)
    path = save(tmp_path, TIDY.with_columns(pl.col("implied_volatility") * typo))
    homes.sdfmon(tmp_path / "home", "run", path)
    signal = json.loads(Home(tmp_path / "home").signal_file.read_text())
    assert any(row["headline"] for row in signal["premia"])
    assert "from a volatility surface" in signal["notes"][0]
    assert signal["notes"][1].startswith("Rejected as an outlier: the 4750 put of 2024-05-31")
