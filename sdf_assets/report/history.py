"""Charts over time: premia, their bounds, and how the forecasts have done."""

from datetime import date

import polars as pl

from sdf_assets.report import vega
from sdf_assets.report.vega import Chart, Spec
from sdf_assets.report.wording import SIGNALS
from sdf_assets.store.database import Database

COLOURS = {
    "tvs4": vega.BLUE,
    "tvs4_published": vega.PINK,
    "tvs4_daily": vega.SKY,
    "cvs4": vega.GREEN,
    "cyl": vega.RED,
    "martin": vega.ORANGE,
    "hj_bound": vega.GREY,
}
PREMIUM = vega.axis("value", "Premium, % a year", ".1~%")
# The R² of a few overlapping forecasts swings so widely that it would flatten the rest of its chart.
SETTLING_DAYS = 250
# A steep tail can raise the upper bound by many powers of ten, and leave the premium as it was.
BOUND_CEILING = 1.0

_SCORED = ["tvs4", "tvs4_daily", "cvs4", "cyl", "martin"]


def premia(db: Database, first: date = date.min, last: date = date.max) -> pl.DataFrame:
    """Annualised premia by day and horizon, with tvs4's band and upper bound. Only `ok` values are here.

    The paper's coefficients stand in where the warehouse has no fit of its own.
    """
    signals = ", ".join(
        f"any_value(annualized) FILTER (signal = '{name}' AND status = 'ok') AS {name}"
        for name in ("tvs4", "tvs4_published", "cvs4", "cyl", "martin")
    )
    around = ", ".join(
        f"any_value({name} * 365 / horizon_days) FILTER (signal = 'tvs4' AND status = 'ok') AS {name}"
        for name in ("lower", "upper", "hj_bound")
    )
    rows = db.query(
        f"""
        SELECT trade_date AS date, horizon_days AS horizon, {signals}, {around},
            max(1) FILTER (signal = 'tvs4' AND status = 'unstable') AS unstable,
            bool_or(signal = 'tvs4' AND status <> 'no_fit_yet') AS fitted
        FROM equity_premia
        WHERE signal IN ('tvs4', 'tvs4_published', 'cvs4', 'cyl', 'martin') AND trade_date BETWEEN ? AND ?
        GROUP BY ALL ORDER BY horizon, date
        """,
        [first, last],
    )
    return rows.with_columns(tvs4_published=pl.when(~pl.col("fitted")).then("tvs4_published")).drop("fitted")


def premia_chart(history: pl.DataFrame) -> Chart:
    x = vega.time_axis()
    withheld = {
        "transform": [{"filter": "datum.unstable"}],
        "mark": {"type": "tick", "color": vega.INK, "y": "height", "yOffset": -3, "size": 6},
        "encoding": {"x": x},
    }
    return _over_time(
        history,
        ["tvs4", "tvs4_published", "cvs4", "cyl", "martin"],
        PREMIUM,
        ".2%",
        [vega.band("lower", "upper", x, PREMIUM, vega.BLUE, 0.13), withheld],
    )


def upper_bound_chart(history: pl.DataFrame) -> Chart:
    fitted = history.filter(pl.col("date") >= pl.col("date").filter(pl.col("tvs4").is_not_null()).min())
    cut = fitted.with_columns(pl.col("hj_bound").clip(upper_bound=BOUND_CEILING))
    return _over_time(cut, ["tvs4", "hj_bound", "martin"], PREMIUM, ".2%", [])


def score_charts(db: Database) -> tuple[Chart, Chart]:
    """Running R²_OS, and the squared error saved so far, on the last scored day of each week."""
    columns = ", ".join(
        f"any_value(r2_os) FILTER (signal = '{name}' AND n_obs >= {SETTLING_DAYS}) AS r2_{name}, "
        f"any_value(benchmark_sse - signal_sse) FILTER (signal = '{name}') * 1e4 AS gain_{name}"
        for name in _SCORED
    )
    rows = db.query(
        f"""
        SELECT as_of AS date, horizon_days AS horizon, benchmark, {columns} FROM forecast_scores
        WHERE as_of IN (SELECT max(as_of) FROM forecast_scores GROUP BY date_trunc('week', as_of))
        GROUP BY ALL ORDER BY benchmark, horizon, date
        """
    )
    r2_os, gain = (
        rows.select("date", "horizon", "benchmark", **{name: f"{prefix}_{name}" for name in _SCORED})
        for prefix in ("r2", "gain")
    )
    return (
        _over_time(
            r2_os.filter(pl.any_horizontal(pl.col(_SCORED).is_not_null())),
            _SCORED,
            vega.axis("value", "Out-of-sample R², %", ".1~%"),
            ".2%",
            [],
        ),
        _over_time(
            gain.with_columns(pl.col(_SCORED).round(1)),
            _SCORED,
            vega.axis("value", "Squared error saved, %²", ",~f"),
            ",.1f",
            [],
        ),
    )


def drawn(rows: pl.DataFrame, signals: list[str]) -> dict[str, tuple[str, str]]:
    """The label and colour of those signals that have a value."""
    return {name: (SIGNALS[name], COLOURS[name]) for name in signals if rows[name].count()}


def _over_time(rows: pl.DataFrame, signals: list[str], y: Spec, spec: str, beneath: list[Spec]) -> Chart:
    x, series = vega.time_axis(), drawn(rows, signals)
    tips = [vega.tip(name, label, spec) for name, (label, _) in series.items()]
    return Chart(
        rows if series and rows["date"].n_unique() > 1 else rows.clear(),
        [*beneath, vega.lines(series, x, y, strokeWidth=1.2), vega.level(0)],
        vega.crosshair(x, [vega.tip("date", "Date"), *tips]),
    )
