"""The range of outcomes that lies ahead, and the odds of a fall beside those that options charge for."""

from dataclasses import dataclass
from typing import Any

import polars as pl

from sdf_assets.report import vega
from sdf_assets.report.vega import Chart, Line
from sdf_assets.report.wording import PRICED_IN
from sdf_assets.signal import DaySignal
from sdf_assets.store.database import Database
from sdf_assets.tables.return_distributions import ReturnDistribution
from sdf_core.distributions.forecasts import RISK_NEUTRAL
from sdf_core.method import Method
from sdf_core.signals.catalog import signals_of
from sdf_core.signals.signal import Signal

Row = dict[str, Any]

_QUANTILES = {
    "q95": "1 in 20 above",
    "q75": "1 in 4 above",
    "q50": "Middle",
    "q25": "1 in 4 below",
    "q05": "1 in 20 below",
}


@dataclass(frozen=True)
class Outlook:
    """Rows of `return_distributions` and of the latest `distribution_scores`, by horizon.

    `forecast` and `scores` are those of `signal`, and are empty if no signal gives a distribution today.
    """

    signal: Signal | None
    forecast: dict[int, Row]
    priced: dict[int, Row]
    scores: dict[int, Row]


def outlook(db: Database, day: DaySignal, method: Method) -> Outlook:
    """One signal serves all horizons, so that the fan has no seams: the one that is stable at the most.

    Among equals, the most frequent headline wins. An in-sample signal is used only if it is a headline.
    """
    rows = db.read(ReturnDistribution, day.trade_date, day.trade_date)
    rows = rows.filter(pl.col("status").is_in(["ok", "overnight"]))
    headlines = [row.signal for row in day.headlines]
    in_sample = {row.signal for row in day.premia if row.in_sample} - set(headlines)
    offered, signals = rows["signal"].to_list(), signals_of(method)
    candidates = [
        name for name in [*method.signal.order, *signals] if name in offered and name not in in_sample
    ]
    name = max(candidates, key=lambda name: (offered.count(name), headlines.count(name)), default="")
    scores = db.query(
        "FROM distribution_scores WHERE signal = ? AND as_of = (SELECT max(as_of) FROM distribution_scores)",
        [name],
    )
    forecast, priced = (_by_horizon(rows.filter(signal=each)) for each in (name, RISK_NEUTRAL))
    return Outlook(signals.get(name), forecast, priced, _by_horizon(scores.drop_nulls("coverage_90")))


def _by_horizon(rows: pl.DataFrame) -> dict[int, Row]:
    return {row["horizon_days"]: row for row in rows.iter_rows(named=True)}


def fan_chart(ahead: Outlook, lines: dict[str, Line]) -> Chart:
    """The forecast's quantiles from today on, and as dashes the 5% and 95% quantiles that are priced in."""
    today = dict.fromkeys([*_QUANTILES, "priced_q05", "priced_q95"], 0.0)
    rows = pl.DataFrame(
        [
            {"days": 0} | today,
            *(
                {"days": days, "priced_q05": priced["q05"], "priced_q95": priced["q95"]}
                | {name: ahead.forecast.get(days, {}).get(name) for name in _QUANTILES}
                for days, priced in ahead.priced.items()
            ),
        ],
        pl.Schema({"days": pl.Int32()} | dict.fromkeys(today, pl.Float64())),
    )
    x = vega.days_axis(rows["days"].to_list())
    y = vega.axis("value", "Index against its forward", ".0%")
    priced_in, layers = Line(PRICED_IN, vega.GREY, vega.DASHED), []
    series = {"priced_q05": priced_in}
    if ahead.signal:
        line = lines[ahead.signal.name]
        series = {"q50": line} | series
        layers = [
            vega.band("q05", "q95", x, y, line.colour, 0.14),
            vega.band("q25", "q75", x, y, line.colour, 0.22),
        ]
    upper_dashes = {
        "mark": {"type": "line", "color": priced_in.colour, "strokeDash": priced_in.dash},
        "encoding": {"x": x, "y": y | {"field": "priced_q95"}},
    }
    titles = _QUANTILES | {"priced_q95": "Priced in: 1 in 20 above", "priced_q05": "Priced in: 1 in 20 below"}
    tips = [vega.tip(name, title, "+.1%") for name, title in titles.items()]
    return Chart(
        rows if ahead.priced else rows.clear(),
        [*layers, upper_dashes, vega.lines(series, x, y), vega.level(0)],
        vega.crosshair(x, [vega.tip("days", "Days ahead"), *tips]),
    )
