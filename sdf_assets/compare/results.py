"""The little that workers send back: each variant's last scores, and the tests across the variants."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from functools import partial
from typing import NamedTuple

import polars as pl

from sdf_assets.compare.folder import Folder, Stored
from sdf_assets.compare.grid import Grid
from sdf_assets.compare.jobs import SCORE_COLUMNS
from sdf_assets.pipeline.workers import Workers
from sdf_assets.tables.forecast_scores import ForecastScore
from sdf_assets.tables.schema import frame_schema
from sdf_core.scoring.forecasts import CONTEST_SCHEMA
from sdf_core.scoring.selection import spa_pvalue

CONTEST = CONTEST_SCHEMA.names()
_TESTS_SCHEMA = pl.Schema(
    {**CONTEST_SCHEMA, "n_variants": pl.Int32(), "n_months": pl.Int32(), "spa_p_value": pl.Float64()}
)


@dataclass(frozen=True)
class Results:
    """`scores` has variant (its place in the grid), signal, benchmark, horizon_days, n_obs and r2_os.

    `tests` has signal, benchmark, horizon_days, n_variants, n_months and spa_p_value, for `signals` only.
    """

    grid: Grid
    signals: list[str]
    first_day: date
    last_day: date
    scores: pl.DataFrame
    tests: pl.DataFrame

    @property
    def table(self) -> pl.DataFrame:
        """The scores, with a column for each varied key in place of the variant's number."""
        return self.grid.table[self.scores["variant"]].hstack(self.scores.drop("variant"))


class Summary(NamedTuple):
    """A variant's scores on their last day, and by how much each signal beat each benchmark in each month."""

    scores: pl.DataFrame
    gains: pl.DataFrame


def summarise(stored: Stored, signals: Sequence[str], folder: Folder) -> Summary:
    """A month's gain is the rise of the benchmark's sum of squared errors, less that of the signal's."""
    as_of = pl.col("as_of")
    last = frame_schema(ForecastScore).to_frame().select(SCORE_COLUMNS)
    month_ends, is_month_end = [last], as_of == as_of.max().over(as_of.dt.month_start())
    for name in stored.files.values():
        if len(rows := folder.read(name)):
            last = rows.filter(as_of == as_of.max())
            month_ends.append(rows.filter(is_month_end, pl.col("signal").is_in(signals)))
    total, n_obs = pl.col("benchmark_sse") - pl.col("signal_sse"), pl.col("n_obs")
    gains = (
        pl.concat(month_ends)
        .filter(is_month_end)  # a month can lie in two files
        .sort("as_of")
        .filter(n_obs.is_first_distinct().over(CONTEST))  # leaves out months in which nothing was scored
        .select(*CONTEST, month=as_of.dt.month_start(), gain=total.diff().fill_null(total).over(CONTEST))
    )
    return Summary(last.select(*CONTEST, "n_obs", "r2_os").sort(CONTEST), gains)


def spa_tests(gains: pl.DataFrame, pool: Workers) -> pl.DataFrame:
    """Hansen's test for each contest. A variant gains nothing in a month in which it was not scored."""
    rows, tasks = [], []
    for contest, months in gains.sort(CONTEST).group_by(CONTEST, maintain_order=True):
        wide = months.pivot("variant", index="month", values="gain").sort("month").drop("month").fill_null(0)
        rows.append((*contest, wide.width, wide.height))
        tasks.append(partial(spa_pvalue, wide.to_numpy(), contest[-1]))
    tested = [(*row, p_value) for row, p_value in zip(rows, pool.map(tasks), strict=True)]
    return pl.DataFrame(tested, _TESTS_SCHEMA, orient="row")
