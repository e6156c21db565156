"""How far one mistyped price moves the premia of real chains, with and without the outlier screen.

    python -m benchmarks.slips FOLDER

FOLDER holds the thin panel, spx_2003_2015.parquet, and three whole chains under vendor/. A slip multiplies or
divides the price of one random quote by ten. Days are computed apart, so each day carries one slip.
"""

import argparse
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl

from sdf_assets.ingest.reader import read_source
from sdf_core.columns import INDEX_SCHEMA, QUOTE_KEY, QUOTE_SCHEMA
from sdf_core.market.arrays import Floats, floats
from sdf_core.market.horizons import brackets
from sdf_core.market.rates import implied_rates
from sdf_core.market.screens import clean_chains
from sdf_core.market.slices import daily_levels, join_slices
from sdf_core.market.smile import smiles
from sdf_core.market.spanning import span_slices
from sdf_core.method import Method

SCREENED, PAPER = Method(), Method(screens={"outliers": False})
BOUNDS = ["martin", "cyl"]
WHOLE_CHAINS = ["datashop_quotes_2004-01-02", "optionmetrics_2016-03-17", "cboe_table_2022-06-11"]
COPIES = 200  # of each whole chain


class Results(NamedTuple):
    smiles: pl.DataFrame
    bounds: Floats  # by bound, day and horizon


def read_clean(path: Path) -> pl.DataFrame:
    with read_source(path, PAPER.market) as source:
        return clean_chains(pl.concat(source.chunks()), PAPER)


def compute(clean: pl.DataFrame, method: Method) -> Results:
    rates = implied_rates(clean, daily_levels(QUOTE_SCHEMA.to_frame(), INDEX_SCHEMA.to_frame()), method)
    points = smiles(clean, rates, method)
    slices = join_slices(rates, *span_slices(points, rates, method))
    around = brackets(clean["trade_date"].unique().sort(), slices, floats(slices, "cyl") > 0, method)
    return Results(points, np.stack([around.blend(floats(slices, name)) for name in BOUNDS]))


def with_slips(clean: pl.DataFrame, among: pl.DataFrame, seed: int) -> pl.DataFrame:
    """The quotes with a column `factor`, which is 10 or 0.1 for one of `among` on each day, and else null."""
    rng = np.random.default_rng(seed)
    chosen = among[rng.permutation(len(among))].unique("trade_date", keep="first").sort("trade_date")
    chosen = chosen.select(*QUOTE_KEY, factor=rng.choice([0.1, 10], len(chosen)))
    return clean.join(chosen, on=QUOTE_KEY, how="left", maintain_order="left")


def moves(before: Results, after: Results) -> dict[str, float]:
    """The percentage of days on which a bound moves by over 5% or 20% at any horizon, or loses a horizon."""
    largest = np.nan_to_num(np.abs(after.bounds / before.bounds - 1)).max(axis=2)
    lost = (np.isnan(after.bounds) & ~np.isnan(before.bounds)).any(axis=(0, 2))
    shares = {
        f"{name} > {limit:.0%}": 100 * np.mean(gaps > limit)
        for name, gaps in zip(BOUNDS, largest, strict=True)
        for limit in (0.05, 0.2)
    }
    return shares | {"horizon lost": 100 * lost.mean()}


def slip_rows(clean: pl.DataFrame, seed: int) -> Iterator[dict]:
    paper, screened = compute(clean, PAPER), compute(clean, SCREENED)
    passed = pl.col("rejected_by").is_null()
    for name, among in (
        ("the smile", paper.smiles.filter(passed)),
        ("any clean quote", clean.filter(passed)),
    ):
        marked = with_slips(clean, among, seed)
        slipped = marked.with_columns(pl.col("price") * pl.col("factor").fill_null(1)).drop("factor")
        deleted = marked.filter(pl.col("factor").is_null()).drop("factor")
        head = {"slip in": name, "slips": marked["factor"].count()}
        yield head | {"screens": "the paper's"} | moves(paper, compute(slipped, PAPER))
        yield head | {"screens": "with outliers"} | moves(screened, compute(slipped, SCREENED))
        yield head | {"screens": "quote deleted"} | moves(screened, compute(deleted, SCREENED))


def percent_rejected(clean: pl.DataFrame) -> float:
    """Of the quotes that the paper's screens keep, the percentage that the outlier screen rejects."""
    kept = compute(clean, PAPER).smiles.filter(pl.col("rejected_by").is_null())
    outliers = compute(clean, SCREENED).smiles.filter(rejected_by="outlier")
    return 100 * len(kept.join(outliers, on=QUOTE_KEY, how="semi")) / len(kept)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    panel = read_clean(arguments.folder / "spx_2003_2015.parquet")
    whole = pl.concat(read_clean(arguments.folder / "vendor" / f"{name}.csv") for name in WHOLE_CHAINS)
    copies = [whole.with_columns(pl.col("trade_date", "expiry") + pl.duration(days=k)) for k in range(COPIES)]
    october = panel.filter(pl.col("trade_date").dt.strftime("%Y-%m") == "2008-10")

    look = {"tbl_formatting": "ASCII_MARKDOWN", "tbl_hide_column_data_types": True, "tbl_cols": -1}
    with pl.Config(**look, tbl_hide_dataframe_shape=True, tbl_width_chars=200, float_precision=2):
        for name, clean in (("The panel", panel), ("Whole chains", pl.concat(copies).sort(QUOTE_KEY))):
            print(f"{name}, percent of slips\n\n{pl.DataFrame(slip_rows(clean, arguments.seed))}\n")
        with_screen = moves(compute(panel, PAPER), compute(panel, SCREENED))
        print(f"The screen itself, percent of the panel's days\n\n{pl.DataFrame([with_screen])}\n")
    for name, clean in (("the panel", panel), ("October 2008", october), ("whole chains", whole)):
        print(f"Rejected as outliers in {name}: {percent_rejected(clean):.2f}% of the quotes otherwise kept")


if __name__ == "__main__":
    main()
