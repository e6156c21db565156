"""Realised excess returns, and their historical average."""

from datetime import date

import numpy as np
import polars as pl

from sdf_core.market.calendar import trading_calendar
from sdf_core.market.settlement import terminal_levels
from sdf_core.method import Method

_AVERAGE_SCHEMA = pl.Schema({"trade_date": pl.Date(), "horizon_days": pl.Int32(), "average": pl.Float64()})


def realized_returns(
    terms: pl.DataFrame, levels: pl.DataFrame, first: date, last: date, method: Method
) -> pl.DataFrame:
    """(S/F − 1)/D for each trade date and horizon whose outcome became known from `first` to `last`.

    S is that of the last trading day of the horizon. If that day has no index level the return is missing:
    an earlier level would shorten the horizon, and a later one was not yet known.
    """
    end = (pl.col("trade_date").cast(pl.Int32) + pl.col("horizon_days")).cast(pl.Date)
    outcomes = terminal_levels(levels, method).select("level", known_on="trade_date")
    ended = (
        terms.with_columns(known_on=trading_calendar(method.market).on_or_before(end))
        .filter(pl.col("known_on").is_between(first, last))
        .join(outcomes, on="known_on", how="left")
        .sort("trade_date", "horizon_days")
    )
    status = (
        pl.when(pl.col("forward").is_null() | pl.col("discount").is_null())
        .then(pl.col("status").replace("ok", "no_forward"))
        .when("overnight")
        .then(pl.lit("overnight"))
        .when(pl.col("known_on") <= pl.col("trade_date"))
        .then(pl.lit("no_trading_day"))
        .when(pl.col("level").is_null())
        .then(pl.lit("no_index_level"))
        .otherwise(pl.lit("ok"))
    )
    # In numpy, since polars divides by a constant column through its reciprocal, but not in a lone row.
    level, forward, discount = ended.select("level", "forward", "discount").cast(pl.Float64).to_numpy().T
    excess = pl.Series((level / forward - 1) / discount)
    return ended.select(
        "trade_date",
        "horizon_days",
        "known_on",
        excess_return=pl.when(status == "ok").then(excess),
        status=status,
    )


def historical_averages(returns: pl.DataFrame, days: pl.Series) -> pl.DataFrame:
    """On each of `days`, each horizon's mean of all returns known by its close; no row while none is."""
    days = days.cast(pl.Date).unique().sort()
    known = returns.drop_nulls("excess_return").sort("known_on", "trade_date")
    averages = [_AVERAGE_SCHEMA.to_frame()]
    for (horizon,), history in known.group_by("horizon_days"):
        counts = history["known_on"].search_sorted(days, side="right").to_numpy()
        totals = np.cumsum(history["excess_return"].to_numpy())
        begun = counts > 0
        average = totals[counts[begun] - 1] / counts[begun]
        columns = [days.filter(begun), np.full(len(average), horizon), average]
        averages.append(pl.DataFrame(dict(zip(_AVERAGE_SCHEMA, columns, strict=True)), _AVERAGE_SCHEMA))
    return pl.concat(averages).sort("trade_date", "horizon_days")
