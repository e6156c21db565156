"""How well each distribution has forecast so far."""

from datetime import date
from typing import ClassVar

import polars as pl

from sdf_assets.tables.declaration import History, OnDemand, Period, Previous, SameDay, derived
from sdf_assets.tables.densities import Density
from sdf_assets.tables.joint_fits import JointSdfFit
from sdf_assets.tables.quotes import Chain
from sdf_assets.tables.realized_returns import RealizedReturn
from sdf_assets.tables.return_distributions import ReturnDistribution
from sdf_assets.tables.schema import Plotted, Table, column, key
from sdf_assets.tables.sdf_fits import SdfFit
from sdf_core.distributions import forecasts, scores
from sdf_core.method import Method
from sdf_core.signals.signal import Fits


class ScoreRow(Table):
    dated_by: ClassVar[str] = "as_of"

    as_of: date = key("Uses the forecasts whose outcome was known on this day.")
    signal: str = key("risk_neutral, or a signal that gives a distribution.")
    horizon_days: int = key("The horizon, in calendar days.")
    n_obs: int = column("Trade dates whose forecast is scored. Their outcomes overlap.")


class DistributionTotal(ScoreRow, table=True):
    """The running totals behind `distribution_scores`, from which the next day's scores go on."""

    __tablename__ = "distribution_totals"

    log_score_gains: float = column("Sum of log(p/q) at the outcomes.")
    brier: float = column("Sum of the squared errors of p_down_10.")
    risk_neutral_brier: float = column("The same for the risk-neutral odds, on the same days.")
    n_covered: int = column("Outcomes from q05 to q95.")


class DistributionScore(ScoreRow, table=True):
    """Running out-of-sample scores of each distribution p against the risk-neutral one, q."""

    __tablename__ = "distribution_scores"
    plotted: ClassVar[Plotted] = {
        "tvs_joint_log_score_gain_{near}d": "max(log_score_gain) "
        "FILTER (signal = 'tvs_joint' AND horizon_days = {near})"
    }

    log_score_gain: float | None = column("Mean of log(p/q) at the outcomes. Above zero, p did better.")
    brier_skill_down_10: float | None = column(
        "1 − Brier(p)/Brier(q) for a fall of 10% from the forward. Above zero, p did better."
    )
    coverage_90: float | None = column("Share of the outcomes from q05 to q95, which should be near 0.9.")


@derived(
    DistributionTotal,
    DistributionScore,
    group="scoring",
    version=1,
    settings=["estimation.horizons", forecasts.distribution_names],
    columns={ReturnDistribution: [*ReturnDistribution.key_columns(), "q05", "q95", "p_down_10"]},
    outlives_chains=True,
)
def distribution_scores(
    chains: SameDay[Chain],
    read_returns: OnDemand[History[RealizedReturn]],
    read_densities: OnDemand[History[Density]],
    read_distributions: OnDemand[History[ReturnDistribution]],
    read_sdf_fits: OnDemand[History[SdfFit]],
    read_joint_fits: OnDemand[History[JointSdfFit]],
    previous: Previous[DistributionTotal],
    period: Period,
    method: Method,
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Continues from the totals of the day before, so that a new day costs the same after any history."""
    returns = read_returns(since=period.first).drop_nulls("excess_return")
    since = min(returns["trade_date"], default=period.first).replace(day=1)
    fits = Fits(read_sdf_fits(since), read_joint_fits(since))
    scored = scores.scored_outcomes(returns, read_densities(since), read_distributions(since), fits, method)
    totals = scores.running_totals(scored, previous, pl.concat([chains["trade_date"], returns["known_on"]]))
    return totals, scores.distribution_scores(totals)
