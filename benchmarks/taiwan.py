"""Run five years of Taiwan's index options through the commands that a user would, and judge the results.

    python -m benchmarks.taiwan FOLDER [--home HOME]

FOLDER holds txo_2014_2018.parquet and taiex_close.csv.
"""

import argparse
import os
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl

import sdfmon

HISTORY_MONTHS = 36  # the default of 60 would leave no day of this panel to forecast
SIGNALS = ["cyl", "tvs4", "tvs4_daily", "tvs_joint"]


def run_panel(folder: Path, home: Path) -> None:
    command = [Path(sys.executable).with_name("sdfmon"), "--home", home]
    environment = os.environ | {"SDFMON_ESTIMATION__MIN_HISTORY_MONTHS": str(HISTORY_MONTHS)}
    files = [folder / "txo_2014_2018.parquet", folder / "taiex_close.csv"]
    for arguments in (["init", "--market", "TXO"], ["run", *files]):
        subprocess.run([*command, *arguments], check=True, stdout=sys.stderr, env=environment)


def loaded(tables: sdfmon.Warehouse) -> pl.DataFrame:
    is_saturday = pl.col("trade_date").dt.weekday() == 6
    return tables.chains.select(
        days=pl.len(),
        quotes=pl.col("n_quotes").sum(),
        saturdays=is_saturday.sum(),
        saturday_quotes=pl.col("n_quotes").filter(is_saturday).sum(),
        suspect_days=tables.day_reviews.filter(status="suspect").height,
    )


def spot_gaps(tables: sdfmon.Warehouse) -> pl.DataFrame:
    """The implied spot against the close, in percent, by calendar month."""
    gap = 100 * (pl.col("spot") / pl.col("close") - 1)
    by_month = tables.day_reviews.group_by(month=pl.col("trade_date").dt.month())
    return by_month.agg(days=gap.count(), median=gap.median(), largest=gap.abs().max()).sort("month")


def against_the_index(tables: sdfmon.Warehouse, folder: Path) -> pl.DataFrame:
    """The implied volatility beside the index's later volatility, on days with a slice on both sides."""
    closes = pl.read_csv(folder / "taiex_close.csv", try_parse_dates=True)
    squares = closes.select(
        trade_date="Date", total=(pl.col("Close").log().diff() ** 2).cum_sum()
    ).drop_nulls()
    terms = tables.term_structures.filter(~pl.col("extrapolated")).drop_nulls("variance")
    terms = terms.with_columns(end=pl.col("trade_date") + pl.duration(days="horizon_days"))
    terms = terms.sort("trade_date").join_asof(squares, on="trade_date").sort("end")
    terms = terms.join_asof(squares, left_on="end", right_on="trade_date", suffix="_end")
    implied = 100 * pl.col("variance").sqrt()
    realized = 100 * ((pl.col("total_end") - pl.col("total")) * 365 / pl.col("horizon_days")).sqrt()
    by_horizon = terms.group_by("horizon_days").agg(
        days=pl.len(),
        implied=implied.median(),
        realized=realized.median(),
        correlation=pl.corr(implied, realized),
        rate=100 * pl.col("rate").median(),
    )
    return by_horizon.sort("horizon_days")


def accuracy(tables: sdfmon.Warehouse) -> pl.DataFrame:
    """R²_OS in percent against Martin's bound, over all forecasts that have been scored."""
    scores = tables.forecast_scores.filter(pl.col("signal").is_in(SIGNALS), benchmark="martin")
    last = scores.sort("as_of").group_by("horizon_days", "signal").last().sort("horizon_days", "signal")
    return last.select("horizon_days", "signal", "n_obs", r2_os=100 * pl.col("r2_os"))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--home", type=Path, help="keep the warehouse here, or use the one that is there")
    arguments = parser.parse_args()
    with TemporaryDirectory() as scratch:
        home = arguments.home or Path(scratch)
        run_panel(arguments.folder, home)
        tables = sdfmon.open_warehouse(home)
        with pl.Config(tbl_formatting="ASCII_MARKDOWN", tbl_rows=-1, float_precision=2):
            print("What was loaded\n", loaded(tables), sep="\n")
            print(f"\n{spot_gaps.__doc__}\n", spot_gaps(tables), sep="\n")
            print(f"\n{against_the_index.__doc__}\n", against_the_index(tables, arguments.folder), sep="\n")
            print(f"\n{accuracy.__doc__}\n", accuracy(tables), sep="\n")


if __name__ == "__main__":
    main()
