"""Compare the product with published series on real S&P 500 options.

    python -m benchmarks.validation FOLDER [--home HOME]

FOLDER holds spx_2003_2015.parquet, spx_close_yahoo.csv and, under published/, vix.csv,
martin_bound_annualized.csv and box_rates_percent.csv. The panel goes through `sdfmon run`.
"""

import argparse
import subprocess
import sys
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl

import sdfmon
from sdf_core.method import Method
from sdf_core.scoring.evaluation import period_scores
from sdf_core.scoring.forecasts import scored_forecasts

FIRST_HALF = date(2009, 12, 18), date(2015, 12, 17)


def run_panel(folder: Path, home: Path) -> None:
    files = [folder / "spx_2003_2015.parquet", folder / "spx_close_yahoo.csv"]
    command = [Path(sys.executable).with_name("sdfmon"), "--home", home, "run", *files]
    subprocess.run(command, check=True, stdout=sys.stderr)


def agreement(tables: sdfmon.Warehouse, folder: Path) -> pl.DataFrame:
    """Correlation and median absolute gap, on the days with a slice on both sides of the horizon."""
    terms = tables.term_structures.filter(~pl.col("extrapolated"))
    martin = tables.equity_premia.filter(~pl.col("extrapolated"), signal="martin")
    ours = {
        "vix": (terms, 100 * pl.col("variance").sqrt()),
        "martin_bound_annualized": (martin, pl.col("annualized")),
        "box_rates_percent": (terms, 100 * pl.col("rate")),
    }
    series = [
        ("vix", "vix", 30),
        *(("martin_bound_annualized", f"d{days}", days) for days in (30, 60, 90, 180, 360)),
        ("box_rates_percent", "box_6m", 180),
        ("box_rates_percent", "box_12m", 360),
    ]
    rows = []
    for file, column, horizon in series:
        frame, value = ours[file]
        published = pl.read_csv(folder / "published" / f"{file}.csv", try_parse_dates=True)
        both = frame.filter(horizon_days=horizon).join(published, left_on="trade_date", right_on="date")
        both = both.select(ours=value, theirs=column).drop_nulls()
        gap = (pl.col("ours") - pl.col("theirs")).abs()
        relative = file == "martin_bound_annualized"
        rows.append(
            both.select(
                series=pl.lit(file),
                horizon_days=horizon,
                days=pl.len(),
                correlation=pl.corr("ours", "theirs"),
                median_gap=(100 * gap / pl.col("theirs") if relative else gap).median(),
                unit=pl.lit("% of the value" if relative else "points"),
            )
        )
    return pl.concat(rows)


def first_half_r2(tables: sdfmon.Warehouse) -> pl.DataFrame:
    """R²_OS in percent against Martin's bound, over the paper's first half."""
    method = Method()
    first_fit = tables.sdf_fits["fit_date"].min()
    scored = scored_forecasts(tables.equity_premia, tables.realized_returns, first_fit, method)
    scores = period_scores(scored, *FIRST_HALF, method).filter(
        pl.col("signal").is_in(["cyl", "tvs4", "tvs4_daily", "cvs4"]), benchmark="martin"
    )
    percent = scores.sort("horizon_days", "signal").with_columns(pl.col("r2_os") * 100)
    return percent.pivot("horizon_days", index="signal", values="r2_os")


def guard(tables: sdfmon.Warehouse) -> pl.DataFrame:
    computed = tables.equity_premia.filter(signal="tvs4").drop_nulls("premium")
    is_ok = pl.col("status") == "ok"
    by_horizon = computed.group_by("horizon_days").agg(
        days=pl.len(),
        percent_ok=100 * is_ok.mean(),
        lowest=100 * pl.col("annualized").min(),
        lowest_ok=100 * pl.col("annualized").filter(is_ok).min(),
    )
    return by_horizon.sort("horizon_days")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--home", type=Path, help="keep the warehouse here, or use the one that is there")
    arguments = parser.parse_args()
    if not (arguments.folder / "published").is_dir():
        parser.error(f"{arguments.folder} has no folder published/")
    with TemporaryDirectory() as scratch:
        home = arguments.home or Path(scratch)
        run_panel(arguments.folder, home)
        tables = sdfmon.open_warehouse(home)
        look = {"tbl_formatting": "ASCII_MARKDOWN", "tbl_hide_column_data_types": True, "tbl_rows": -1}
        with pl.Config(**look, tbl_hide_dataframe_shape=True, tbl_width_chars=200, float_precision=4):
            print("Against published series\n", agreement(tables, arguments.folder), sep="\n")
            print(f"\n{first_half_r2.__doc__}\n", first_half_r2(tables), sep="\n")
            print("\nThe guard on tvs4, in percent a year\n", guard(tables), sep="\n")


if __name__ == "__main__":
    main()
