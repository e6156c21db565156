"""Out-of-sample R² and the Clark-West test, from sums over the scored forecasts."""

import numpy as np
import polars as pl

from sdf_core.market.arrays import Floats
from sdf_core.scoring.corrected import clark_west_pvalues
from sdf_core.scoring.forecasts import CHANGE_SUMS
from sdf_core.scoring.settings import Scoring

STATUSES = pl.Series(["ok", "perfect_benchmark", "too_few_observations", "undefined"])

# A variance below this share of the squared mean is only rounding error: the loss differences are all equal.
_ROUNDING = 1e-10


def accuracy(sums: pl.DataFrame, loss_variance: Floats, scoring: Scoring) -> pl.DataFrame:
    """Add r2_os, clark_west_t, p_value, status and corrected_p_value to each row of `sums`.

        R²_OS = 1 − signal_sse/benchmark_sse                       Campbell and Thompson (2008)
        t     = mean loss difference / √(loss_variance/n_obs)      Clark and West (2007), one-sided

    `sums` has the columns n_obs, lag, signal_sse, benchmark_sse, loss_sum and the `CHANGE_SUMS`.
    `loss_variance` is each row's Newey-West variance of the loss differences.
    """
    from scipy.special import ndtr  # slow to import, and most of Dagster's processes compute nothing

    n_obs, lag, signal_sse, benchmark_sse, loss_sum = (
        sums[name].to_numpy() for name in ("n_obs", "lag", "signal_sse", "benchmark_sse", "loss_sum")
    )
    mean = loss_sum / n_obs
    faults = [
        benchmark_sse == 0,
        n_obs < scoring.min_observations_per_lag * lag,
        ~(loss_variance > _ROUNDING * (lag + 1) * mean * mean),
    ]
    status = np.select(faults, np.arange(1, 4, dtype=np.uint8), 0)
    r2_os = 1 - signal_sse / np.where(faults[0], np.nan, benchmark_sse)
    statistic = mean / np.sqrt(np.where(status == 0, loss_variance, np.nan) / n_obs)
    corrected = clark_west_pvalues(statistic, n_obs, lag, _leverage(sums))
    return sums.with_columns(
        r2_os=pl.Series(r2_os, nan_to_null=True),
        clark_west_t=pl.Series(statistic, nan_to_null=True),
        p_value=pl.Series(ndtr(-statistic), nan_to_null=True),
        status=STATUSES.gather(status),
        corrected_p_value=pl.Series(corrected, nan_to_null=True),
    )


def _leverage(sums: pl.DataFrame) -> Floats:
    """ρ = ΣΔr·Δf / √(Σ(Δr)²·Σ(Δf)²), and zero if the outcome r or the forecast f never changes."""
    products, outcomes, forecasts = (sums[name].to_numpy() for name in CHANGE_SUMS)
    scale = np.sqrt(outcomes * forecasts)
    return products / np.where(scale == 0, np.inf, scale)
