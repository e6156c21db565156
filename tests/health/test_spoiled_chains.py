"""Faults in the file itself, followed through `sdfmon run`."""

from datetime import date

import polars as pl

from sdf_assets.cli.running import run
from sdf_assets.home import Home
from sdf_core.simulation.market import simulate
from tests.health.judging import failing_days

FIRST, LAST = date(2024, 4, 1), date(2024, 5, 10)
DAYS = (pl.col("expiry") - pl.col("trade_date")).dt.total_days()
TIME_VALUE = pl.col("bid").min().over("expiry", "settlement", "strike")  # the cheaper of call and put


def scaled(chain, factor):
    return chain.with_columns(pl.col("bid", "ask") * factor)


def test_each_spoiled_day_fails_its_check_and_no_sound_day_fails_any(tmp_path, unrecorded):
    market = simulate(FIRST, LAST, seed=3, quotes_per_day=600)
    spoilers = {
        (date(2024, 4, 15), "quote_counts"): lambda chain: chain.filter(pl.int_range(pl.len()) % 6 < 2),
        (date(2024, 4, 18), "rejected_share"): lambda chain: chain.with_columns(
            bid=pl.when(pl.int_range(pl.len()) % 6 < 2).then(0.0).otherwise("bid")
        ),
        (date(2024, 4, 23), "implied_spot"): lambda chain: chain.with_columns(pl.col("index_level") * 1.02),
        (date(2024, 4, 26), "plausible_rates"): lambda chain: scaled(chain, (-0.2 * DAYS / 365).exp()),
        (date(2024, 5, 1), "horizons_covered"): lambda chain: chain.filter(DAYS < 230),
        (LAST, "signal_jump"): lambda chain: chain.with_columns(pl.col("bid", "ask") + 3 * TIME_VALUE),
    }
    chains = market.quotes().drop("mid", "saved_late").partition_by("trade_date", as_dict=True)
    for (day, _), spoil in spoilers.items():
        chains[day,] = spoil(chains[day,])
    pl.concat(chains.values()).write_parquet(tmp_path / "chains.parquet")
    (tmp_path / "sdfmon.toml").write_text("[service]\nreport = false\n")

    home = Home(tmp_path)
    assert run(tmp_path / "chains.parquet", home=home) == 0
    with home.warehouse.reading() as db:
        failures = failing_days(db, home.settings.method, home.settings.health, FIRST, LAST)
    # Quadrupled prices also trip the guard at long horizons.
    assert {(day, check.name) for day, check, _ in failures} == {*spoilers, (LAST, "stable_premium")}
