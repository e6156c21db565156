"""How well each distribution has forecast so far, beside the risk-neutral one.

Each outcome adds to a few running totals. Outcomes are added one at a time, in the order in which they
became known, so the digits do not depend on how the days were split into runs.
"""

from collections.abc import Iterator
from datetime import date

import numpy as np
import polars as pl

from sdf_core.distributions.forecasts import KEY, RISK_NEUTRAL, in_blocks, signals_with_distributions
from sdf_core.distributions.statistics import FALLS
from sdf_core.joint.likelihood import realized_z
from sdf_core.market.arrays import float_column
from sdf_core.market.density import GRID
from sdf_core.market.horizon_densities import Densities
from sdf_core.method import Method
from sdf_core.signals.signal import Fits

TOTALS = ["n_obs", "log_score_gains", "brier", "risk_neutral_brier", "n_covered"]

_FORECAST = ["trade_date", "horizon_days"]
_SERIES = ["signal", "horizon_days"]


@np.errstate(all="ignore")
def scored_outcomes(
    returns: pl.DataFrame, densities: pl.DataFrame, distributions: pl.DataFrame, fits: Fits, method: Method
) -> pl.DataFrame:
    """What each forecast adds to the totals, once its outcome among `returns` is known.

    A forecast is left out if its day's prices look overnight, or if its coefficients had seen the outcome.
    """
    outcomes = (
        densities.filter(pl.col("shares").is_not_null() & ~pl.col("overnight"))
        .join(returns.drop_nulls("excess_return"), on=_FORECAST)
        .with_columns(outcome=pl.col("excess_return") * pl.col("discount"))
    )
    gains = pl.concat(part for block in in_blocks(outcomes) for part in _log_score_gains(block, fits, method))
    priced = distributions.filter(signal=RISK_NEUTRAL).select(*_FORECAST, priced_odds="p_down_10")
    fell = (pl.col("outcome") < FALLS["p_down_10"]).cast(pl.Float64)
    return (
        gains.join(distributions.drop_nulls("p_down_10"), on=KEY)
        .join(priced, on=_FORECAST)
        .select(
            *KEY,
            "known_on",
            "log_score_gains",
            n_obs=pl.lit(1, pl.Int32),
            brier=(pl.col("p_down_10") - fell) ** 2,
            risk_neutral_brier=(pl.col("priced_odds") - fell) ** 2,
            n_covered=pl.col("outcome").is_between("q05", "q95").cast(pl.Int32),
        )
    )


def running_totals(scored: pl.DataFrame, previous: pl.DataFrame, days: pl.Series) -> pl.DataFrame:
    """The totals as of each of `days`, for each signal and horizon that has an outcome by then.

    `previous` holds the totals of one earlier day, or nothing, and `scored` the outcomes since that day.
    """
    added = scored.sort("known_on", "trade_date").rename({"known_on": "as_of"})
    totals = pl.concat(part.select("as_of", *_SERIES, *TOTALS) for part in (previous, added)).with_columns(
        pl.col(TOTALS).cum_sum().over(_SERIES)
    )
    return (
        days.unique()
        .to_frame("as_of")
        .join(totals.select(_SERIES).unique(), how="cross")
        .sort("as_of", *_SERIES)
        .join_asof(totals, on="as_of", by=_SERIES, check_sortedness=False)
        .drop_nulls("n_obs")
    )


@np.errstate(all="ignore")
def distribution_scores(totals: pl.DataFrame) -> pl.DataFrame:
    """The mean of log(p/q), the Brier skill 1 − Brier(p)/Brier(q), and the share inside the 90% range."""
    n_obs, gains, brier, risk_neutral_brier, n_covered = (totals[name].to_numpy() for name in TOTALS)
    return totals.select("as_of", *_SERIES, "n_obs").with_columns(
        float_column("log_score_gain", gains / n_obs),
        float_column("brier_skill_down_10", 1 - brier / risk_neutral_brier),
        float_column("coverage_90", n_covered / n_obs),
    )


def _log_score_gains(outcomes: pl.DataFrame, fits: Fits, method: Method) -> Iterator[pl.DataFrame]:
    """log(p/q) at the realised z, which is −log n(z) − log Σ q/n."""
    q, z = Densities.of(outcomes), realized_z(outcomes)[:, None]
    rows, fits = outcomes.select(*_FORECAST, "known_on", "outcome"), fits.of_months(outcomes["trade_date"])
    yield rows.with_columns(signal=pl.lit(RISK_NEUTRAL), log_score_gains=0.0)
    for signal in signals_with_distributions(method):
        _, log_total = q.tilted(-signal.log_sdf(outcomes, GRID, fits, method))
        gains = -signal.log_sdf(outcomes, z, fits, method)[:, 0] - log_total
        yield rows.with_columns(signal=pl.lit(signal.name), log_score_gains=pl.Series(gains)).filter(
            pl.col("trade_date") > (signal.in_sample_until or date.min)
        )
