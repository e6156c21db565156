"""How well each signal has forecast so far."""

from contextlib import suppress
from datetime import date, timedelta
from typing import ClassVar

import polars as pl

from sdf_assets.tables.declaration import History, OnDemand, Period, Previous, SameDay, derived
from sdf_assets.tables.equity_premia import EquityPremium
from sdf_assets.tables.headline_premia import HeadlinePremium
from sdf_assets.tables.quotes import Chain
from sdf_assets.tables.realized_returns import RealizedReturn
from sdf_assets.tables.schema import Plotted, Table, column, key
from sdf_core.method import Method
from sdf_core.scoring import running
from sdf_core.scoring.newey_west import overlap_lag
from sdf_core.signals.headline import with_headline


class ForecastScore(Table, table=True):
    """Running out-of-sample R² and Clark-West test of each signal against each benchmark."""

    __tablename__ = "forecast_scores"
    dated_by: ClassVar[str] = "as_of"
    plotted: ClassVar[Plotted] = {
        f"{signal}_r2_os_{{near}}d_against_{benchmark}": "max(r2_os) "
        f"FILTER (signal = '{signal}' AND benchmark = '{benchmark}' AND horizon_days = {{near}})"
        for signal in ("headline", "tvs4")
        for benchmark in ("historical_average", "martin")
    }

    as_of: date = key("Uses the forecasts whose outcome was known on this day.")
    signal: str = key("The signal that is scored, or headline.")
    benchmark: str = key("historical_average, martin or cyl.")
    horizon_days: int = key("The horizon, in calendar days.")
    n_obs: int = column("Trade dates on which both forecasts exist.")
    r2_os: float | None = column("Campbell and Thompson's out-of-sample R², as a decimal.")
    clark_west_t: float | None = column("Clark and West's statistic.")
    p_value: float | None = column("The paper's p-value, one-sided. It is too small: see corrected_p_value.")
    lag: int = column("Newey-West lag.")
    signal_sse: float = column("The signal's sum of squared errors.")
    benchmark_sse: float = column("The benchmark's sum of squared errors.")
    loss_sum: float = column("Running sum of Clark-West loss differences.")
    loss_products: float = column("Running Bartlett-weighted sum of their products.")
    loss_weighted: float = column("Running Bartlett-weighted sum that centres those products.")
    status: str = column("ok, or why a value is missing.")
    corrected_p_value: float | None = column("Clark-West's p-value, allowing for overlap and leverage.")
    change_products: float | None = column("Running sum of the outcome's daily change times the signal's.")
    outcome_changes: float | None = column("Running sum of the outcome's squared daily changes.")
    forecast_changes: float | None = column("Running sum of the signal's squared daily changes.")


@derived(
    ForecastScore,
    group="scoring",
    version=3,
    settings=["scoring"],
    columns={
        EquityPremium: [*EquityPremium.key_columns(), "premium", "in_sample", "overnight"],
        HeadlinePremium: [*HeadlinePremium.key_columns(), "signal"],
    },
    outlives_chains=True,
)
def forecast_scores(
    chains: SameDay[Chain],
    read_premia: OnDemand[History[EquityPremium]],
    read_headlines: OnDemand[History[HeadlinePremium]],
    read_returns: OnDemand[History[RealizedReturn]],
    previous: Previous[ForecastScore],
    period: Period,
    first_fit: date | None,
    method: Method,
) -> pl.DataFrame:
    """Continues from the scores of the day before, so that a new day costs the same after any history."""
    outcomes = read_returns(since=period.first).drop_nulls("excess_return")
    days = pl.concat([chains["trade_date"], outcomes["known_on"]])

    def scores(since: date, totals: pl.DataFrame) -> pl.DataFrame:
        premia = with_headline(read_premia(since), read_headlines(since))
        return running.forecast_scores(premia, read_returns(since), totals, days, first_fit, method)

    if len(previous):
        # The Newey-West sums need the last `lag` forecasts. After a gap in the data those lie further back
        # than this, and the scores are then computed from the start.
        horizon = max(method.estimation.horizons)
        reach = timedelta(days=2 * overlap_lag(horizon, method.scoring.lag_factor) + horizon + 7)
        with suppress(running.HistoryMismatchError):
            return scores(previous["as_of"][0] - reach, previous)
    return scores(first_fit or period.last, previous.clear())
