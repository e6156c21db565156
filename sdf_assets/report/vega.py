"""Vega-Lite's building blocks, in one style for the page and for the paper's figures.

Specifications are plain dictionaries, because importing Altair and validating with it would take longer
than the whole report may.
"""

import json
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import polars as pl

Spec = dict[str, Any]

# Okabe and Ito's palette, which readers with any common colour blindness can tell apart.
BLUE, SKY, GREEN, ORANGE, RED, PINK = "#0072B2", "#56B4E9", "#009E73", "#E69F00", "#D55E00", "#CC79A7"
INK, GREY, INDIGO = "#1c2530", "#7a8591", "#332288"
SOLID, DASHED = (1, 0), (5, 3)

THEME: Spec = {
    "font": "system-ui, 'Segoe UI', Helvetica, Arial, 'Liberation Sans', sans-serif",
    "background": "white",
    "view": {"stroke": None},
    "axis": {
        "gridColor": "#e9edf1",
        "domainColor": "#b8c0c9",
        "tickColor": "#b8c0c9",
        "labelColor": "#4d5966",
        "titleColor": "#4d5966",
        "titleFontWeight": "normal",
        "labelFontSize": 11,
        "titleFontSize": 12,
        "labelOverlap": True,
        "labelSeparation": 6,
    },
    "axisX": {"tickCount": {"expr": "ceil(width / 80)"}},
    "axisY": {"domain": False, "ticks": False, "labelPadding": 6, "tickCount": 6},
    "legend": {
        "orient": "top",
        "labelFontSize": 12,
        "labelColor": INK,
        "titleFontWeight": "normal",
        "symbolStrokeWidth": 2.5,
        "symbolSize": 260,
        "labelLimit": 240,
        "offset": 10,
    },
    "title": {"anchor": "start", "color": INK, "fontSize": 13, "subtitleColor": "#4d5966"},
    "line": {"strokeWidth": 1.6, "strokeJoin": "round"},
}


class Line(NamedTuple):
    label: str
    colour: str
    dash: tuple[int, int] = SOLID


@dataclass(frozen=True)
class Chart:
    """A picture and its rows. Columns named horizon or benchmark choose which rows are drawn together.

    `hover` holds the layers that only a browser needs.
    """

    data: pl.DataFrame
    layers: list[Spec]
    hover: list[Spec] = field(default_factory=list)

    def source(self) -> Spec:
        """The rows as CSV, which is a quarter the size of JSON and quicker to write."""
        numbers = {name: "number" for name, kind in self.data.schema.items() if kind.is_numeric()}
        rounded = self.data.with_columns(pl.col(pl.Float64).round(5))
        return {"values": rounded.write_csv(), "format": {"type": "csv", "parse": numbers}}

    def spec(self, *, interactive: bool) -> Spec:
        # Dates stay text for tooltips, and are drawn in UTC, so that no time zone shifts them by a day.
        dated = [{"calculate": "toDate(datum.date)", "as": "time"}] if "date" in self.data else []
        layers = [*map(_selectable, self.layers), *self.hover] if interactive else self.layers
        return {"transform": dated, "layer": layers}


def _selectable(layer: Spec) -> Spec:
    """Let a click on the legend show one of the `lines` alone, on an axis that fits it."""
    if layer["encoding"].get("color", {}).get("field") != "series":
        return layer
    picked = {"name": "picked", "select": {"type": "point", "fields": ["series"]}, "bind": "legend"}
    return layer | {"params": [picked], "transform": [*layer["transform"], {"filter": {"param": "picked"}}]}


def axis(name: str, title: str, spec: str | None = None, **scale: Any) -> Spec:
    return {
        "field": name,
        "type": "quantitative",
        "title": title,
        "axis": {"format": spec} if spec else {},
        "scale": scale,
    }


def days_axis(horizons: list[int], **scale: Any) -> Spec:
    """A tick at each horizon if they are few, and otherwise at the first one and at each quarter."""
    days = horizons if len(horizons) <= 4 else [horizons[0], *range(90, horizons[-1] + 1, 90)]
    ticks = {"values": days, "grid": False}
    return axis("days", "Days ahead", nice=False, **scale) | {"axis": ticks}


def time_axis() -> Spec:
    """A tick is named by its year, month or day, whichever it starts. Those between days have no name."""
    pattern = (
        "utchours(datum.value) || utcminutes(datum.value) ? ' ' : utcdate(datum.value) > 1 ? '%-d %b' "
        ": utcmonth(datum.value) ? '%b %Y' : '%Y'"
    )
    ticks = {"grid": False, "labelExpr": f"utcFormat(datum.value, {pattern})"}
    return {
        "field": "time",
        "type": "temporal",
        "title": None,
        "scale": {"type": "utc"},
        "axis": ticks,
    }


def tip(name: str, title: str, spec: str | None = None) -> Spec:
    # Text needs the format "c": without one, Vega-Lite looks for it in the wrong place under a crosshair.
    return {
        "field": name,
        "title": title,
        "type": "quantitative" if spec else "nominal",
        "format": spec or "c",
    }


def lines(series: dict[str, Line], x: Spec, y: Spec, **mark: Any) -> Spec:
    """A line for each column, the first on top. A missing value leaves a gap."""
    labels, colours, dashes = zip(*series.values(), strict=True) if series else ((), (), ())
    return {
        "transform": [
            {"fold": list(reversed(series)), "as": ["column", y["field"]]},
            {
                "calculate": f"{json.dumps(dict(zip(series, labels, strict=True)))}[datum.column]",
                "as": "series",
            },
        ],
        "mark": {"type": "line", "clip": True, "invalid": "break-paths-filter-domains", **mark},
        "encoding": {
            "x": x,
            "y": y,
            "color": {
                "field": "series",
                "title": None,
                "scale": {"domain": labels, "range": colours},
                "legend": {"symbolType": "stroke"},
            },
            "strokeDash": {"field": "series", "title": None, "scale": {"domain": labels, "range": dashes}},
        },
    }


def band(lower: str, upper: str, x: Spec, y: Spec, colour: str, opacity: float = 0.16) -> Spec:
    mark = {"color": colour, "opacity": opacity, "clip": True, "invalid": "break-paths-filter-domains"}
    return {
        "mark": {"type": "area", **mark},
        "encoding": {"x": x, "y": y | {"field": lower}, "y2": {"field": upper}},
    }


def level(value: float) -> Spec:
    """A horizontal line of reference. It has no x, so as a first layer it would lose the grid."""
    return {
        "data": {"values": [{}]},
        "mark": {"type": "rule", "color": GREY, "strokeWidth": 0.8},
        "encoding": {"y": {"datum": value, "type": "quantitative"}},
    }


def crosshair(x: Spec, tips: list[Spec]) -> list[Spec]:
    """A rule that follows the pointer, and a tooltip with every value of the nearest row."""
    nearest = {"type": "point", "fields": [x["field"]], "nearest": True, "on": "pointermove, pointerdown"}
    return [
        {
            "transform": [{"filter": {"param": "hover", "empty": False}}],
            "mark": {"type": "rule", "color": GREY},
            "encoding": {"x": x},
        },
        {
            "params": [{"name": "hover", "select": nearest | {"clear": "mouseout"}}],
            "mark": {"type": "point", "opacity": 0},
            "encoding": {"x": x, "tooltip": tips},
        },
    ]
