"""Scores as of each day, carried forward from the day before.

With Bartlett weights w(s, t) and loss differences d of mean m, N times their Newey-West variance is

    Σ w·(d_s − m)(d_t − m)  =  Σ w·d_s·d_t  −  2m·Σ w·d_s  +  m²·Σ w          over all pairs s, t

The first two sums are stored as `loss_products` and `loss_weighted`. A new observation adds to them terms
in itself and the `lag` before it, and the third has a closed form. Observations are added one at a time in
date order, so the digits do not depend on how many days are computed at once.
"""

from datetime import date

import numpy as np
import polars as pl

from sdf_core.market.arrays import Floats
from sdf_core.method import Method
from sdf_core.scoring.accuracy import accuracy
from sdf_core.scoring.forecasts import (
    CHANGE_SUMS,
    CONTEST_SCHEMA,
    Contest,
    Dates,
    Pairs,
    paired_forecasts,
    scored_forecasts,
)
from sdf_core.scoring.newey_west import overlap_lag

_LOSS_SUMS = ["signal_sse", "benchmark_sse", "loss_sum", "loss_products", "loss_weighted"]
_SUMS = ["n_obs", *_LOSS_SUMS, *CHANGE_SUMS]
_COLUMNS = [
    "as_of",
    *Contest._fields,
    "n_obs",
    "r2_os",
    "clark_west_t",
    "p_value",
    "lag",
    *_LOSS_SUMS,
    "status",
    "corrected_p_value",
    *CHANGE_SUMS,
]


class HistoryMismatchError(ValueError):
    """The forecasts given do not reach far enough back, or are not those that the stored sums counted."""


def forecast_scores(
    premia: pl.DataFrame,
    returns: pl.DataFrame,
    previous: pl.DataFrame,
    days: pl.Series,
    first_fit: date | None,
    method: Method,
) -> pl.DataFrame:
    """R²_OS and Clark-West as of each of `days`, for each contest that has an observation by then.

    `previous` holds the scores of one earlier day, or nothing. `premia` and `returns` hold every forecast
    that became known after that day, and for each contest the last ones that were known on it: at least `lag`
    of them, and at least one.
    """
    days = days.cast(pl.Date).unique().sort()
    as_of = days.to_numpy()
    stored, stored_on = _stored_sums(previous, as_of)
    paired = paired_forecasts(scored_forecasts(premia, returns, first_fit, method))
    contests = sorted(paired.keys() | stored.keys())
    lags = [overlap_lag(contest.horizon_days, method.scoring.lag_factor) for contest in contests]

    sums = np.empty((len(_SUMS), len(days), len(contests)))
    for position, (contest, lag) in enumerate(zip(contests, lags, strict=True)):
        start = stored.get(contest, np.zeros(len(_SUMS)))
        if contest not in paired:
            sums[:, :, position] = start[:, None]
            continue
        known_on, pairs = paired[contest]
        n_counted = int(np.searchsorted(known_on, stored_on, side="right"))
        n_needed = min(max(lag, 1), int(start[0])) if n_counted < len(known_on) else 0
        if not n_needed <= n_counted <= start[0]:
            raise HistoryMismatchError(
                f"The scores of {stored_on} count {start[0]:.0f} forecasts of {contest}, of which the last "
                f"{n_needed} are needed to go on, but {n_counted} were given."
            )
        running = _running_sums(start, pairs, n_counted, lag)
        sums[:, :, position] = running[:, np.searchsorted(known_on, as_of, side="right") - n_counted]

    begun = sums[0] > 0
    day_index, contest_index = np.nonzero(begun)
    names = pl.DataFrame(contests, CONTEST_SCHEMA, orient="row").with_columns(
        lag=pl.Series(lags, dtype=pl.Int32)
    )
    scores = names[contest_index].with_columns(
        *(pl.Series(name, values[begun]) for name, values in zip(_SUMS, sums, strict=True)),
        as_of=days.gather(day_index),
    )
    scores = accuracy(scores, _loss_variance(scores), method.scoring)
    return scores.select(_COLUMNS).cast({"n_obs": pl.Int32})


def _stored_sums(previous: pl.DataFrame, as_of: Dates) -> tuple[dict[Contest, Floats], np.datetime64]:
    if previous.is_empty():
        return {}, np.datetime64(date.min)
    stored_on, *others = previous["as_of"].unique().to_numpy()
    if others or (as_of <= stored_on).any():
        raise ValueError("the previous scores must be those of one day, before all the days to be scored")
    contests = map(Contest._make, previous.select(Contest._fields).iter_rows())
    return dict(zip(contests, previous.select(_SUMS).to_numpy(), strict=True)), stored_on


def _running_sums(start: Floats, pairs: Pairs, n_counted: int, lag: int) -> Floats:
    """The sums after each pair, one column for each. The first column is `start`, the stored sums of the
    first `n_counted` pairs."""
    differences = pairs.loss_differences
    new = differences[n_counted:]
    past = _weighted_past(differences, n_counted, lag)
    n_earlier = np.minimum(start[0] + np.arange(len(new)), lag)
    earlier_weight = n_earlier - n_earlier * (n_earlier + 1) / (2 * (lag + 1))
    steps = [
        np.ones(len(new)),
        pairs.signal_losses[n_counted:],
        pairs.benchmark_losses[n_counted:],
        new,
        new * (new + 2 * past),
        new * (1 + earlier_weight) + past,
        *pairs.change_terms[:, n_counted:],
    ]
    return np.cumsum(np.column_stack([start, np.array(steps)]), axis=1)


def _weighted_past(x: Floats, first: int, lag: int) -> Floats:
    """Σⱼ (1 − j/(lag + 1))·x[t − j] over j = 1 … lag, for each t from `first` on.

    Each sum is formed afresh. A sliding sum would be quicker, but its rounding would depend on the day on
    which the computation began.
    """
    if first == len(x):
        return np.empty(0)
    weights = np.append(0, 1 - np.arange(1, lag + 1) / (lag + 1))
    return np.convolve(np.concatenate([np.zeros(lag), x])[first:], weights, "valid")


def _loss_variance(sums: pl.DataFrame) -> Floats:
    n_obs, lag, total, products, weighted = (
        sums[name].to_numpy() for name in ("n_obs", "lag", "loss_sum", "loss_products", "loss_weighted")
    )
    # Σ w = N + 2·Σⱼ (N − j)(1 − j/(lag + 1)), over the lags j that N observations have.
    reach, width = np.minimum(lag, n_obs - 1), lag + 1
    sum_j = reach * (reach + 1) / 2
    sum_j_squared = sum_j * (2 * reach + 1) / 3
    weight = n_obs + 2 * (n_obs * reach - sum_j - (n_obs * sum_j - sum_j_squared) / width)
    mean = total / n_obs
    return (products - 2 * mean * weighted + mean * mean * weight) / n_obs
