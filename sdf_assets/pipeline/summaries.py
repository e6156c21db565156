"""A few numbers for each partition, for the UI to plot over time."""

from datetime import date

import polars as pl

from sdf_assets.pipeline.steps import Step
from sdf_assets.store.database import Database
from sdf_assets.store.tables import Chain
from sdf_core.method import Method

PREVIEW_ROWS = 12

# SQL aggregates by table. {near} is the shortest horizon, 30 days by default.
_NUMBERS = {
    "chains": {"quotes": "sum(n_quotes)", "index_level": "max(index_level)"},
    "index_levels": {"close": "max(close)"},
    "clean_chains": {"clean_quotes": "count_if(rejected_by IS NULL)"},
    "implied_rates": {
        "spot": "max(spot)",
        "rate": "median(rate) FILTER (days >= 90)",
        "dividend_yield": "median(dividend_yield) FILTER (days >= 90)",
    },
    "smiles": {"quotes_kept": "count_if(rejected_by IS NULL)"},
    "screen_counts": {"share_kept": "sum(n_quotes) FILTER (screen = 'kept') / sum(n_quotes)"},
    "variance_swaps": {"slices": "count(variance)"},
    "spanning_moments": {"slices": "count(martin)"},
    "term_structures": {"volatility_{near}d": "sqrt(max(variance) FILTER (horizon_days = {near}))"},
    "realized_returns": {"excess_return_{near}d": "avg(excess_return) FILTER (horizon_days = {near})"},
    "basis_returns": {"observations": "count(z)"},
    "sdf_fits": {
        "fits": "count(a0)",
        "tvs4_j_pvalue_{near}d": "max(j_pvalue) FILTER (signal = 'tvs4' AND horizon_days = {near})",
        "tvs4_hj_distance_{near}d": "max(hj_distance) FILTER (signal = 'tvs4' AND horizon_days = {near})",
    },
    "equity_premia": {
        f"{signal}_annualized_{{near}}d": "max(annualized) "
        f"FILTER (signal = '{signal}' AND horizon_days = {{near}} AND status <> 'unstable')"
        for signal in ("tvs4", "cvs4", "martin", "cyl")
    },
    "forecast_scores": {
        f"tvs4_r2_os_{{near}}d_against_{benchmark}": "max(r2_os) "
        f"FILTER (signal = 'tvs4' AND benchmark = '{benchmark}' AND horizon_days = {{near}})"
        for benchmark in ("historical_average", "martin")
    },
}


def numbers(db: Database, step: Step, first: date, last: date, method: Method) -> dict[str, dict[str, float]]:
    """By partition key. Only partitions with rows have any."""
    table = Chain if step.name == "quotes" else step.table
    selection = ", ".join(
        f"CAST({sql} AS DOUBLE) AS {name}".format(near=min(method.estimation.horizons))
        for name, sql in _NUMBERS[table.table_name()].items()
    )
    rows = db.query(
        f"SELECT CAST({table.dated_by} AS VARCHAR) AS day, {selection} FROM {table.table_name()} "
        f"WHERE {table.dated_by} BETWEEN ? AND ? GROUP BY {table.dated_by}",
        [first, last],
    )
    return {
        row.pop("day"): {name: value for name, value in row.items() if value is not None}
        for row in rows.iter_rows(named=True)
    }


def preview(db: Database, step: Step, day: date) -> pl.DataFrame:
    """A few rows of one partition: tvs4 first where there are several signals, and none unstable."""
    rows = db.read(step.table, day, day).drop("covariance", strict=False)
    if "signal" in rows.columns:
        rows = rows.filter(pl.col("status") != "unstable").sort(
            pl.col("signal") != "tvs4", maintain_order=True
        )
    return rows.head(PREVIEW_ROWS)
