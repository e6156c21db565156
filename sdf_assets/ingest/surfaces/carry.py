"""Gives each maturity of a surface its forward and its rate. Nothing dated later is ever used."""

import polars as pl

from sdf_assets.ingest.surfaces.recognition import CARRY
from sdf_core.columns import DAYS_PER_YEAR
from sdf_core.errors import UserError

MATURITY = ["trade_date", "days"]
# Bond markets close on some days when options trade, so a rate or a yield may be this many days old.
_MOST_DAYS_OLD = {"rate": 5, "dividend_yield": 5}
_MOST_DISAGREEMENT = 0.002  # of a forward or an index level as a share, and of a rate a year


def with_carry(maturities: pl.DataFrame, carry: pl.DataFrame) -> pl.DataFrame:
    """Fill in what the rows of `maturities` lack of CARRY, from the rows of `carry`, which name their `file`.

    A forward that is stated nowhere is S·exp((r − q)τ).
    """
    recent = pl.col("trade_date").is_between(
        pl.lit(maturities["trade_date"].min()) - pl.duration(days=max(_MOST_DAYS_OLD.values())),
        maturities["trade_date"].max(),
    )
    for name in CARRY:
        if maturities[name].has_nulls() and len(stated := carry.filter(recent).drop_nulls(name)):
            found = _interpolated(maturities.select(MATURITY), _curves(stated, name), name)
            maturities = maturities.with_columns(pl.col(name).fill_null(found))
    growth = ((pl.col("rate") - pl.col("dividend_yield")) * pl.col("days") / DAYS_PER_YEAR).exp()
    return maturities.with_columns(
        pl.col("forward").fill_null(pl.col("index_level") * growth),
        pl.col("index_level").fill_null((pl.col("forward") / growth).first().over("trade_date")),
    )


def _curves(stated: pl.DataFrame, name: str) -> pl.DataFrame:
    """One `value` for each day and maturity: a rate, or the log of a level. With no maturity, days is 0."""
    value = pl.col(name) if name in _MOST_DAYS_OLD else pl.col(name).log()
    days = pl.lit(0.0) if name == "index_level" else pl.col("days").fill_null(0)
    curves = stated.group_by("trade_date", days=days).agg(
        pl.col("file").unique().sort(), value=value.median(), spread=value.max() - value.min()
    )
    for row in curves.filter(pl.col("spread") > _MOST_DISAGREEMENT).sort(MATURITY).iter_rows(named=True):
        maturity = f" at {row['days']:.0f} days" if row["days"] else ""
        raise UserError(
            f"{' and '.join(row['file'])}: different values are given for the {name.replace('_', ' ')} of "
            f"{row['trade_date']}{maturity}. Keep only the right one."
        )
    return curves.select(*MATURITY, "value").sort(MATURITY)


def _interpolated(wanted: pl.DataFrame, curves: pl.DataFrame, name: str) -> pl.Series:
    """Linear in days between the stated maturities. Beyond them a rate is flat, and log F keeps its trend.

    `wanted` is sorted by MATURITY.
    """
    value, days = pl.col("value"), pl.col("days")
    trend = (
        (value.last() - value.first()) / (days.last() - days.first()) if name == "forward" else pl.lit(0.0)
    )
    dates = curves.group_by(dated="trade_date", maintain_order=True).agg(trend=trend)
    rows = wanted.join_asof(
        dates, left_on="trade_date", right_on="dated", tolerance=_MOST_DAYS_OLD.get(name, 0)
    )
    rows = rows.with_row_index().sort("days")
    for side in ("near", "far"):
        points = curves.select(dated="trade_date", **{side: value, f"{side}_days": days}).sort(f"{side}_days")
        rows = rows.join_asof(
            points,
            left_on="days",
            right_on=f"{side}_days",
            by="dated",
            strategy="backward" if side == "near" else "forward",
            check_sortedness=False,
        )
    near, far, near_days, far_days = map(pl.col, ("near", "far", "near_days", "far_days"))
    found = pl.coalesce(
        pl.when(near_days == days).then(near),
        near + (far - near) * (days - near_days) / (far_days - near_days),
        near + pl.col("trend") * (days - near_days),
        far + pl.col("trend") * (days - far_days),
    ).fill_nan(None)
    return rows.sort("index").select(found if name in _MOST_DAYS_OLD else found.exp()).to_series()
