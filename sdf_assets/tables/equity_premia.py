"""The forecasts."""

from datetime import date
from typing import ClassVar

import polars as pl

from sdf_assets.tables.day_reviews import STATUS, DayReview
from sdf_assets.tables.declaration import History, SameDay, derived
from sdf_assets.tables.densities import Density
from sdf_assets.tables.implied_rates import ImpliedRate
from sdf_assets.tables.joint_fits import JointSdfFit
from sdf_assets.tables.quotes import Chain
from sdf_assets.tables.realized_returns import RealizedReturn
from sdf_assets.tables.schema import DayRow, Plotted, column, key
from sdf_assets.tables.sdf_fits import SdfFit
from sdf_assets.tables.smiles import SmilePoint
from sdf_assets.tables.spanning_moments import SpanningMoment, VarianceSwap
from sdf_core.columns import SLICE_KEY
from sdf_core.market.slices import join_slices
from sdf_core.method import Method
from sdf_core.review import holding
from sdf_core.scoring.returns import historical_averages
from sdf_core.signals import premia
from sdf_core.signals.catalog import settings_of_signals


class EquityPremium(DayRow, table=True):
    """Each signal's forecast of the excess return."""

    __tablename__ = "equity_premia"
    plotted: ClassVar[Plotted] = {
        f"{signal}_annualized_{{near}}d": "max(annualized) "
        f"FILTER (signal = '{signal}' AND horizon_days = {{near}} AND status <> 'unstable')"
        for signal in ("tvs4", "cvs4", "martin", "cyl")
    }

    signal: str = key("A fitted signal, tvs4_published, martin, cyl or historical_average.")
    horizon_days: int = key("The horizon, in calendar days.")
    premium: float | None = column("Expected excess return over the horizon.")
    annualized: float | None = column("premium × 365/horizon.")
    log_premium: float | None = column("Expected log(S/F), for signals with an SDF.")
    std_error: float | None = column("Of a fitted premium, from the coefficients' covariance.")
    lower: float | None = column("Lower end of its 95% band.")
    upper: float | None = column("Upper end of its 95% band.")
    hj_bound: float | None = column("The Hansen-Jagannathan upper bound.")
    instability: float | None = column("The guard's diagnostic.")
    fit_date: date | None = column("The fit that was used.")
    extrapolated: bool | None = column("Scaled from a slice on one side only.")
    in_sample: bool = column("The coefficients saw this day's outcome: tvs4_published up to 2023-02-28.")
    overnight: bool = column("The day's prices look overnight, so the value is not scored.")
    status: str = column("ok; unstable, overnight or suspect, with values; or why they are missing.")


@derived(
    EquityPremium,
    group="signals",
    version=1,
    settings=["spanning", "estimation.horizons", settings_of_signals],
    columns={SmilePoint: [*SLICE_KEY, "strike", "volatility", "rejected_by", "stand_in"], DayReview: STATUS},
)
def equity_premia(
    chains: SameDay[Chain],
    rates: SameDay[ImpliedRate],
    smiles: SameDay[SmilePoint],
    swaps: SameDay[VarianceSwap],
    moments: SameDay[SpanningMoment],
    fits: SameDay[SdfFit],
    densities: SameDay[Density],
    joint_fits: SameDay[JointSdfFit],
    reviews: SameDay[DayReview],
    returns: History[RealizedReturn],
    method: Method,
) -> pl.DataFrame:
    days, slices = chains["trade_date"], join_slices(rates, swaps, moments)
    averages = historical_averages(returns, days)
    rows = premia.equity_premia(
        days, smiles, slices, fits, averages, method, densities=densities, joint_fits=joint_fits
    )
    return holding.mark_suspect(rows, reviews)
