"""Figures that ship with the program: the paper's results, and how the tests behave in simulation."""

import json
from functools import cache
from importlib.resources import files
from typing import Any

import polars as pl

CITATION = "Shiraya, Yamakami and Yamazaki (arXiv 2607.08500)"


@cache
def _shipped(name: str) -> dict[str, Any]:
    return json.loads((files("sdf_assets.report") / name).read_bytes())


def measured(statistic: str, horizon_days: int) -> float | None:
    """A simulated share: clark_west_size, j_size, hc_size or band_coverage. None at other horizons."""
    return _shipped("measured.json")[statistic].get(str(horizon_days))


def published(table: str) -> tuple[list[str], pl.DataFrame]:
    """The keys of one of the paper's tables, and its rows. A NULL horizon is the pooled "All"."""
    results = _shipped("published.json")
    keys = [*results[table]["keys"], "horizon_days"]
    rows: dict[tuple, dict[str, float]] = {}
    for *key, statistic, values in results[table]["series"]:
        for horizon, value in zip(results["horizons"], values, strict=True):
            rows.setdefault((*key, horizon), {})[statistic] = value
    if table == "r2os_by_order":
        rows |= {
            ("full", signal, None): {"r2_os": value} for signal, value in results["pooled_r2_os"].items()
        }
    records = [dict(zip(keys, key, strict=True)) | values for key, values in rows.items()]
    return keys, pl.DataFrame(records, infer_schema_length=None).cast({"horizon_days": pl.Int32})


def beside_paper(table: str, own: pl.DataFrame) -> pl.DataFrame:
    """`own` with the paper's value after each column that it has too, and the rows that only it has."""
    keys, paper = published(table)
    paper = paper.rename(lambda name: name if name in keys else f"paper_{name}")
    both = own.join(paper, on=keys, how="full", coalesce=True, nulls_equal=True)
    columns = [name for column in own.columns for name in (column, f"paper_{column}") if name in both]
    order = [
        pl.col(key).cast(pl.Enum(["full", "first", "second"])) if key == "period" else pl.col(key)
        for key in own.columns
        if key in keys
    ]
    return both.select(columns).with_columns(pl.col("status").fill_null("not_computed")).sort(order)
