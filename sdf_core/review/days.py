"""Applies the rules to one day after another. No day's review uses a later day."""

from collections.abc import Iterator
from dataclasses import fields
from datetime import date
from typing import Any

import polars as pl

from sdf_core.review.holding import SUSPECT
from sdf_core.review.rules import RULES, Day
from sdf_core.review.settings import Health

MIN_RECENT_DAYS = 5  # fewer say nothing of what is usual
NEAR_DAYS = 45  # interest and dividends seldom move so near a forward by half a percent


def quote_counts(screen_counts: pl.DataFrame, health: Health) -> pl.DataFrame:
    """Each day's numbers of loaded and kept quotes, and their medians over the recent days before it."""
    counts = (
        screen_counts.group_by("trade_date")
        .agg(
            n_loaded=pl.col("n_quotes").sum(),
            n_kept=pl.col("n_quotes").filter(pl.col("screen") == "kept").sum(),
        )
        .sort("trade_date")
    )
    usual = counts.rolling("trade_date", period=f"{health.recent_days}d", closed="left").agg(
        pl.when(pl.len() >= MIN_RECENT_DAYS).then(pl.col(f"n_{name}").median()).alias(f"usually_{name}")
        for name in ("loaded", "kept")
    )
    return counts.join(usual, on="trade_date")


def market_levels(
    chains: pl.DataFrame, closes: pl.DataFrame, rates: pl.DataFrame, terms: pl.DataFrame
) -> pl.DataFrame:
    """What each day's chain says of the index and its volatility, beside what was loaded of the index."""
    spot = pl.col("spot").filter(pl.col("spot_source") == "implied").first()
    forwards = pl.col("forward").sort_by("days")
    implied = rates.group_by("trade_date").agg(
        spot=spot,
        near_forward=forwards.filter(pl.col("days").sort() <= NEAR_DAYS).drop_nulls().first(),
        level=pl.coalesce(spot, forwards.drop_nulls().first()),
        overnight=pl.col("overnight").any(),
    )
    volatilities = terms.group_by("trade_date").agg(
        volatility=pl.col("variance").sort_by("horizon_days").drop_nulls().first().sqrt()
    )
    return (
        chains.select("trade_date", stated_index="index_level")
        .join(closes.select("trade_date", "close"), on="trade_date", how="left")
        .join(implied, on="trade_date", how="left")
        .join(volatilities, on="trade_date", how="left")
        .with_columns(pl.col("overnight").fill_null(False))
    )


def review(
    facts: pl.DataFrame, accepted: set[date], last_review: dict[str, Any] | None, health: Health
) -> Iterator[dict[str, Any]]:
    """Each row of `facts` with its status, the reason for it, and the day that it was compared with.

    `last_review` is the row of the day before the first, if there is one.
    """
    names = [field.name for field in fields(Day)]
    for row in facts.sort("trade_date").iter_rows(named=True):
        row |= _last_sound_day(last_review)
        day = Day(**{name: row[name] for name in names})
        rulings = (rule(day, health) for rule in RULES)
        reason = " ".join(ruling.message for ruling in rulings if ruling and not ruling.passed)
        if not reason:
            status = "ok"
        elif day.trade_date in accepted:
            status = "accepted"
        else:
            status = SUSPECT if health.hold_suspect_days else "not_held"
        last_review = row | {"status": status, "reason": reason or None}
        yield last_review


def _last_sound_day(review: dict[str, Any] | None) -> dict[str, Any]:
    """The date, level and volatility with which the day after `review` is compared."""
    names = {"previous_date": "trade_date", "previous_level": "level", "previous_volatility": "volatility"}
    if review is None:
        return dict.fromkeys(names)
    is_sound = review["status"] != SUSPECT and review["level"] and review["volatility"]
    return {name: review[own if is_sound else name] for name, own in names.items()}
