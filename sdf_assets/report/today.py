"""The report's first screen: what the premium is, how unusual that is, and how it has done."""

from dataclasses import dataclass
from datetime import date

import polars as pl

from sdf_assets.report import vega
from sdf_assets.report.history import PREMIUM, drawn
from sdf_assets.report.vega import Chart
from sdf_assets.report.wording import SIGNALS
from sdf_assets.signal import DaySignal, Premium
from sdf_assets.store.database import Database
from sdf_core.columns import DAYS_PER_YEAR

MIN_DAYS_TO_RANK = 20

_MARGIN = 0.1
_BESIDE = ["tvs4_published", "cyl", "martin"]


@dataclass(frozen=True)
class Reading:
    """A horizon's headline, annualised, against earlier `ok` values of the same signal."""

    headline: Premium
    lower: float | None
    upper: float | None
    change: float | None
    n_earlier: int
    since: date | None
    percentile: float | None
    usual_low: float | None
    usual_high: float | None
    r2_os: float | None
    n_scored: int


def previous_day(db: Database, day: date) -> date | None:
    return db.value("SELECT max(trade_date) FROM equity_premia WHERE trade_date < ?", [day])


def readings(db: Database, signal: DaySignal) -> list[Reading]:
    day, names = signal.trade_date, sorted({row.signal for row in signal.headlines})
    earlier = db.query(
        """
        SELECT trade_date, signal, horizon_days, annualized FROM equity_premia
        WHERE trade_date < ? AND status = 'ok' AND list_contains(CAST(? AS VARCHAR[]), signal)
        """,
        [day, names],
    )
    scores = db.rows(
        """
        SELECT signal, horizon_days, r2_os, n_obs FROM forecast_scores
        WHERE benchmark = 'historical_average' AND as_of = (SELECT max(as_of) FROM forecast_scores)
        """
    )
    records = {(name, horizon): record for name, horizon, *record in scores}
    yesterday = previous_day(db, day)
    return [
        _reading(
            row,
            earlier.filter(signal=row.signal, horizon_days=row.horizon_days),
            yesterday,
            *records.get((row.signal, row.horizon_days), (None, 0)),
        )
        for row in signal.headlines
    ]


def _reading(
    row: Premium, earlier: pl.DataFrame, yesterday: date | None, r2_os: float | None, n_scored: int
) -> Reading:
    value, a_year = pl.col("annualized"), DAYS_PER_YEAR / row.horizon_days
    ranked = pl.len() >= MIN_DAYS_TO_RANK
    below = ((value < row.annualized).mean() + (value <= row.annualized).mean()) / 2  # a tie counts half
    comparison = earlier.select(
        change=row.annualized - value.filter(pl.col("trade_date") == pl.lit(yesterday, pl.Date)).first(),
        n_earlier=pl.len(),
        since=pl.col("trade_date").min(),
        percentile=pl.when(ranked).then(100 * below),
        usual_low=pl.when(ranked).then(value.quantile(0.1, "linear")),
        usual_high=pl.when(ranked).then(value.quantile(0.9, "linear")),
    ).row(0, named=True)
    lower, upper = (None if end is None else end * a_year for end in (row.lower, row.upper))
    return Reading(row, lower, upper, **comparison, r2_os=r2_os, n_scored=n_scored)


def term_chart(signal: DaySignal, by_horizon: list[Reading]) -> Chart:
    """Each horizon's headline with its band and usual range, beside the paper's fit and the bounds."""
    values = {(row.signal, row.horizon_days): row.annualized for row in signal.premia}
    numbers = ["headline", "lower", "upper", "usual_low", "usual_high", *_BESIDE]
    rows = pl.DataFrame(
        [
            vars(reading)
            | {"days": (days := reading.headline.horizon_days), "signal": reading.headline.signal}
            | {"headline": reading.headline.annualized}
            | {name: values.get((name, days)) for name in _BESIDE}
            for reading in by_horizon
        ],
        pl.Schema({"days": pl.Int32(), "signal": pl.String()} | dict.fromkeys(numbers, pl.Float64())),
    )
    x = vega.axis("days", "Horizon, days", zero=False, nice=False, padding=18)
    x["axis"] = {"values": rows["days"].to_list(), "grid": False}
    y = PREMIUM | {"scale": {"domain": _range(rows), "nice": True}}
    usual = {
        "mark": {"type": "rule", "color": "#dde2e8", "strokeWidth": 14, "clip": True},
        "encoding": {"x": x, "y": y | {"field": "usual_low"}, "y2": {"field": "usual_high"}},
    }
    others = [name for name in _BESIDE if (rows["signal"] != name).any()]
    series = {"headline": ("Premium", vega.BLUE)} | drawn(rows, others)
    titles = ["Premium", "Band, lower", "Band, upper", "10th percentile", "90th percentile"]
    titles += [SIGNALS[name] for name in _BESIDE]
    tips = [
        vega.tip(name, title, ".2%")
        for name, title in zip(numbers, titles, strict=True)
        if rows[name].count()
    ]
    return Chart(
        rows,
        [
            usual,
            vega.band("lower", "upper", x, y, vega.BLUE),
            vega.level(0),
            vega.lines(series, x, y, point={"size": 45}, strokeWidth=2, clip=False),
        ],
        vega.crosshair(x, [vega.tip("days", "Days"), vega.tip("signal", "Signal"), *tips]),
    )


def _range(rows: pl.DataFrame) -> list[float]:
    """Zero and every line, and as much of the bands and bars as leaves the lines room."""
    lines, areas = (
        [0.0, *rows.select(names).unpivot()["value"].drop_nulls()]
        for names in (["headline", *_BESIDE], ["lower", "upper", "usual_low", "usual_high"])
    )
    low, high = min(lines), max(lines)
    return [max(min(low, *areas), low - _MARGIN), min(max(high, *areas), high + _MARGIN)]
