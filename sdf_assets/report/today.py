"""What the market offers over cash at each horizon, how unusual that is, and how the forecast has done."""

from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

import polars as pl

from sdf_assets.report import vega
from sdf_assets.report.history import PREMIUM, with_values
from sdf_assets.report.vega import Chart, Line
from sdf_assets.signal import DaySignal, Premium
from sdf_assets.store.database import Database
from sdf_core.columns import DAYS_PER_YEAR
from sdf_core.method import Method
from sdf_core.signals.average import AVERAGE
from sdf_core.signals.catalog import signals_of
from sdf_core.signals.signal import Signal

MIN_DAYS_TO_RANK = 20
TRADING_DAYS_PER_YEAR = 252

_MARGIN = 0.1  # how far a band may stretch the chart beyond its lines


class Rank(NamedTuple):
    """Today's value among the earlier ones of its signal. Four days in five lay in the usual range."""

    n_earlier: int
    since: date
    share_below: float
    usual_low: float
    usual_high: float


class Record(NamedTuple):
    """A signal's running score against the historical average. Its p-value is the corrected one."""

    n_obs: int
    r2_os: float
    p_value: float | None


@dataclass(frozen=True)
class Reading:
    """One horizon's headline. `rank` is None on a short history, and `record` before anything is scored.

    `rivals` are the annualised values of the other forecasts that are shown, if they are out of sample.
    """

    headline: Premium
    signal: Signal
    rank: Rank | None
    record: Record | None
    rivals: list[float]

    @property
    def band(self) -> tuple[float, float] | None:
        """The 95% band, annualised."""
        row, a_year = self.headline, DAYS_PER_YEAR / self.headline.horizon_days
        return None if row.lower is None or row.upper is None else (row.lower * a_year, row.upper * a_year)

    @property
    def separate_periods(self) -> float:
        """About how many of the scored forecasts have outcomes that do not overlap."""
        years = self.record.n_obs / TRADING_DAYS_PER_YEAR if self.record else 0
        return years * DAYS_PER_YEAR / self.headline.horizon_days


def readings(db: Database, signal: DaySignal, method: Method) -> dict[int, Reading]:
    """By horizon. One that has no headline is left out."""
    if not signal.headlines:
        return {}
    ranks, records, signals = _ranks(db, signal.trade_date), _records(db), signals_of(method)
    return {
        row.horizon_days: Reading(
            row,
            signals[row.signal],
            ranks.get(row.horizon_days),
            records.get((row.signal, row.horizon_days)),
            _rivals(row, signal.premia, signals),
        )
        for row in signal.headlines
    }


def _rivals(headline: Premium, premia: list[Premium], signals: dict[str, Signal]) -> list[float]:
    forecasts = {name for name, each in signals.items() if each.is_shown and not each.is_lower_bound}
    others = (row for row in premia if row.horizon_days == headline.horizon_days and not row.headline)
    return [
        row.annualized
        for row in others
        if row.signal in forecasts and row.annualized is not None and not row.in_sample
    ]


def _ranks(db: Database, day: date) -> dict[int, Rank]:
    """A tie counts half."""
    rows = db.rows(
        f"""
        SELECT horizon_days, count(*), min(earlier.trade_date),
            avg((sign(shown.annualized - earlier.annualized) + 1) / 2),
            quantile_cont(earlier.annualized, 0.1), quantile_cont(earlier.annualized, 0.9)
        FROM equity_premia earlier JOIN headline_premia shown USING (signal, horizon_days)
        WHERE shown.trade_date = $1 AND earlier.trade_date < $1 AND earlier.status = 'ok'
        GROUP BY horizon_days HAVING count(*) >= {MIN_DAYS_TO_RANK}
        """,
        [day],
    )
    return {horizon: Rank(*rank) for horizon, *rank in rows}


def _records(db: Database) -> dict[tuple[str, int], Record]:
    rows = db.rows(
        """
        SELECT signal, horizon_days, n_obs, r2_os, corrected_p_value FROM forecast_scores
        WHERE benchmark = ? AND r2_os IS NOT NULL AND as_of = (SELECT max(as_of) FROM forecast_scores)
        """,
        [AVERAGE.name],
    )
    return {(name, horizon): Record(*record) for name, horizon, *record in rows}


def term_chart(
    signal: DaySignal, by_horizon: dict[int, Reading], lines: dict[str, Line], method: Method
) -> Chart:
    """A line for each signal that is a headline somewhere, and for each lower bound.

    The headlines are dots with their bands. No line joins them, as they can come from different signals.
    """
    leading = {reading.signal.name for reading in by_horizon.values()}
    names = [name for name, each in signals_of(method).items() if name in leading or each.is_lower_bound]
    values = {(row.signal, row.horizon_days): row.annualized for row in signal.premia}
    rows = pl.DataFrame(
        [
            (
                days,
                reading.headline.annualized,
                *(reading.band or (None, None)),
                *(values.get((name, days)) for name in names),
            )
            for days, reading in by_horizon.items()
        ],
        pl.Schema({"days": pl.Int32()} | dict.fromkeys(["headline", "lower", "upper", *names], pl.Float64())),
        orient="row",
    )
    series = with_values(rows, lines)
    x = vega.days_axis(rows["days"].to_list(), zero=False, padding=18)
    y = PREMIUM | {"scale": {"domain": _range(rows, ["headline", *names]), "nice": True}}
    bands = {
        "mark": {"type": "rule", "color": "#d5dce4", "strokeWidth": 9, "clip": True},
        "encoding": {"x": x, "y": y | {"field": "lower"}, "y2": {"field": "upper"}},
    }
    dots = {
        "mark": {"type": "circle", "color": vega.INK, "size": 50, "opacity": 1},
        "encoding": {"x": x, "y": y | {"field": "headline"}},
    }
    titles = {name: line.label for name, line in series.items()} | {"lower": "Band from", "upper": "Band to"}
    tips = [vega.tip(name, title, ".2%") for name, title in titles.items()]
    return Chart(
        rows,
        [bands, vega.level(0), vega.lines(series, x, y, point={"size": 16}, strokeWidth=2, clip=False), dots],
        vega.crosshair(x, [vega.tip("days", "Days ahead"), *tips]),
    )


def _range(rows: pl.DataFrame, lines: list[str]) -> list[float]:
    """Zero and every line, and as much of the bands as leaves the lines room."""
    points, ends = (
        [0.0, *rows.select(names).unpivot(value_name="at")["at"].drop_nulls()]
        for names in (lines, ["lower", "upper"])
    )
    low, high = min(points), max(points)
    return [max(min(low, *ends), low - _MARGIN), min(max(high, *ends), high + _MARGIN)]
