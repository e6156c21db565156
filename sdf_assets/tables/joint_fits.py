"""The joint SDF, fitted again each month."""

from datetime import date
from typing import ClassVar

import polars as pl
from sqlalchemy import ARRAY, Double

from sdf_assets.tables.declaration import History, Period, derived
from sdf_assets.tables.densities import Density
from sdf_assets.tables.realized_returns import RealizedReturn
from sdf_assets.tables.schema import Plotted, Table, column, key
from sdf_core.joint import fit
from sdf_core.method import Method


class JointSdfFit(Table, table=True):
    """The SDF of `tvs_joint` in each month: one fit for all horizons, on the outcomes known before it."""

    __tablename__ = "joint_fits"
    dated_by: ClassVar[str] = "fit_date"
    plotted: ClassVar[Plotted] = {
        "observations": "max(n_obs)",
        "risk_aversion": "max(theta0)",
        "sharpe_ratio": "max(theta1)",
    }

    fit_date: date = key("The first of the month that the fit serves.")
    theta0: float | None = column("Relative risk aversion: the coefficient of s·z.")
    theta1: float | None = column("A yearly Sharpe ratio: the coefficient of √τ·z.")
    theta2: float | None = column("Coefficient of the variance shape.")
    theta3: float | None = column("Coefficient of the skew shape.")
    theta4: float | None = column("Coefficient of the tail shape.")
    theta5: float | None = column("Coefficient of √τ times the variance shape.")
    theta6: float | None = column("Coefficient of √τ times the skew shape.")
    theta7: float | None = column("Coefficient of √τ times the tail shape.")
    se0: float | None = column("Standard error of theta0.")
    se1: float | None = column("Standard error of theta1.")
    se2: float | None = column("Standard error of theta2.")
    se3: float | None = column("Standard error of theta3.")
    se4: float | None = column("Standard error of theta4.")
    se5: float | None = column("Standard error of theta5.")
    se6: float | None = column("Standard error of theta6.")
    se7: float | None = column("Standard error of theta7.")
    covariance: list[float] | None = column("The covariance of θ, row by row.", sa_type=ARRAY(Double))
    n_obs: int = column("Observations used: one for each week and horizon. With none, the fit is the prior.")
    status: str = column("ok, or no_maximum if the search failed.")


@derived(
    JointSdfFit, group="estimation", version=1, settings=["joint", "estimation.horizons"], months_per_chunk=60
)
def joint_fits(
    densities: History[Density], returns: History[RealizedReturn], period: Period, method: Method
) -> pl.DataFrame:
    return fit.joint_fits(densities, returns, period.months(), method)
