"""One day's distributions of the return over one horizon."""

from __future__ import annotations

from datetime import date
from typing import TYPE_CHECKING

import numpy as np
import polars as pl

from sdf_assets.tables.densities import Density
from sdf_assets.tables.joint_fits import JointSdfFit
from sdf_assets.tables.quotes import Chain
from sdf_assets.tables.return_distributions import ReturnDistribution
from sdf_assets.tables.schema import Table
from sdf_assets.tables.sdf_fits import SdfFit
from sdf_core.distributions.forecasts import RISK_NEUTRAL, forecast_masses, signals_with_distributions
from sdf_core.errors import UserError
from sdf_core.market.density import GRID, GRID_STEP
from sdf_core.method import Method
from sdf_core.signals.signal import Fits
from sdfmon._analysis import Analysis
from sdfmon._arguments import Day, as_date
from sdfmon._summary import market_name
from sdfmon._warehouse import Warehouse

if TYPE_CHECKING:
    import altair as alt


class Distribution:
    """What `distribution` returns. A *return* is S/F − 1: it is measured from the forward.

    `densities` has the column `return`, and the density of the return under each signal that has one on
    this day. `statistics` holds the day's rows of `return_distributions`, which say why a signal has none.
    """

    def __init__(self, densities: pl.DataFrame, statistics: pl.DataFrame, method: Method) -> None:
        self.densities, self.statistics, self._method = densities, statistics, method

    def __repr__(self) -> str:
        return f"<Distribution of the return {self._title}: {', '.join(self.densities.columns[1:])}>"

    def plot(self) -> alt.Chart:
        """The densities as an Altair chart, with a line for each. An unstable one is left out."""
        from sdfmon._chart import density_chart

        labels = {RISK_NEUTRAL: "Risk-neutral (option prices)"}
        for signal in signals_with_distributions(self._method):
            in_sample = self._day <= (signal.in_sample_until or date.min)
            labels[signal.name] = f"{signal.label} (in sample)" if in_sample else signal.label
        shown = self.statistics.filter(pl.col("status") != "unstable").drop_nulls("q01")
        low, high = shown.select(pl.min("q01"), pl.max("q99")).row(0)
        margin = (high - low) / 8
        visible = self.densities.filter(pl.col("return").is_between(low - margin, high + margin))
        lines = {label: name for name, label in labels.items() if name in shown["signal"]}
        return density_chart(visible.select("return", **lines), f"The return {self._title}")

    @property
    def _day(self) -> date:
        return self.statistics["trade_date"][0]

    @property
    def _title(self) -> str:
        horizon, status = self.statistics.filter(signal=RISK_NEUTRAL)["horizon_days", "status"].row(0)
        warning = "" if status == "ok" else f" ({status} prices)"
        return f"over {horizon} days from {self._day}{warning}, {market_name(self._method)}"


def distribution(data: Analysis | Warehouse, day: Day | None = None, horizon_days: int = 30) -> Distribution:
    """The risk-neutral density of the return, and each SDF's forecast of it.

    Parameters
    ----------
    data
        What `analyze` or `open_warehouse` returned.
    day
        A trade date, by default the last.
    horizon_days
        One of the horizons in the settings of `data`.
    """
    if not isinstance(data, Analysis | Warehouse):
        raise UserError(
            f"distribution takes what analyze or open_warehouse returns, not {type(data).__name__}. "
            "For a frame of quotes, call distribution(analyze(quotes))."
        )
    method = data._method
    if horizon_days not in method.estimation.horizons:
        raise UserError(
            f"There is no density at {horizon_days!r} days: estimation.horizons is "
            f"{list(method.estimation.horizons)}."
        )
    days = _read(data, Chain)["trade_date"]
    if days.is_empty():
        raise UserError("There is no chain yet. Load one with `sdfmon run FILE`.")
    chosen = days[-1] if day is None else as_date(day)
    if chosen not in days:
        raise UserError(f"There is no chain of {chosen}. They run from {days[0]} to {days[-1]}.")
    row = _read(data, Density, chosen).filter(horizon_days=horizon_days)
    if row["shares"].count() == 0:
        reason = next(iter(row["status"]), "it has not been computed, so run `sdfmon run`")
        raise UserError(f"There is no density at {horizon_days} days on {chosen}: {reason}.")

    month = chosen.replace(day=1)
    fits = Fits(_read(data, SdfFit, month), _read(data, JointSdfFit, month))
    log_moneyness = row["scale"][0] * GRID
    widths = np.exp(log_moneyness) * row["scale"][0] * GRID_STEP  # of each cell, in returns
    masses = forecast_masses(row, fits, method)
    densities = {name: each[0] / widths for name, each in masses.items() if np.isfinite(each).all()}
    statistics = _read(data, ReturnDistribution, chosen).filter(horizon_days=horizon_days)
    return Distribution(pl.DataFrame({"return": np.expm1(log_moneyness), **densities}), statistics, method)


def _read(data: Analysis | Warehouse, table: type[Table], day: date | None = None) -> pl.DataFrame:
    if isinstance(data, Warehouse):
        return data.read(table.table_name(), day, day)
    return data._tables.read(table, day, day)
