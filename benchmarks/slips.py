"""How far one mistyped price moves the premia of real chains, with and without the outlier screen.

    python -m benchmarks.slips FOLDER

FOLDER holds the thin panel, spx_2003_2015.parquet, and three whole chains under vendor/. A slip multiplies or
divides the price of one random quote by ten. Days are computed apart, so each day carries one slip in a draw.
The screen was designed on seeds below 20, which is why the default ones are others.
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


def with_slips(clean: pl.DataFrame, among: pl.DataFrame, seed: int, factors: list[float]) -> pl.DataFrame:
    """The quotes with a column `factor`. It is one of `factors` for one of `among` on each day, else null."""
    rng = np.random.default_rng(seed)
    chosen = among[rng.permutation(len(among))].unique("trade_date", keep="first").sort("trade_date")
    chosen = chosen.select(*QUOTE_KEY, factor=rng.choice(factors, len(chosen)))
    return clean.join(chosen, on=QUOTE_KEY, how="left", maintain_order="left")


def moves(before: Results, *afters: Results) -> dict[str, float]:
    """The percentage of days on which a bound moves by over 5% or 20% at any horizon, or loses a horizon."""
    ratios = np.concatenate([after.bounds / before.bounds for after in afters], axis=1)
    largest = np.nan_to_num(np.abs(ratios - 1)).max(axis=2)
    lost = [(np.isnan(after.bounds) & ~np.isnan(before.bounds)).any(axis=(0, 2)) for after in afters]
    shares = {
        f"{name} > {limit:.0%}": 100 * np.mean(gaps > limit)
        for name, gaps in zip(BOUNDS, largest, strict=True)
        for limit in (0.05, 0.2)
    }
    return shares | {"horizon lost": 100 * np.mean(lost), "largest move": 100 * largest.max()}


def slip_rows(clean: pl.DataFrame, seeds: list[int], factors: list[float]) -> Iterator[dict]:
    paper, screened = compute(clean, PAPER), compute(clean, SCREENED)
    passed, factor = pl.col("rejected_by").is_null(), pl.col("factor")
    for name, among in (
        ("the smile", paper.smiles.filter(passed)),
        ("any clean quote", clean.filter(passed)),
    ):
        draws = [with_slips(clean, among, seed, factors) for seed in seeds]
        slipped = [draw.with_columns(pl.col("price") * factor.fill_null(1)).drop("factor") for draw in draws]
        deleted = [draw.filter(factor.is_null()).drop("factor") for draw in draws]
        head = {"slip in": name, "slips": sum(draw["factor"].count() for draw in draws)}
        for treatment, method, before, chains in (
            ("the paper's", PAPER, paper, slipped),
            ("with outliers", SCREENED, screened, slipped),
            ("quote deleted", SCREENED, screened, deleted),
        ):
            yield head | {"screens": treatment} | moves(before, *(compute(each, method) for each in chains))


def percent_rejected(clean: pl.DataFrame) -> float:
    """Of the quotes that the paper's screens keep, the percentage that the outlier screen rejects."""
    kept = compute(clean, PAPER).smiles.filter(pl.col("rejected_by").is_null())
    outliers = compute(clean, SCREENED).smiles.filter(rejected_by="outlier")
    return 100 * len(kept.join(outliers, on=QUOTE_KEY, how="semi")) / len(kept)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument(
        "--seeds", type=int, nargs="+", default=[20, 21, 22, 23, 24], help="one for each draw"
    )
    parser.add_argument("--factors", type=float, nargs="+", default=[0.1, 10], help="the sizes of the slips")
    arguments = parser.parse_args()
    panel = read_clean(arguments.folder / "spx_2003_2015.parquet")
    whole = pl.concat(read_clean(arguments.folder / "vendor" / f"{name}.csv") for name in WHOLE_CHAINS)
    copies = [whole.with_columns(pl.col("trade_date", "expiry") + pl.duration(days=k)) for k in range(COPIES)]
    october = panel.filter(pl.col("trade_date").dt.strftime("%Y-%m") == "2008-10")

    look = {"tbl_formatting": "ASCII_MARKDOWN", "tbl_hide_column_data_types": True, "tbl_cols": -1}
    with pl.Config(**look, tbl_hide_dataframe_shape=True, tbl_width_chars=200, float_precision=2):
        for name, clean in (("The panel", panel), ("Whole chains", pl.concat(copies).sort(QUOTE_KEY))):
            rows = pl.DataFrame(slip_rows(clean, arguments.seeds, arguments.factors))
            print(f"{name}, percent of slips\n\n{rows}\n")
        with_screen = moves(compute(panel, PAPER), compute(panel, SCREENED))
        print(f"The screen itself, percent of the panel's days\n\n{pl.DataFrame([with_screen])}\n")
    for name, clean in (("the panel", panel), ("October 2008", october), ("whole chains", whole)):
        print(f"Rejected as outliers in {name}: {percent_rejected(clean):.2f}% of the quotes otherwise kept")


if __name__ == "__main__":
    main()
