"""Charts over time: the headline, every signal's premium, and how the forecasts have done."""

from collections.abc import Sequence
from datetime import date, timedelta

import polars as pl

from sdf_assets.report import vega
from sdf_assets.report.vega import Chart, Line, Spec
from sdf_assets.report.wording import HJ_BOUND
from sdf_assets.store.database import Database
from sdf_core.signals.bounds import MARTIN
from sdf_core.signals.polynomial import TVS
from sdf_core.signals.signal import Signal

PREMIUM = vega.axis("value", "Return over cash, a year", ".1~%")
# The R² of a few overlapping forecasts swings so widely that it would flatten the rest of its chart.
SETTLING_DAYS = 250
# A steep tail can raise the upper bound by many powers of ten, and leave the premium as it was.
BOUND_CEILING = 1.0

_YEAR = timedelta(days=366)


def drawn_days(db: Database, day: date) -> list[date]:
    """The days with a headline that the page draws: all of the last year, and before it one a week."""
    rows = db.rows(
        """
        SELECT max(trade_date) FROM headline_premia WHERE premium IS NOT NULL
        GROUP BY if(trade_date > ?, trade_date, date_trunc('week', trade_date))
        """,
        [day - _YEAR],
    )
    return [day for (day,) in rows]


def headline_chart(db: Database, days: Sequence[date], lines: dict[str, Line]) -> Chart:
    """The headline with its band. Each signal has its own line, so a change of signal leaves a break."""
    rows = db.query(
        """
        SELECT trade_date AS date, horizon_days AS horizon, signal, annualized,
            COLUMNS('^(lower|upper)$') * 365 / horizon_days AS '\\0'
        FROM headline_premia WHERE trade_date IN (SELECT unnest(?::DATE[])) ORDER BY horizon, date
        """,
        [list(days)],
    )
    values = {name: pl.when(signal=name).then("annualized") for name in lines if name in rows["signal"]}
    rows = rows.with_columns(**values).drop("signal", "annualized")
    return _over_time(rows, lines, PREMIUM, ".2%", [_band(vega.GREY, 0.18)], isolated_points=True)


def premia(
    db: Database,
    signals: Sequence[Signal],
    first: date = date.min,
    last: date = date.max,
    days: Sequence[date] | None = None,
) -> pl.DataFrame:
    """The `ok` annualised premia, in a column for each signal, with the band and upper bound of the main one.

    In-sample values are here only for as long as the main signal has no fit.
    """
    each = ", ".join(
        f"""any_value(annualized) FILTER (signal = '{signal.name}' AND status = 'ok'
            AND NOT (in_sample AND trade_date >= (FROM first_fit))) AS "{signal.name}" """
        for signal in signals
    )
    around = ", ".join(
        f"any_value({name} * 365 / horizon_days) FILTER (signal = $1 AND status = 'ok') AS {name}"
        for name in ("lower", "upper", "hj_bound")
    )
    chosen = "" if days is None else "AND trade_date IN (SELECT unnest($4::DATE[]))"
    return db.query(
        f"""
        WITH first_fit AS (SELECT coalesce(min(fit_date), DATE 'infinity') FROM sdf_fits WHERE signal = $1)
        SELECT trade_date AS date, horizon_days AS horizon, {each}, {around},
            max(1) FILTER (signal = $1 AND status = 'unstable') AS unstable
        FROM equity_premia
        WHERE trade_date BETWEEN $2 AND $3 {chosen}
        GROUP BY trade_date, horizon_days ORDER BY horizon, date
        """,
        [TVS.name, first, last, *([] if days is None else [list(days)])],
    )


def premia_chart(history: pl.DataFrame, lines: dict[str, Line]) -> Chart:
    withheld = {
        "transform": [{"filter": "datum.unstable"}],
        "mark": {"type": "tick", "color": vega.INK, "y": "height", "yOffset": -3, "size": 6},
        "encoding": {"x": vega.time_axis()},
    }
    return _over_time(history, lines, PREMIUM, ".2%", [_band(lines[TVS.name].colour, 0.13), withheld])


def upper_bound_chart(history: pl.DataFrame, lines: dict[str, Line]) -> Chart:
    fitted = history.filter(pl.col("date") >= pl.col("date").filter(pl.col(TVS.name).is_not_null()).min())
    cut = fitted.select(
        "date", "horizon", TVS.name, MARTIN.name, pl.col("hj_bound").clip(None, BOUND_CEILING)
    )
    return _over_time(cut, lines | {"hj_bound": Line(HJ_BOUND, vega.GREY, vega.DASHED)}, PREMIUM, ".2%", [])


def score_charts(db: Database, day: date, lines: dict[str, Line]) -> tuple[Chart, Chart]:
    """Running R²_OS, and the squared error saved so far: weekly over the last year, and monthly before."""
    rows = db.query(
        f"""
        SELECT as_of AS date, horizon_days AS horizon, benchmark, signal,
            if(n_obs >= {SETTLING_DAYS}, r2_os, NULL) AS r2_os,
            round((benchmark_sse - signal_sse) * 1e4, 1) AS gain
        FROM forecast_scores
        WHERE list_contains(?, signal) AND as_of IN (
            SELECT max(as_of) FROM (SELECT DISTINCT as_of FROM forecast_scores)
            GROUP BY if(as_of > ?, date_trunc('week', as_of), date_trunc('month', as_of)))
        """,
        [list(lines), day - _YEAR],
    )
    key = ["benchmark", "horizon", "date"]
    r2_os, gain = (
        rows.drop_nulls(name).pivot("signal", index=key, values=name, sort_columns=True).sort(key)
        for name in ("r2_os", "gain")
    )
    return (
        _over_time(r2_os, lines, vega.axis("value", "Out-of-sample R²", ".1~%"), ".2%", []),
        _over_time(gain, lines, vega.axis("value", "Squared error saved, %²", ",~f"), ",.1f", []),
    )


def with_values(rows: pl.DataFrame, lines: dict[str, Line]) -> dict[str, Line]:
    """The lines whose column has a value."""
    return {name: line for name, line in lines.items() if name in rows and rows[name].count()}


def _band(colour: str, opacity: float) -> Spec:
    return vega.band("lower", "upper", vega.time_axis(), PREMIUM, colour, opacity)


def _over_time(
    rows: pl.DataFrame,
    lines: dict[str, Line],
    y: Spec,
    spec: str,
    beneath: list[Spec],
    isolated_points: bool = False,
) -> Chart:
    """With `isolated_points`, a value between two gaps is drawn as a dot."""
    x, series = vega.time_axis(), with_values(rows, lines)
    tips = [vega.tip(name, line.label, spec) for name, line in series.items()]
    style = {"strokeWidth": 1.6, "strokeCap": "round"} if isolated_points else {"strokeWidth": 1.2}
    return Chart(
        rows if series and rows["date"].n_unique() > 1 else rows.clear(),
        [*beneath, vega.lines(series, x, y, **style), vega.level(0)],
        vega.crosshair(x, [vega.tip("date", "Date"), *tips]),
    )
