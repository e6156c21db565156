"""The picture of a fitted SDF."""

import altair as alt
import numpy as np
import polars as pl

_BLUE, _GREY = "#0072B2", "#666666"
_WIDEST = 100.0  # the axis stays within this factor of one: a poor fit's band spans hundreds of decades


def shape_chart(shape: pl.DataFrame, observations: pl.DataFrame, title: str, sample: str) -> alt.LayerChart:
    """n on a log scale, where the band is symmetric and a power-utility SDF is a straight line."""
    z, sdf = shape["z"].to_numpy(), shape["sdf"].to_numpy()
    low, high = np.clip([sdf.min() / 3, sdf.max() * 3], 1 / _WIDEST, _WIDEST).tolist()
    heights = alt.Scale(type="log", domain=[min(low, 0.5), max(high, 2)], nice=False)
    ticks = [step * 10.0**power for power in range(-2, 3) for step in (1, 2, 5)]
    axis = alt.Axis(title="SDF n(z), log scale", values=ticks, format="~r", labelOverlap=False)
    x = alt.X("z:Q", title="z = log(S/F) / (σ√τ)", scale=alt.Scale(nice=False), axis=alt.Axis(tickCount=9))

    curve = alt.Chart(shape).encode(x=x)
    band = curve.mark_area(color=_BLUE, opacity=0.18, clip=True).encode(
        y=alt.Y("lower:Q", scale=heights, axis=axis), y2="upper:Q"
    )
    line = curve.mark_line(color=_BLUE, clip=True, point={"opacity": 0, "size": 120, "clip": True}).encode(
        y=alt.Y("sdf:Q", scale=heights, axis=axis),
        tooltip=[alt.Tooltip(f"{name}:Q", format=".3f") for name in shape.columns],
    )
    risk_neutral = alt.Chart().mark_rule(color=_GREY, strokeDash=[4, 4]).encode(y=alt.datum(1))
    # Rounding keeps decades of daily observations under altair's limit of 5,000 rows.
    seen = observations.select(pl.col("z").round(2)).filter(pl.col("z").is_between(z.min(), z.max()))
    rug = (
        alt.Chart(seen.group_by("z").len("observations").sort("z"))
        .mark_rule(color=_GREY)
        .encode(
            x=x,
            y=alt.value("height"),
            y2=alt.value(alt.expr("height - 10")),
            opacity=alt.Opacity("observations:Q", legend=None, scale=alt.Scale(range=[0.45, 1])),
        )
    )
    key = "Band: ±2 standard errors. " if shape["lower"].count() else ""
    heading = alt.Title(f"SDF {title}", subtitle=[sample, f"{key}Ticks: observed z."], anchor="start")
    return alt.LayerChart(layer=[band, risk_neutral, line, rug], title=heading, width=560, height=340)
