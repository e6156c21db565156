"""The premium that is shown."""

from datetime import datetime
from typing import ClassVar

import polars as pl
from sqlalchemy import DateTime

from sdf_assets.tables.day_reviews import STATUS, DayReview
from sdf_assets.tables.declaration import History, SameDay, derived
from sdf_assets.tables.equity_premia import EquityPremium
from sdf_assets.tables.quotes import Chain
from sdf_assets.tables.schema import DayRow, Plotted, column, key
from sdf_assets.tables.sdf_fits import SdfFit
from sdf_core.method import Method
from sdf_core.signals import headline


class HeadlineRow(DayRow):
    horizon_days: int = key("The horizon, in calendar days.")
    signal: str | None = column("The first usable signal of `signal.headline`; NULL if there is none.")
    premium: float | None = column("Expected return over cash, over the horizon.")
    annualized: float | None = column("premium × 365/horizon.")
    lower: float | None = column("Lower end of the premium's 95% band, if the signal has one.")
    upper: float | None = column("Upper end of that band.")
    status: str = column("ok, or overnight, with values; suspect; or why else they are missing.")


class HeadlinePremium(HeadlineRow, table=True):
    """The premium that is shown at each horizon on each day."""

    __tablename__ = "headline_premia"
    plotted: ClassVar[Plotted] = {"annualized_{near}d": "max(annualized) FILTER (horizon_days = {near})"}


class PublishedHeadline(HeadlineRow, table=True):
    """Every headline as it was published: a row when it first appeared, and one for each later change."""

    __tablename__ = "headline_history"

    published_at: datetime = column(
        "When, in UTC. A headline that was withdrawn has the status removed.",
        primary_key=True,
        sa_type=DateTime,
    )


@derived(
    HeadlinePremium,
    group="signals",
    version=1,
    settings=["signal"],
    columns={
        Chain: ["trade_date"],
        DayReview: STATUS,
        SdfFit: [*SdfFit.key_columns(), "status"],
        EquityPremium: [*HeadlinePremium.model_fields, "fit_date", "in_sample"],
    },
)
def headline_premia(
    premia: SameDay[EquityPremium],
    fits: SameDay[SdfFit],
    reviews: SameDay[DayReview],
    chains: History[Chain],
    method: Method,
) -> pl.DataFrame:
    return headline.headline_premia(premia, fits, reviews, chains["trade_date"], method.signal)
