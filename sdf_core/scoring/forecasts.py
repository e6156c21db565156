"""Which forecasts are scored, and how each is paired with a benchmark."""

from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from sdf_core.market.arrays import Floats
from sdf_core.method import Method
from sdf_core.signals.catalog import benchmark_names

Dates = NDArray[np.datetime64]

CONTEST_SCHEMA = pl.Schema({"signal": pl.String(), "benchmark": pl.String(), "horizon_days": pl.Int32()})

CHANGE_SUMS = ["change_products", "outcome_changes", "forecast_changes"]  # the sums of `Pairs.change_terms`


class Contest(NamedTuple):
    """A signal against a benchmark at one horizon."""

    signal: str
    benchmark: str
    horizon_days: int


@dataclass(frozen=True)
class Pairs:
    """Outcomes and two forecasts of them, on the trade dates that have all three, oldest first."""

    realized: Floats
    forecast: Floats
    benchmark: Floats

    @property
    def signal_losses(self) -> Floats:
        return np.square(self.realized - self.forecast)

    @property
    def benchmark_losses(self) -> Floats:
        return np.square(self.realized - self.benchmark)

    @property
    def loss_differences(self) -> Floats:
        """Clark and West's (r − b)² − (r − f)² + (f − b)², multiplied out so that no digits cancel."""
        return 2 * (self.realized - self.benchmark) * (self.forecast - self.benchmark)

    @property
    def change_terms(self) -> Floats:
        """Δr·Δf, (Δr)² and (Δf)² in three rows. Δ is the change since the pair before, or zero at first."""
        outcome, forecast = (np.diff(x, prepend=x[0]) for x in (self.realized, self.forecast))
        return np.array([outcome * forecast, outcome * outcome, forecast * forecast])


def scored_forecasts(
    premia: pl.DataFrame, returns: pl.DataFrame, first_fit: date | None, method: Method
) -> pl.DataFrame:
    """trade_date, signal, horizon_days, premium, known_on and excess_return of every forecast that counts.

    A forecast counts if it is out of sample, its day is not overnight, scoring had begun and its outcome is
    known. Unstable ones count: leaving out a signal's worst days would flatter it. Scoring begins with the
    first fit for all signals alike, so nothing counts before there is one.
    """
    start = date.max if first_fit is None else max(first_fit, method.scoring.start)
    counts = pl.col("premium").is_finite() & ~pl.col("overnight") & ~pl.col("in_sample")
    outcomes = returns.drop_nulls("excess_return").select(
        "trade_date", pl.col("horizon_days").cast(pl.Int32), "known_on", "excess_return"
    )
    return (
        premia.lazy()
        .filter(counts, pl.col("trade_date") >= start)
        .select("trade_date", "signal", pl.col("horizon_days").cast(pl.Int32), "premium")
        .join(outcomes.lazy(), on=["trade_date", "horizon_days"], maintain_order="left")
        .collect()
    )


def paired_forecasts(scored: pl.DataFrame) -> dict[Contest, tuple[Dates, Pairs]]:
    """The pairs of each contest that has any, and the days on which their outcomes became known."""
    contests = {}
    for (horizon,), rows in scored.group_by("horizon_days"):
        wide = rows.pivot("signal", index=["trade_date", "known_on", "excess_return"], values="premium")
        _, known_on, realized, *signals = wide.sort("trade_date").get_columns()
        dates, outcomes = known_on.to_numpy(), realized.to_numpy()
        premia = {signal.name: signal.to_numpy() for signal in signals}
        for signal, forecast in premia.items():
            for name in (premia.keys() - {signal}).intersection(benchmark_names()):
                both = ~np.isnan(forecast + premia[name])
                if both.any():
                    shared = slice(None) if both.all() else both  # a view, where nothing is missing
                    pairs = Pairs(outcomes[shared], forecast[shared], premia[name][shared])
                    contests[Contest(signal, name, horizon)] = dates[shared], pairs
    return dict(sorted(contests.items()))
