"""The paper's SDFs, fitted again each month."""

from datetime import date
from typing import ClassVar

import polars as pl
from sqlalchemy import ARRAY, Double

from sdf_assets.tables.basis_returns import BasisReturn
from sdf_assets.tables.declaration import History, Period, derived
from sdf_assets.tables.schema import Plotted, Table, column, key
from sdf_core.estimation import fits
from sdf_core.method import Method
from sdf_core.signals.catalog import specifications


class SdfFit(Table, table=True):
    """The SDF of each month, fitted by Hansen-Jagannathan distance on all that had settled before it."""

    __tablename__ = "sdf_fits"
    dated_by: ClassVar[str] = "fit_date"
    plotted: ClassVar[Plotted] = {
        "fits": "count(a0)",
        "tvs4_j_pvalue_{near}d": "max(j_pvalue) FILTER (signal = 'tvs4' AND horizon_days = {near})",
        "tvs4_hj_distance_{near}d": "max(hj_distance) FILTER (signal = 'tvs4' AND horizon_days = {near})",
    }

    fit_date: date = key("The first of the month that the fit serves.")
    signal: str = key("tvs2 … tvs6, cvs2 … cvs6 or tvs4_daily.")
    horizon_days: int = key("The horizon, in calendar days.")
    a0: float | None = column("Constant of log n.")
    a1: float | None = column("Coefficient of z.")
    a2: float | None = column("Coefficient of z².")
    a3: float | None = column("Coefficient of z³; NULL above the fit's order.")
    a4: float | None = column("Coefficient of z⁴.")
    a5: float | None = column("Coefficient of z⁵.")
    a6: float | None = column("Coefficient of z⁶.")
    se0: float | None = column("Standard error of a0.")
    se1: float | None = column("Standard error of a1.")
    se2: float | None = column("Standard error of a2.")
    se3: float | None = column("Standard error of a3.")
    se4: float | None = column("Standard error of a4.")
    se5: float | None = column("Standard error of a5.")
    se6: float | None = column("Standard error of a6.")
    covariance: list[float] | None = column(
        "The coefficients' covariance, row by row.", sa_type=ARRAY(Double)
    )
    sigma_bar: float | None = column("The frozen volatility of a CVS fit.")
    n_obs: int = column("Observations used.")
    lag: int = column("Newey-West lag.")
    hj_distance: float | None = column("The minimised distance.")
    j_statistic: float | None = column("Hansen's J.")
    j_pvalue: float | None = column("The paper's p-value of J. It is too small: see corrected_j_pvalue.")
    hc_pvalue: float | None = column("Two-sided p-value of the highest coefficient.")
    condition_number: float | None = column("Of the returns' second-moment matrix.")
    shared_strike_share: float | None = column("Share of observations in which two options are one.")
    status: str = column("ok; at_bound or not_converged, with values; or why they are missing.")
    corrected_j_pvalue: float | None = column("J's p-value, allowing for overlap and rare payoffs.")


@derived(
    SdfFit,
    group="estimation",
    version=1,
    settings=[
        "estimation.horizons",
        specifications,
        "estimation.min_observations",
        "estimation.coefficient_bound",
        "estimation.lag_factor",
    ],
    months_per_chunk=12,
)
def sdf_fits(
    observations: History[BasisReturn], period: Period, first_fit: date | None, method: Method
) -> pl.DataFrame:
    fit_dates = [month for month in period.months() if first_fit and month >= first_fit]
    return fits.sdf_fits(observations, fit_dates, specifications(method), method)
