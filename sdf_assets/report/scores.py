"""The paper's out-of-sample tables. `scored` comes from `sdf_core.scoring.forecasts.scored_forecasts`."""

from datetime import date, timedelta
from typing import NamedTuple

import polars as pl

from sdf_core.columns import DAYS_PER_YEAR
from sdf_core.errors import UserError
from sdf_core.method import Method
from sdf_core.scoring.evaluation import period_scores, pooled_scores
from sdf_core.scoring.newey_west import overlap_lag
from sdf_core.scoring.regression import regress
from sdf_core.signals.average import AVERAGE
from sdf_core.signals.bounds import CYL, MARTIN
from sdf_core.signals.catalog import specifications
from sdf_core.signals.polynomial import CVS, TVS

# The paper's first forecast, the first of its second half, and the end of its data.
PAPER_START, PAPER_SPLIT, PAPER_END = date(2009, 12, 18), date(2015, 12, 18), date(2023, 2, 28)
STAR_LEVELS = (0.10, 0.05, 0.01)
REGRESSORS = [MARTIN, CYL, CVS, TVS]
REGRESSION_TERMS = [f"{term}{end}" for term in ("intercept", "slope") for end in ("", "_lower", "_upper")]


class Period(NamedTuple):
    """The first and last days on which its forecasts were made."""

    first: date
    last: date


def periods(scored: pl.DataFrame, split: date | None) -> dict[str, Period]:
    """The full period and its halves. The second starts on the paper's date if it can, else in the middle."""
    days = scored["trade_date"].unique().sort()
    if days.is_empty():
        return {}
    full = Period(days[0], days[-1])
    if split and not full.first < split <= full.last:
        raise UserError(
            f"--split {split} leaves a half empty: forecasts run from {full.first} to {full.last}."
        )
    if len(days) == 1:
        return {"full": full}
    split = split or (PAPER_SPLIT if full.first < PAPER_SPLIT <= full.last else days[len(days) // 2])
    return {
        "full": full,
        "first": Period(full.first, split - timedelta(days=1)),
        "second": Period(split, full.last),
    }


def other_halves(own: dict[str, Period]) -> str | None:
    """A warning that the sample's halves are not the paper's, if so. The last outcomes take time to come in,
    so the forecasts may stop up to three months before the paper's data does."""
    if "second" not in own:
        return None
    first, second = own["first"], own["second"]
    if (first.first, second.first) == (PAPER_START, PAPER_SPLIT) and 0 <= (
        PAPER_END - second.last
    ).days <= 92:
        return None
    return (
        f"These are not the paper's sample halves. Here they run from {first.first} to {first.last} and from "
        f"{second.first} to {second.last}. The paper's start on {PAPER_START} and {PAPER_SPLIT}, and its "
        f"data ends on {PAPER_END}. Compare only the halves whose dates agree."
    )


def contests(scored: pl.DataFrame, periods: dict[str, Period], method: Method) -> pl.DataFrame:
    """Every signal against every benchmark in each period, with the stars of both Clark-West p-values."""
    return pl.concat(
        period_scores(scored, *period, method).with_columns(period=pl.lit(name))
        for name, period in (periods or {"full": Period(date.min, date.max)}).items()
    ).with_columns(stars=_stars(pl.col("p_value")), corrected_stars=_stars(pl.col("corrected_p_value")))


def _stars(p_value: pl.Expr) -> pl.Expr:
    count = pl.sum_horizontal(p_value < level for level in STAR_LEVELS)
    return pl.when(p_value.is_not_null()).then(count).cast(pl.Int32)


def by_order(scored: pl.DataFrame, all_contests: pl.DataFrame, method: Method) -> pl.DataFrame:
    """R²_OS of each fitted signal against the historical average. A NULL horizon pools the full period's."""
    wanted = (pl.col("benchmark") == AVERAGE.name) & pl.col("signal").is_in(list(specifications(method)))
    pooled = pooled_scores(
        scored.filter(~pl.col("signal").is_in([MARTIN.name, CYL.name])), None, None, method
    )
    return (
        pl.concat([pooled.with_columns(period=pl.lit("full")), all_contests], how="diagonal")
        .filter(wanted)
        .with_columns(status=pl.when(pl.col("r2_os").is_null()).then(pl.lit("perfect_benchmark")))
        .select("period", "horizon_days", "signal", "r2_os", "n_obs", pl.col("status").fill_null("ok"))
    )


def by_benchmark(all_contests: pl.DataFrame) -> pl.DataFrame:
    """R²_OS and Clark-West of the order-4 signals against each benchmark."""
    return all_contests.filter(pl.col("signal").is_in([CVS.name, TVS.name])).select(
        *("period", "horizon_days", "signal", "benchmark"),
        *("r2_os", "stars", "clark_west_t", "p_value", "n_obs", "lag", "status"),
        *("corrected_p_value", "corrected_stars"),
    )


def regressions(scored: pl.DataFrame, method: Method) -> pl.DataFrame:
    """Realised excess returns on each forecast, both annualised, with 95% Newey-West intervals."""
    rows = []
    samples = scored.filter(pl.col("signal").is_in([signal.name for signal in REGRESSORS])).sort("trade_date")
    for (signal, horizon), sample in samples.group_by("signal", "horizon_days"):
        outcome, forecast = (sample[name] * DAYS_PER_YEAR / horizon for name in ("excess_return", "premium"))
        fit = regress(outcome, forecast, lag=overlap_lag(horizon, method.scoring.lag_factor))
        values = [value for term in fit.coefficients for value in (term.estimate, term.lower, term.upper)]
        rows.append(
            {"signal": signal, "horizon_days": horizon, **dict(zip(REGRESSION_TERMS, values, strict=False))}
            | vars(fit)
        )
    schema = (
        {"signal": pl.String(), "horizon_days": pl.Int32()}
        | dict.fromkeys([*REGRESSION_TERMS, "r_squared"], pl.Float64())
        | {"n_obs": pl.Int32(), "lag": pl.Int32(), "status": pl.String()}
    )
    return pl.DataFrame(rows, pl.Schema(schema))
