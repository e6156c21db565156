"""Whether the best of many forecasts beats the benchmark by more than picking the best would by luck."""

import numpy as np

from sdf_core.market.arrays import Floats
from sdf_core.scoring.newey_west import overlap_lag
from sdf_core.scoring.settings import Scoring

FEWEST_MONTHS = 24
REPLICATIONS = 1000


def spa_pvalue(gains: Floats, horizon_days: int, replications: int = REPLICATIONS) -> float | None:
    """Hansen's (2005) consistent p-value of the null that no forecast has lower errors than its benchmark.

    `gains` has a row for each month and a column for each forecast: the benchmark's squared errors less the
    forecast's, summed over the month. The stationary bootstrap draws runs of months that are on average as
    long as the default lag of Clark-West. There is no p-value if the months are too few for such runs.
    """
    from arch.bootstrap import SPA  # slow to import

    scoring = Scoring()
    block = overlap_lag(horizon_days / 30, scoring.lag_factor)
    if len(gains) < max(FEWEST_MONTHS, scoring.min_observations_per_lag * block):
        return None
    if not (gains.sum(axis=0) > 0).any():
        return 1.0  # Hansen's statistic is then zero, its least value. `arch` would let it be negative.
    distinct = np.unique(gains[:, np.ptp(gains, axis=0) > 0], axis=1)
    if not distinct.size:
        return None
    # Only differences of losses matter, so the benchmark's may be zero even where each forecast has its own.
    test = SPA(np.zeros(len(gains)), -distinct, block_size=block, reps=replications, seed=0)
    test.compute()
    return float(test.pvalues["consistent"])
