"""The pictures of a fitted SDF and of a day's densities."""

import altair as alt
import numpy as np
import polars as pl

_BLUE, _GREY = "#0072B2", "#666666"
_LINE_COLOURS = [_GREY, _BLUE, "#D55E00", "#009E73", "#CC79A7", "#E69F00"]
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


def density_chart(densities: pl.DataFrame, title: str) -> alt.Chart:
    """A line for each column after `return`. The first is the risk-neutral density, and is dashed."""
    names = densities.columns[1:]
    legend = alt.Legend(title=None, orient="top-left", labelLimit=300, symbolType="stroke")
    dashes = [[5, 4], *[[1, 0]] * (len(names) - 1)]
    heading = alt.Title(title, subtitle="Returns are measured from the forward.", anchor="start")
    lines = densities.unpivot(index="return", variable_name="distribution", value_name="density")
    return (
        alt.Chart(lines, title=heading, width=560, height=340)
        .mark_line(interpolate="monotone")
        .encode(
            x=alt.X(
                "return:Q", title="Return S/F − 1", axis=alt.Axis(format="%"), scale=alt.Scale(nice=False)
            ),
            y=alt.Y("density:Q", title="Density"),
            color=alt.Color(
                "distribution:N", scale=alt.Scale(domain=names, range=_LINE_COLOURS), legend=legend
            ),
            strokeDash=alt.StrokeDash(
                "distribution:N", scale=alt.Scale(domain=names, range=dashes), legend=legend
            ),
            tooltip=[
                "distribution:N",
                alt.Tooltip("return:Q", format=".1%"),
                alt.Tooltip("density:Q", format=".2f"),
            ],
        )
    )
