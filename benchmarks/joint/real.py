"""The joint SDF and the forecast distributions on real options: the S&P 500 panel and Taiwan.

    python -m benchmarks.joint.real FOLDER

FOLDER holds spx_2003_2015.parquet, spx_close_yahoo.csv, txo_2014_2018.parquet, taiex_close.csv and, under
published/, minneapolis_fed.csv and cboe_skew.csv.
"""

import argparse
import math
from datetime import date
from itertools import product
from pathlib import Path

import polars as pl

import sdfmon
from benchmarks.joint import by_horizon, print_table
from sdf_core.distributions.changes import premium_change
from sdf_core.distributions.statistics import Distributions
from sdf_core.market.arrays import float_column
from sdf_core.market.horizon_densities import Densities
from sdf_core.market.presets import PRESETS
from sdf_core.signals.catalog import signals_of
from sdf_core.signals.signal import Fits

FIRST_HALF = date(2009, 12, 18), date(2015, 12, 17)
ONLY_SHOWN_FITS = {"orders": [4], "daily": False}
FORECAST = ["trade_date", "horizon_days"]


def r2_against_martin(
    tables: sdfmon.Analysis, signals: list[str], first: date = date.min, last: date = date.max
) -> pl.DataFrame:
    """R²_OS in percent, of the forecasts made from `first` to `last`. Unstable ones count too."""
    premia = tables.equity_premia.filter(pl.col("trade_date").is_between(first, last)).drop_nulls("premium")
    pairs = (
        premia.filter(pl.col("signal").is_in(signals))
        .join(premia.filter(signal="martin").select(*FORECAST, martin="premium"), on=FORECAST)
        .join(tables.realized_returns.drop_nulls("excess_return"), on=FORECAST)
    )
    ours, martins = (((pl.col("excess_return") - pl.col(name)) ** 2).sum() for name in ("premium", "martin"))
    return by_horizon(pairs.group_by("signal", "horizon_days").agg(r2=100 * (1 - ours / martins)), "r2")


def against_minneapolis_fed(tables: sdfmon.Analysis, folder: Path) -> pl.DataFrame:
    """The risk-neutral distribution beside the Fed's. Gaps are in points, ours less theirs.

    The Fed's figures are all of the log return, so its "20% fall" is a fall of 18.1%. Its odds are compared
    both with the stored odds of a 20% move, and with ours at its own thresholds.
    """
    published = pl.read_csv(folder / "published" / "minneapolis_fed.csv", try_parse_dates=True)
    ours = tables.return_distributions.filter(signal="risk_neutral").select(
        "horizon_days",
        "p_down_20",
        "p_up_20",
        date="trade_date",
        sd=pl.col("volatility") * (pl.col("horizon_days") / 365).sqrt(),
        **{f"p{percent}": pl.col(f"q{percent}").log1p() for percent in (10, 50, 90)},
    )
    keys = ["date", "horizon_days"]
    densities = tables.densities.filter(pl.col("trade_date").is_in(published["date"].implode()))
    q = Densities.of(densities)
    odds = Distributions(q.masses, q.masses.cumsum(axis=1), q.scale).probability_below
    at_their_thresholds = densities.select("horizon_days", date="trade_date").with_columns(
        float_column("p_log_down_20", odds(math.expm1(-0.2))),
        float_column("p_log_up_20", 1 - odds(math.expm1(0.2))),
    )
    ours = ours.join(at_their_thresholds, on=keys)
    published = published.with_columns(p_log_down_20="p_down_20", p_log_up_20="p_up_20")
    both = ours.unpivot(index=keys, value_name="ours").join(
        published.unpivot(index=keys, value_name="theirs"), on=[*keys, "variable"]
    )
    return _agreement(both.with_columns(pl.col("ours", "theirs") * 100), ["variable", "horizon_days"])


def against_skew(tables: sdfmon.Analysis, folder: Path) -> pl.DataFrame:
    """100 − 10 × the 30-day skewness beside Cboe's SKEW, which has that definition."""
    published = pl.read_csv(folder / "published" / "cboe_skew.csv", try_parse_dates=True)
    both = (
        tables.return_distributions.filter(signal="risk_neutral", horizon_days=30)
        .join(published, left_on="trade_date", right_on="date")
        .select("horizon_days", ours=100 - 10 * pl.col("skewness"), theirs="skew")
    )
    return _agreement(both, ["horizon_days"])


