"""The paper's study, repeated on a warehouse."""

from dataclasses import dataclass
from datetime import date

import polars as pl

from sdf_assets.report import estimates, scores
from sdf_assets.report.reference import beside_paper, measured
from sdf_assets.report.scores import Period
from sdf_assets.report.wording import source_name
from sdf_assets.store.database import Database
from sdf_assets.tables.basis_returns import BasisReturn
from sdf_core.errors import UserError
from sdf_core.estimation.fits import COEFFICIENTS, STANDARD_ERRORS
from sdf_core.method import Method
from sdf_core.scoring.forecasts import scored_forecasts
from sdf_core.signals.bounds import CYL, MARTIN
from sdf_core.signals.catalog import benchmark_names, specifications
from sdf_core.signals.polynomial import TVS


@dataclass(frozen=True)
class Design:
    """The periods and the bootstrap. Nothing that became known after `last` is used."""

    first: date = date.min
    last: date = date.max
    score_from: date = date.min
    split: date | None = None
    seed: int = 0
    block_bootstrap: bool = False

    def __post_init__(self) -> None:
        if self.first_forecast > self.last:
            raise UserError(f"The period starts on {self.first_forecast}, after its end, {self.last}.")
        if self.seed < 0:
            raise UserError(f"--seed must be 0 or more, not {self.seed}.")

    @property
    def first_forecast(self) -> date:
        return max(self.first, self.score_from)


@dataclass(frozen=True)
class Study:
    """`tables` have the paper's values beside the warehouse's. `fits` are whole rows of `sdf_fits`."""

    design: Design
    method: Method
    market: str
    sample: Period | None
    periods: dict[str, Period]
    fits: pl.DataFrame
    tables: dict[str, pl.DataFrame]


def run_study(
    db: Database, method: Method, design: Design, run: estimates.Runner = estimates.run_here
) -> Study:
    """`run` runs the bootstraps."""
    basis = db.read(BasisReturn, matching=pl.DataFrame({"monthly": [True], "status": ["ok"]})).filter(
        pl.col("reference_date") >= design.first, pl.col("expiry") <= design.last
    )
    fits = estimates.full_sample_fits(basis, method)
    returns = estimates.option_returns(basis, method, design.seed, design.block_bootstrap, run)
    scored = _scored(db, method, design)
    periods = scores.periods(scored, design.split)
    contests = scores.contests(scored, periods, method)
    own = {
        "option_returns": returns,
        "full_sample_fits": fits.select(
            *("signal", "horizon_days", *COEFFICIENTS, "slope_left", "slope_right", "j_pvalue", "hc_pvalue"),
            *("n_obs", *STANDARD_ERRORS, "hj_distance", "status", "corrected_j_pvalue"),
        ),
        "r2os_by_order": scores.by_order(scored, contests, method),
        "r2os_by_benchmark": scores.by_benchmark(contests),
        "regressions": scores.regressions(scored, method),
    }
    tables = {name: beside_paper(name, table) for name, table in own.items()}
    tables["full_sample_fits"] = _with_sizes(tables["full_sample_fits"], "j_size", "hc_size")
    tables["r2os_by_benchmark"] = _with_sizes(tables["r2os_by_benchmark"], "clark_west_size")
    tables["premium_bounds"] = _bounds(db, design)
    sample = basis.select(pl.col("reference_date").min(), pl.col("expiry").max()).row(0)
    return Study(
        design,
        method,
        source_name(db, method),
        Period(*sample) if len(basis) else None,
        periods,
        fits,
        tables,
    )


def _scored(db: Database, method: Method, design: Design) -> pl.DataFrame:
    first_fit = db.value("SELECT min(fit_date) FROM sdf_fits")
    premia = db.query(
        """
        SELECT trade_date, signal, horizon_days, premium, overnight, in_sample FROM equity_premia
        WHERE trade_date >= ? AND list_contains(?, signal)
        """,
        [max(first_fit or date.max, design.first_forecast), [*specifications(method), *benchmark_names()]],
    )
    returns = db.query("FROM realized_returns WHERE known_on <= ?", [design.last])
    return scored_forecasts(premia, returns, first_fit, method)


def _with_sizes(table: pl.DataFrame, *statistics: str) -> pl.DataFrame:
    return table.with_columns(
        pl.Series(f"simulated_{name}", [measured(name, days) for days in table["horizon_days"]], pl.Float64)
        for name in statistics
    )


def _bounds(db: Database, design: Design) -> pl.DataFrame:
    """Median annualised premia between their lower and upper bounds, on the days when tvs4 is stable."""
    return db.query(
        """
        SELECT horizon_days, median(martin) AS martin, median(cyl) AS cyl, median(tvs4) AS tvs4,
            median(hj_bound) AS hj_bound, avg(CAST(tvs4 >= martin AS INTEGER)) AS share_above_martin,
            count(*) AS n_obs
        FROM (
            SELECT horizon_days,
                any_value(annualized) FILTER (signal = $3) AS martin,
                any_value(annualized) FILTER (signal = $4) AS cyl,
                any_value(annualized) FILTER (signal = $5) AS tvs4,
                any_value(hj_bound * 365 / horizon_days) FILTER (signal = $5) AS hj_bound
            FROM equity_premia
            WHERE status = 'ok' AND signal IN ($3, $4, $5) AND trade_date BETWEEN $1 AND $2
            GROUP BY trade_date, horizon_days
        )
        WHERE tvs4 IS NOT NULL GROUP BY horizon_days ORDER BY horizon_days
        """,
        [design.first_forecast, design.last, MARTIN.name, CYL.name, TVS.name],
    )
