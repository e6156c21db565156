"""Charts of the SDF: its shape, how that drifts from fit to fit, and the model that explains its hump."""

from collections.abc import Iterable

import numpy as np
import polars as pl

from sdf_assets.report import vega
from sdf_assets.report.reference import published
from sdf_assets.report.vega import Chart, Line
from sdf_core.estimation.fits import COEFFICIENTS, stored_fit
from sdf_core.estimation.polynomial import basis
from sdf_core.estimation.two_volatility import TwoVolatilities

_Z = np.linspace(-2, 2, 81)
_X = vega.axis("z", "z, the log return in standard deviations", nice=False)
# One scale for all horizons and fits. A band can span hundreds of powers of ten, so it is cut off.
_Y = vega.axis("n", "SDF (log scale)", type="log", domain=[0.2, 10]) | {
    "axis": {"values": [0.2, 0.5, 1, 2, 5, 10], "tickCount": 20, "format": "~g"}
}
# Far off that scale, yet not so small as to be rounded to zero, which has no logarithm.
_LIMITS = (1e-4, 1e4)
_DRIFT_CURVES = 12
_DISPERSIONS = {"narrow": TwoVolatilities(1.281, 0.6), "wide": TwoVolatilities(1.356, 0.4)}


def shape_chart(fits: pl.DataFrame, signal: str, line: Line) -> Chart:
    """Each horizon's SDF with its 2σ band, and the paper's. `fits` has a row of `sdf_fits` for each."""
    schema = pl.Schema({"horizon": pl.Int32()} | dict.fromkeys(["z", "sdf", "lower", "upper"], pl.Float64()))
    own = [
        pl.DataFrame({"horizon": row["horizon_days"], **stored_fit(row).shape(_Z)._asdict()}).cast(schema)
        for row in fits.filter(signal=signal).drop_nulls("a0").iter_rows(named=True)
    ]
    paper = _curves(published("full_sample_fits")[1].filter(signal=signal), ["horizon_days"])
    rows = (
        pl.concat([pl.DataFrame(schema=schema), *own])
        .with_columns(pl.col("sdf", "lower", "upper").clip(*_LIMITS))
        .join(paper.rename({"n": "paper"}), on=["horizon", "z"], how="full", coalesce=True)
        .sort("horizon", "z")
    )
    series = ({"sdf": line} if own else {}) | {"paper": Line("The paper's, 1996–2023", vega.GREY)}
    names = {
        "z": "z",
        **({"sdf": line.label, "lower": "−2σ", "upper": "+2σ"} if own else {}),
        "paper": "The paper's",
    }
    return Chart(
        rows,
        [vega.band("lower", "upper", _X, _Y, line.colour), vega.lines(series, _X, _Y, strokeWidth=2)],
        vega.crosshair(_X, [vega.tip(name, title, ".3~g") for name, title in names.items()]),
    )


def drift_chart(fits: pl.DataFrame) -> Chart:
    """The shapes of a dozen fits of one signal, evenly spaced from the first to the latest."""
    fits = fits.drop_nulls("a0")
    dates = fits["fit_date"].unique().sort()
    chosen = dates.gather(np.linspace(0, len(dates) - 1, min(_DRIFT_CURVES, len(dates))).round().astype(int))
    curves = _curves(fits.filter(pl.col("fit_date").is_in(chosen.implode())), ["horizon_days", "fit_date"])
    years = {"format": "d", "tickMinStep": 1, "tickCount": 4, "gradientLength": 220, "gradientThickness": 8}
    scale = {"scheme": "viridis", "reverse": True}
    colour = {"field": "year", "type": "quantitative", "title": None, "scale": scale, "legend": years}
    fitted = [{"calculate": "utcyear(datum.fit_date) + utcmonth(datum.fit_date) / 12", "as": "year"}]
    line = {"x": _X, "y": _Y, "color": colour, "detail": {"field": "fit_date"}}
    tips = [vega.tip("fit_date", "Fit of"), vega.tip("z", "z", ".2f"), vega.tip("n", "SDF", ".3~g")]
    points = {"type": "circle", "opacity": 0, "size": 120, "clip": True}
    return Chart(
        curves,
        [{"transform": fitted, "mark": {"type": "line", "clip": True}, "encoding": line}],
        [{"mark": points, "encoding": {"x": _X, "y": _Y, "tooltip": tips}}],
    )


def coefficient_chart(fits: pl.DataFrame) -> Chart:
    """The coefficients of every fit of an order-4 signal, but for a0, on which no premium depends."""
    colours = {"a1": vega.BLUE, "a2": vega.ORANGE, "a3": vega.GREEN, "a4": vega.PINK}
    x, y = vega.time_axis(), vega.axis("value", "Coefficient of log n")
    tips = [vega.tip(name, name, ".3f") for name in colours]
    series = {name: Line(name, colour) for name, colour in colours.items()}
    rows = fits.select(*colours, "n_obs", date="fit_date", horizon="horizon_days")
    return Chart(
        rows if rows.drop_nulls()["date"].n_unique() > 1 else rows.clear(),
        [vega.lines(series, x, y, interpolate="step-after"), vega.level(0)],
        vega.crosshair(x, [vega.tip("date", "Fit of"), *tips, vega.tip("n_obs", "Observations", ",d")]),
    )


def two_volatility_chart() -> Chart:
    z = np.linspace(-3, 3, 121)
    series = {
        name: Line(f"{name.title()}: {model.high} or {model.low} times σ", colour)
        for (name, model), colour in zip(_DISPERSIONS.items(), (vega.ORANGE, vega.BLUE), strict=True)
    }
    tips = [vega.tip(name, name.title(), ".3f") for name in series]
    return Chart(
        pl.DataFrame({"z": z} | {name: model.sdf(z) for name, model in _DISPERSIONS.items()}),
        [vega.lines(series, _X, vega.axis("n", "SDF", zero=False), strokeWidth=2)],
        vega.crosshair(_X, [vega.tip("z", "z", ".2f"), *tips]),
    )


def _curves(fits: pl.DataFrame, keys: Iterable[str]) -> pl.DataFrame:
    """n at each z, for each row of order-4 coefficients."""
    logs = fits.select(COEFFICIENTS[:5]).to_numpy() @ basis(_Z, 4).T
    grid = fits.select(keys).join(pl.DataFrame({"z": _Z}), how="cross", maintain_order="left_right")
    return grid.with_columns(n=np.exp(logs.ravel().clip(*np.log(_LIMITS)))).rename(
        {"horizon_days": "horizon"}
    )