def _agreement(both: pl.DataFrame, keys: list[str]) -> pl.DataFrame:
    gap = pl.col("ours") - pl.col("theirs")
    figures = {
        "days": pl.len(),
        "correlation": pl.corr("ours", "theirs"),
        "median_absolute_gap": gap.abs().median(),
        "median_gap": gap.median(),
    }
    return both.drop_nulls().group_by(keys).agg(**figures).sort(keys)


def unexplained_changes(tables: sdfmon.Analysis, signals: list[str], horizons: list[int]) -> pl.DataFrame:
    """The median size of a month's change in the premium, and of its part `other`, in points a year.

    It takes the changes from one month's first trade date to the next's, from 2010 on, where both are ok.
    """
    day = pl.col("trade_date")
    premia = tables.equity_premia.filter(day.dt.year() >= 2010, day == day.min().over(day.dt.month_start()))
    fits, rows = Fits(tables.sdf_fits, tables.joint_fits), []
    for name, horizon in product(signals, horizons):
        good = pl.when(status="ok").then("annualized")
        series = premia.filter(signal=name, horizon_days=horizon).select(*FORECAST, good)
        days = tables.densities.join(series, on=FORECAST).sort("trade_date")
        signal = signals_of(tables._method)[name]
        found = (premium_change(signal, days[k : k + 2], fits, tables._method) for k in range(len(days) - 1))
        rows += [(name, horizon, abs(each.total), abs(each.other)) for each in found if each]
    sizes = pl.DataFrame(rows, ["signal", "horizon_days", "total", "other"], orient="row")
    by_series = sizes.group_by("signal", "horizon_days", maintain_order=True)
    return by_series.agg(pl.median("total") * 100, pl.median("other") * 100, months=pl.len())


def print_distribution_scores(name: str, tables: sdfmon.Analysis) -> None:
    last = tables.distribution_scores.filter(pl.col("as_of") == pl.max("as_of"))
    for score in ("n_obs", "log_score_gain", "brier_skill_down_10", "coverage_90"):
        print_table(f"{name}: {score}", by_horizon(last, score), 3)
    fits = tables.joint_fits.select("fit_date", "n_obs", "theta0", "se0", "theta1", "se1")
    print_table(f"{name}: the first and the last joint fit", fits[[0, -1]], 3)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    if not (folder / "published").is_dir():
        parser.error(f"{folder} has no folder published/")

    settings = {"estimation": ONLY_SHOWN_FITS}
    panel = sdfmon.analyze(
        folder / "spx_2003_2015.parquet", folder / "spx_close_yahoo.csv", settings=settings
    )
    first_half = r2_against_martin(panel, ["tvs_joint", "tvs4", "cyl"], *FIRST_HALF)
    print_table("Panel, the paper's first half: R²_OS against Martin's bound, %", first_half, 1)
    print_table("Whole panel: the same", r2_against_martin(panel, ["tvs_joint", "cyl"]), 1)
    print_distribution_scores("Panel", panel)
    changes = unexplained_changes(panel, ["tvs_joint", "cyl", "tvs4", "tvs4_published"], [30, 180])
    print_table("Panel: a month's change in the premium, and the part of it that is left over", changes, 2)
    print_table("Against the Minneapolis Fed", against_minneapolis_fed(panel, folder), 2)
    print_table("Against Cboe's SKEW", against_skew(panel, folder), 2)

    taiwan = sdfmon.analyze(
        folder / "txo_2014_2018.parquet",
        folder / "taiex_close.csv",
        settings={  # as `sdfmon init --market TXO` writes them
            "market": PRESETS["TXO"].market,
            "estimation": {**ONLY_SHOWN_FITS, "prefer_closes": True},
            "health": {"max_spot_gap": 0.06},
        },
    )
    print_table("Taiwan: R²_OS against Martin's bound, %", r2_against_martin(taiwan, ["tvs_joint", "cyl"]), 1)
    print_distribution_scores("Taiwan", taiwan)


if __name__ == "__main__":
    main()
