"""The paper's in-sample tables: what options returned, and the SDF fitted on the whole sample."""

from collections.abc import Callable, Iterable
from datetime import date
from functools import partial
from typing import Any

import polars as pl

from sdf_core.estimation.basis import OPTIONS
from sdf_core.estimation.fits import sdf_fits, stored_fit
from sdf_core.estimation.schedule import fit_lag
from sdf_core.method import Method
from sdf_core.scoring.bootstrap import bootstrap_mean
from sdf_core.signals.catalog import specifications

# The paper calls its intervals 95%, but all 84 are 3.28 standard errors wide, which is 90%.
CONFIDENCE = 0.9

_RETURNS_SCHEMA = pl.Schema(
    {"strike_set": pl.String(), "horizon_days": pl.Int32(), "z": pl.Float64()}
    | dict.fromkeys(["mean", "std_error", "lower", "upper"], pl.Float64())
    | {"n_obs": pl.Int32(), "block": pl.Int32(), "status": pl.String()}
)


# Runs tasks, and gives their results in order.
Runner = Callable[[Iterable[Callable[[], Any]]], Iterable[Any]]


def run_here(tasks: Iterable[Callable[[], Any]]) -> list[Any]:
    return [task() for task in tasks]


def option_returns(
    basis: pl.DataFrame, method: Method, seed: int, block_bootstrap: bool, run: Runner = run_here
) -> pl.DataFrame:
    """Each option's mean return to expiry, with its bootstrap interval. A block is as long as a fit's lag."""
    rows, tasks = [], []
    for (strike_set, horizon), sample in basis.sort("reference_date").group_by("strike_set", "horizon_days"):
        block = max(1, fit_lag(horizon, False, method)) if block_bootstrap else 1
        for option, z in zip(OPTIONS, method.estimation.option_distances, strict=True):
            rows.append({"strike_set": strike_set, "horizon_days": horizon, "z": z})
            tasks.append(
                partial(bootstrap_mean, sample[option] - 1, seed=seed, block=block, confidence=CONFIDENCE)
            )
    return pl.DataFrame(
        [row | vars(each) for row, each in zip(rows, run(tasks), strict=True)], _RETURNS_SCHEMA
    )


def full_sample_fits(basis: pl.DataFrame, method: Method) -> pl.DataFrame:
    """Rows of `sdf_fits` on all of `basis`, with the slopes of log n at z = −1 and 1."""
    monthly = method.model_copy(update={"estimation": method.estimation.model_copy(update={"daily": False})})
    fits = sdf_fits(basis, [date.max], specifications(monthly), monthly).drop("fit_date")
    slopes = [
        (None, None) if row["a0"] is None else stored_fit(row).end_slopes()
        for row in fits.iter_rows(named=True)
    ]
    schema = {"slope_left": pl.Float64, "slope_right": pl.Float64}
    return fits.hstack(pl.DataFrame(slopes, schema, orient="row"))
