"""The headline: the one premium that is shown at each horizon on each day."""

import polars as pl

from sdf_core.review.holding import SUSPECT, suspect_days
from sdf_core.signals.catalog import benchmark_names
from sdf_core.signals.settings import JOINT, Headline

NAME = "headline"  # in the scores, where it stands among the signals

_KEY = ["trade_date", "horizon_days"]


def headline_premia(
    premia: pl.DataFrame, fits: pl.DataFrame, reviews: pl.DataFrame, chain_days: pl.Series, settings: Headline
) -> pl.DataFrame:
    """For each day and horizon of `premia`, the first usable signal of the order, or why there is none."""
    order = settings.order
    candidates = premia.filter(pl.col("signal").is_in(order)).join(
        _fit_standing(fits, chain_days, settings), on=["fit_date", "signal", "horizon_days"], how="left"
    )
    is_usable = (
        pl.col("premium").is_not_null()
        & (pl.col("status") != "unstable")
        & pl.col("fit_is_usable").fill_null(True)
        & ~suspect_days(reviews)
    )
    # Coefficients that saw the day's outcome stand in only while the home has no fit of its own.
    is_own_fit = (
        ~pl.col("in_sample") & ~pl.col("signal").is_in(benchmark_names()) & (pl.col("status") != "no_fit_yet")
    )
    chosen = (
        candidates.filter(is_usable, ~(pl.col("in_sample") & is_own_fit.any().over(_KEY)))
        .sort(pl.col("signal").cast(pl.Enum(order)))
        .unique(_KEY, keep="first")
        .select(*_KEY, "signal", "premium", "annualized", "lower", "upper", "status")
    )
    # Martin's bound needs nothing but the chain, so its status says what the chain lacks.
    why_none = (
        pl.when(suspect_days(reviews))
        .then(pl.lit(SUSPECT))
        .when(pl.col("premium").is_null())
        .then("status")
        .otherwise(pl.lit("no_usable_signal"))
    )
    return (
        premia.filter(signal="martin")
        .select(*_KEY, why_none=why_none)
        .join(chosen, on=_KEY, how="left")
        .with_columns(status=pl.coalesce("status", "why_none"))
        .drop("why_none")
        .sort(_KEY)
    )


def with_headline(premia: pl.DataFrame, headlines: pl.DataFrame) -> pl.DataFrame:
    """`premia`, and once more the rows that were the headline, under that name."""
    shown = premia.join(headlines, on=[*_KEY, "signal"], how="semi", maintain_order="left")
    return pl.concat([premia, shown.with_columns(signal=pl.lit(NAME))])


def _fit_standing(fits: pl.DataFrame, chain_days: pl.Series, settings: Headline) -> pl.DataFrame:
    """Whether each of the paper's fits may give the headline, as `fit_is_usable`.

    On a short history the joint fit is the better forecast. So where the order offers it, a fit of the paper
    must have enough years behind it, and no coefficient at its bound.
    """
    is_usable = pl.col("status") != "not_converged"
    if JOINT in settings.order:
        months_behind = chain_days.dt.month_start().unique().sort().search_sorted(fits["fit_date"])
        is_usable = (pl.col("status") == "ok") & pl.lit(months_behind >= 12 * settings.min_fit_years)
    return fits.select("fit_date", "signal", "horizon_days", fit_is_usable=is_usable)
