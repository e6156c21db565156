"""Scores over a chosen period, as in the paper's tables.

The frames named `scored` come from `forecasts.scored_forecasts`. A period selects by the day on which a
forecast was made; None leaves that end open.
"""

from collections.abc import Iterable
from datetime import date

import numpy as np
import polars as pl

from sdf_core.method import Method
from sdf_core.scoring.accuracy import accuracy
from sdf_core.scoring.forecasts import CHANGE_SUMS, CONTEST_SCHEMA, Pairs, paired_forecasts
from sdf_core.scoring.newey_west import long_run_covariance, overlap_lag
from sdf_core.scoring.settings import Scoring

_WORKING_COLUMNS = ["loss_sum", "loss_variance", *CHANGE_SUMS]
_SUMS_SCHEMA = pl.Schema(
    {"n_obs": pl.Int32(), "lag": pl.Int32()}
    | dict.fromkeys(["signal_sse", "benchmark_sse", *_WORKING_COLUMNS], pl.Float64())
)


def period_scores(
    scored: pl.DataFrame, first: date | None, last: date | None, method: Method
) -> pl.DataFrame:
    """For each signal, benchmark and horizon_days: the columns of `sample_scores`."""
    contests = paired_forecasts(_made_between(scored, first, last))
    samples = [
        (pairs, overlap_lag(contest.horizon_days, method.scoring.lag_factor))
        for contest, (_, pairs) in contests.items()
    ]
    return pl.DataFrame(list(contests), CONTEST_SCHEMA, orient="row").hstack(
        sample_scores(samples, method.scoring)
    )


def pooled_scores(
    scored: pl.DataFrame, first: date | None, last: date | None, method: Method
) -> pl.DataFrame:
    """The paper's "All": signal, benchmark, n_horizons, n_obs and r2_os over all horizons together.

    Each horizon's errors are divided by the Newey-West standard deviation of its realised returns in the
    period. A horizon whose returns do not vary has no such scale and is left out.
    """
    variances = {}
    for (horizon,), rows in _made_between(scored, first, last).group_by("horizon_days"):
        realized = rows.unique("trade_date").sort("trade_date")["excess_return"]
        if realized.n_unique() > 1:
            variances[horizon] = long_run_covariance(
                realized, overlap_lag(horizon, method.scoring.lag_factor)
            )

    scores = period_scores(scored.filter(pl.col("horizon_days").is_in(list(variances))), first, last, method)
    pooled = []
    for (signal, benchmark), rows in scores.group_by("signal", "benchmark", maintain_order=True):
        scale = np.array([variances[horizon] for horizon in rows["horizon_days"]])
        signal_loss, benchmark_loss = (
            np.sum(rows[name].to_numpy() / scale) for name in ("signal_sse", "benchmark_sse")
        )
        r2_os = 1 - signal_loss / benchmark_loss if benchmark_loss > 0 else None
        pooled.append((signal, benchmark, len(rows), rows["n_obs"].sum(), r2_os))
    schema = {"signal": pl.String, "benchmark": pl.String, "n_horizons": pl.Int32, "n_obs": pl.Int32}
    return pl.DataFrame(pooled, schema | {"r2_os": pl.Float64}, orient="row")


def _made_between(scored: pl.DataFrame, first: date | None, last: date | None) -> pl.DataFrame:
    return scored.filter(pl.col("trade_date").is_between(first or date.min, last or date.max))


def sample_scores(samples: Iterable[tuple[Pairs, int]], scoring: Scoring) -> pl.DataFrame:
    """A row for each sample and its lag: n_obs, lag, signal_sse, benchmark_sse and what `accuracy` adds."""
    rows = []
    for pairs, lag in samples:
        differences = pairs.loss_differences
        totals = (pairs.signal_losses.sum(), pairs.benchmark_losses.sum(), differences.sum())
        variance = long_run_covariance(differences, lag)
        rows.append((len(differences), lag, *totals, variance, *pairs.change_terms.sum(axis=1)))
    sums = pl.DataFrame(rows, _SUMS_SCHEMA, orient="row")
    return accuracy(sums, sums["loss_variance"].to_numpy(), scoring).drop(_WORKING_COLUMNS)
