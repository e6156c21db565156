"""The whole distribution of the return, as option prices charge for it and as each SDF forecasts it."""

from typing import ClassVar

import polars as pl

from sdf_assets.tables.day_reviews import STATUS, DayReview
from sdf_assets.tables.declaration import SameDay, derived
from sdf_assets.tables.densities import Density
from sdf_assets.tables.equity_premia import EquityPremium
from sdf_assets.tables.joint_fits import JointSdfFit
from sdf_assets.tables.schema import DayRow, Plotted, column, key
from sdf_assets.tables.sdf_fits import SdfFit
from sdf_core.distributions import forecasts
from sdf_core.method import Method
from sdf_core.review import holding
from sdf_core.signals.signal import Fits


class ReturnDistribution(DayRow, table=True):
    """Quantiles and odds of the return S/F − 1 over each horizon. It is measured from the forward."""

    __tablename__ = "return_distributions"
    plotted: ClassVar[Plotted] = {
        f"{signal}_p_down_10_{{near}}d": "max(p_down_10) "
        f"FILTER (signal = '{signal}' AND horizon_days = {{near}})"
        for signal in ("risk_neutral", "tvs_joint")
    }

    signal: str = key("risk_neutral, or a signal that gives a distribution.")
    horizon_days: int = key("The horizon, in calendar days.")
    volatility: float | None = column("Standard deviation of log(S/F), a year.")
    skewness: float | None = column("Skewness of log(S/F).")
    q01: float | None = column("The return is below this with probability 1%.")
    q05: float | None = column("The 5% quantile of the return.")
    q10: float | None = column("The 10% quantile.")
    q25: float | None = column("The 25% quantile.")
    q50: float | None = column("The median.")
    q75: float | None = column("The 75% quantile.")
    q90: float | None = column("The 90% quantile.")
    q95: float | None = column("The 95% quantile.")
    q99: float | None = column("The 99% quantile.")
    shortfall_05: float | None = column("The mean return of the worst 5% of outcomes. A loss is negative.")
    p_down_10: float | None = column("Probability that the index ends more than 10% below the forward.")
    p_down_20: float | None = column("The same, more than 20% below.")
    p_up_10: float | None = column("The same, more than 10% above.")
    p_up_20: float | None = column("The same, more than 20% above.")
    status: str = column("ok; unstable or overnight, with values; or why they are missing.")


@derived(
    ReturnDistribution,
    group="signals",
    version=1,
    settings=["estimation.horizons", forecasts.distribution_names],
    columns={EquityPremium: [*EquityPremium.key_columns(), "status"], DayReview: STATUS},
)
def return_distributions(
    densities: SameDay[Density],
    premia: SameDay[EquityPremium],
    sdf_fits: SameDay[SdfFit],
    joint_fits: SameDay[JointSdfFit],
    reviews: SameDay[DayReview],
    method: Method,
) -> pl.DataFrame:
    rows = forecasts.return_distributions(densities, premia, Fits(sdf_fits, joint_fits), method)
    return holding.mark_suspect(rows, reviews)
