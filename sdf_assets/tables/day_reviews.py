"""Which days are held back as suspect, and why."""

from datetime import date, datetime, timedelta
from typing import ClassVar

import polars as pl
from sqlalchemy import BigInteger, DateTime

from sdf_assets.tables.declaration import History, OnDemand, Period, Previous, SameDay, derived
from sdf_assets.tables.implied_rates import ImpliedRate
from sdf_assets.tables.index_levels import IndexLevel
from sdf_assets.tables.price_checksums import PriceChecksum
from sdf_assets.tables.quotes import Chain
from sdf_assets.tables.schema import DayRow, Plotted, column, frame_schema
from sdf_assets.tables.screen_counts import ScreenCount
from sdf_assets.tables.term_structures import HorizonTerm
from sdf_core.method import Method
from sdf_core.review import days, repeats


class AcceptedDay(DayRow, table=True):
    """The days that were released with `sdfmon accept`."""

    __tablename__ = "accepted_days"

    checksum: int = column("Of the prices that were accepted. Others need it anew.", sa_type=BigInteger)
    accepted_at: datetime = column("When, in UTC.", sa_type=DateTime)


class DayReview(DayRow, table=True):
    """Whether each day's chain can be trusted, and the facts on which that was decided."""

    __tablename__ = "day_reviews"
    plotted: ClassVar[Plotted] = {"suspect": "count_if(status = 'suspect')"}

    status: str = column("ok, or for a day that fails a rule: suspect, accepted, or not_held by a setting.")
    reason: str | None = column("The rules that the day fails, in words.")
    n_loaded: int = column("Quotes stored.")
    n_kept: int = column("Quotes that passed the screens.")
    usually_loaded: float | None = column("The median of n_loaded on recent days.")
    usually_kept: float | None = column("The median of n_kept on recent days.")
    spot: float | None = column("The implied spot.")
    near_forward: float | None = column("The nearest forward, if it is at most 45 days ahead.")
    level: float | None = column("The implied spot, or else the nearest forward.")
    stated_index: float | None = column("The index level that the day's files state.")
    close: float | None = column("The index's close.")
    volatility: float | None = column("√V at the shortest horizon that has one.")
    overnight: bool = column("The prices look overnight.")
    checksum: int = column("Of all the day's prices.", sa_type=BigInteger)
    repeats: date | None = column("The earlier day with which most prices are shared, if any are.")
    repeated_share: float | None = column("The share of quotes in expiries priced exactly as on that day.")
    previous_date: date | None = column("The last day before this one that was not suspect and had a level.")
    previous_level: float | None = column("Its level.")
    previous_volatility: float | None = column("Its volatility.")


# All that another table needs to know of a review.
STATUS = ["trade_date", "status"]


@derived(
    DayReview,
    group="market",
    version=1,
    settings=[
        "health.hold_suspect_days",
        "health.recent_days",
        "health.min_kept_quotes",
        "health.min_quote_ratio",
        "health.max_spot_gap",
        "health.max_repeated_share",
        "health.max_index_move",
    ],
)
def day_reviews(
    chains: SameDay[Chain],
    closes: SameDay[IndexLevel],
    rates: SameDay[ImpliedRate],
    terms: SameDay[HorizonTerm],
    checksums: SameDay[PriceChecksum],
    accepted: SameDay[AcceptedDay],
    read_checksums: OnDemand[History[PriceChecksum]],
    read_counts: OnDemand[History[ScreenCount]],
    previous: Previous[DayReview],
    period: Period,
    method: Method,
) -> pl.DataFrame:
    health = method.health
    counts = read_counts(since=period.first - timedelta(days=health.recent_days))
    alike = read_checksums(matching=checksums.select("checksum"))
    facts = (
        days.market_levels(chains, closes, rates, terms)
        .join(days.quote_counts(counts, health), on="trade_date")
        .join(repeats.chain_checksums(checksums), on="trade_date", how="left")
        .join(repeats.repeated_shares(checksums, alike), on="trade_date", how="left")
        .with_columns(pl.col("checksum").fill_null(0))
    )
    released = set(facts.join(accepted, on=["trade_date", "checksum"])["trade_date"])
    reviews = days.review(facts, released, next(previous.iter_rows(named=True), None), health)
    return pl.DataFrame(list(reviews), frame_schema(DayReview))
