"""Compare the tables of two homes, such as one that a release computed and one that this code computed.

python -m benchmarks.comparison RELEASED_HOME NEW_HOME
"""

import sys
from collections.abc import Iterator
from pathlib import Path

import duckdb
import numpy as np
import polars as pl

TOLERANCE = 1e-9
# A search stops somewhere near its minimum, so a fit and what follows from it have fewer sure digits.
FIT_TOLERANCE = 1e-6
# A higher J has divided by a variance that is little more than rounding, and its p-value is zero anyway.
HIGHEST_J = 1e6

_SLICE = ["trade_date", "expiry", "settlement"]
_CONTRACT = [*_SLICE, "strike", "option_type"]
KEYS = {
    "clean_chains": _CONTRACT,
    "implied_rates": _SLICE,
    "smiles": _CONTRACT,
    "screen_counts": ["trade_date", "screen"],
    "variance_swaps": _SLICE,
    "spanning_moments": _SLICE,
    "term_structures": ["trade_date", "horizon_days"],
    "realized_returns": ["trade_date", "horizon_days"],
    "basis_returns": ["strike_set", "horizon_days", "reference_date"],
    "sdf_fits": ["fit_date", "signal", "horizon_days"],
    "equity_premia": ["trade_date", "signal", "horizon_days"],
    "forecast_scores": ["as_of", "signal", "benchmark", "horizon_days"],
}


def read_tables(home: Path) -> dict[str, pl.DataFrame]:
    """The computed tables, read without migrating the warehouse.

    Version 1 also stored fits dated after the last chain. They served no day, and are left out.
    """
    with duckdb.connect(home / "warehouse" / "private.duckdb", read_only=True) as db:
        tables = {name: db.table(name).pl().cast({pl.Categorical: pl.String}) for name in KEYS}
    last_chain = tables["equity_premia"]["trade_date"].max()
    return tables | {"sdf_fits": tables["sdf_fits"].filter(pl.col("fit_date") <= last_chain)}


def gaps(name: str, old: pl.DataFrame, new: pl.DataFrame) -> pl.DataFrame:
    """For each row of `old`, its key and the gap to `new` in each other column.

    A gap is relative for values above one, and absolute for smaller ones. It is infinite where a row or a
    value is missing on one side, or where text differs. Rows and columns that only `new` has are ignored.
    """
    both = old.join(new.with_columns(found=True), on=KEYS[name], how="left", suffix="_new")
    lost = both["found"].is_null().to_numpy()
    return both.select(KEYS[name]).with_columns(
        pl.Series(column, np.where(lost, np.inf, _gap(both[column], both[f"{column}_new"])))
        for column in old.columns
        if column not in KEYS[name]
    )


def _gap(old: pl.Series, new: pl.Series) -> np.ndarray:
    if old.dtype == pl.List:  # a covariance matrix is compared by its norm
        old, new = (side.list.eval(pl.element() ** 2).list.sum().sqrt() for side in (old, new))
    if old.name == "j_statistic":
        old, new = (side.clip(upper_bound=HIGHEST_J) for side in (old, new))
    if not old.dtype.is_float():
        return np.where(old.eq_missing(new), 0.0, np.inf)
    gap = ((old - new).abs() / old.abs().clip(lower_bound=1)).fill_null(np.inf)
    return np.where(old.eq_missing(new), 0.0, gap)


def differences(old: dict[str, pl.DataFrame], new: dict[str, pl.DataFrame]) -> Iterator[str]:
    """A sentence for each column in which a value of `old` has moved by more than its tolerance."""
    for name in old:
        found = gaps(name, old[name], new[name])
        is_fitted = (
            pl.col("signal").str.contains(r"^[tc]vs\d(_daily)?$") if "signal" in found else pl.lit(False)
        )
        limit = pl.when(is_fitted).then(FIT_TOLERANCE).otherwise(TOLERANCE)
        for column in found.drop(KEYS[name]).columns:
            if len(beyond := found.filter(pl.col(column) > limit).sort(column)):
                *key, gap = beyond.select(*KEYS[name], column).row(-1)
                place = " ".join(map(str, key))
                yield f"{name}.{column}: {len(beyond):,} values differ, most by {gap:.1e} at {place}"


if __name__ == "__main__":
    released, computed = (read_tables(Path(home)) for home in sys.argv[1:3])
    for table, rows in released.items():
        largest = gaps(table, rows, computed[table]).drop(KEYS[table]).to_numpy().max(initial=0)
        print(
            f"{table}: {len(rows):,} rows against {len(computed[table]):,}; the largest gap is {largest:.1e}"
        )
    sys.exit("\n".join(differences(released, computed)) or None)
