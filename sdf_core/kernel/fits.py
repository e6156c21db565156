"""Each month's SDFs, fitted on all that had settled before it."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
import polars as pl

from sdf_core.kernel.basis import ASSETS
from sdf_core.kernel.model import fit_kernels
from sdf_core.kernel.result import KernelFit
from sdf_core.kernel.sample import MAX_ORDER
from sdf_core.kernel.schedule import fit_lag
from sdf_core.method import Method

COEFFICIENTS = [f"a{k}" for k in range(MAX_ORDER + 1)]
STANDARD_ERRORS = [f"se{k}" for k in range(MAX_ORDER + 1)]
_STATISTICS = ["hj_distance", "j_statistic", "j_pvalue", "hc_pvalue", "condition_number"]

SCHEMA = pl.Schema(
    {
        "fit_date": pl.Date(),
        "signal": pl.String(),
        "horizon_days": pl.Int32(),
        **dict.fromkeys([*COEFFICIENTS, *STANDARD_ERRORS], pl.Float64()),
        "covariance": pl.List(pl.Float64),
        "sigma_bar": pl.Float64(),
        "n_obs": pl.Int32(),
        "lag": pl.Int32(),
        **dict.fromkeys([*_STATISTICS, "shared_strike_share"], pl.Float64()),
        "status": pl.String(),
    }
)


@dataclass(frozen=True)
class Family:
    """Signals that are fitted on the same observations, by name, with their orders."""

    strike_set: str
    daily: bool
    orders: dict[str, int]

    def observations(self, basis: pl.DataFrame, horizon_days: int) -> pl.DataFrame:
        """The family's usable rows of `basis_returns`, oldest first."""
        return basis.filter(
            pl.col("strike_set") == self.strike_set,
            pl.col("horizon_days") == horizon_days,
            pl.col("status") == "ok",
            pl.col("monthly") | self.daily,
        ).sort("reference_date")


def families(method: Method) -> list[Family]:
    orders = sorted(set(method.estimation.orders))
    monthly = [Family(name, False, {f"{name}{order}": order for order in orders}) for name in ("tvs", "cvs")]
    return [*monthly, Family("tvs", True, {"tvs4_daily": 4})] if method.estimation.daily else monthly


def sdf_fits(basis: pl.DataFrame, fit_dates: list[date], method: Method) -> pl.DataFrame:
    """One row for each date, fitted signal and horizon, from the observations available on that date."""
    rows = [
        row
        for family in families(method)
        for horizon in set(method.estimation.horizons)
        for row in _expanding_fits(basis, family, horizon, set(fit_dates), method)
    ]
    return pl.DataFrame(rows, schema=SCHEMA).sort("fit_date", "signal", "horizon_days")


def stored_fit(row: dict[str, Any]) -> KernelFit:
    """The fit that a row of `sdf_fits` records."""
    size = int(row["signal"][3]) + 1
    return KernelFit(
        size - 1,
        row["n_obs"],
        row["lag"],
        row["status"],
        coefficients=None if row["a0"] is None else np.array([row[name] for name in COEFFICIENTS[:size]]),
        covariance=None if row["covariance"] is None else np.reshape(row["covariance"], (size, size)),
        hj_distance=row["hj_distance"],
        j_statistic=row["j_statistic"],
        condition_number=row["condition_number"],
    )


def _expanding_fits(
    basis: pl.DataFrame, family: Family, horizon: int, fit_dates: set[date], method: Method
) -> Iterator[dict[str, Any]]:
    estimation, orders = method.estimation, list(family.orders.values())
    lag = fit_lag(horizon, family.daily, method)
    history = family.observations(basis, horizon)
    z, sigma, shared, available = (
        history[name].to_numpy() for name in ("z", "sigma", "shared_strike", "available_on")
    )
    returns = history.select(ASSETS).to_numpy()
    months = history["reference_date"].to_numpy().astype("M8[M]").astype(np.int64)
    for fit_date in fit_dates:
        known = available <= np.datetime64(fit_date)
        n_obs = int(known.sum())
        # Daily observations overlap, so it is their months that must be as many as a monthly fit's.
        if n_obs == 0 or 1 + np.count_nonzero(np.diff(months[known])) < estimation.min_observations:
            fits = [KernelFit(order, n_obs, lag, "too_few_observations") for order in orders]
        else:
            fits = fit_kernels(
                z[known],
                returns[known],
                orders,
                lag,
                estimation.coefficient_bound,
                estimation.min_observations,
            )
        sample = {
            "fit_date": fit_date,
            "horizon_days": horizon,
            "sigma_bar": sigma[known][0] if n_obs and family.strike_set == "cvs" else None,
            "shared_strike_share": shared[known].sum() / n_obs if n_obs else None,
        }
        for signal, fit in zip(family.orders, fits, strict=True):
            yield {"signal": signal, **sample, **_columns(fit)}


def _columns(fit: KernelFit) -> dict[str, Any]:
    columns = {name: getattr(fit, name) for name in ("n_obs", "lag", *_STATISTICS, "status")}
    for names, values in ((COEFFICIENTS, fit.coefficients), (STANDARD_ERRORS, fit.standard_errors)):
        if values is not None:
            columns.update(zip(names, values.tolist(), strict=False))
    if fit.covariance is not None:
        columns["covariance"] = fit.covariance.ravel().tolist()
    return columns
