"""Bootstrap intervals of a mean."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

_DRAWS_AT_ONCE = 100_000


@dataclass(frozen=True)
class MeanInterval:
    """A mean, with the spread and the percentile interval of its resamples. `status` says why any is None."""

    mean: float | None
    std_error: float | None
    lower: float | None
    upper: float | None
    n_obs: int
    block: int
    confidence: float
    status: str


def bootstrap_mean(
    values: ArrayLike, *, seed: int = 0, block: int = 1, replications: int = 1000, confidence: float = 0.95
) -> MeanInterval:
    """Resample `values`, which are in date order, leaving out missing ones.

    A `block` above one draws runs of that length around a circle (Politis and Romano), which keeps the
    dependence of overlapping returns. It takes two blocks' worth of values to give an interval.
    """
    if block < 1 or replications < 2 or not 0 < confidence < 1:
        raise ValueError("a bootstrap needs block ≥ 1, replications ≥ 2 and a confidence between 0 and 1")
    sample = np.asarray(values, dtype=np.float64)
    sample = sample[np.isfinite(sample)]
    n_obs = len(sample)
    mean = float(sample.mean()) if n_obs else None
    if n_obs < 2 * block:
        return MeanInterval(mean, None, None, None, n_obs, block, confidence, "too_few_observations")

    # A resample is whole blocks and the start of one more, so only each block's sum is needed.
    n_whole, remainder = divmod(n_obs, block)
    totals = np.cumsum(np.concatenate([[0], sample, sample[:block]]))
    whole, partial = (totals[length : length + n_obs] - totals[:n_obs] for length in (block, remainder))
    rng = np.random.default_rng(seed)
    batches = np.array_split(np.arange(replications), 1 + replications * n_whole // _DRAWS_AT_ONCE)
    draws = (rng.integers(n_obs, size=(len(batch), n_whole + 1)) for batch in batches)
    means = (
        np.concatenate([whole[starts[:, 1:]].sum(axis=1) + partial[starts[:, 0]] for starts in draws]) / n_obs
    )
    lower, upper = np.quantile(means, [(1 - confidence) / 2, (1 + confidence) / 2]).tolist()
    return MeanInterval(mean, float(means.std(ddof=1)), lower, upper, n_obs, block, confidence, "ok")
