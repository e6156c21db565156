"""The paper's tables laid out for reading, the same in HTML and in LaTeX."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import polars as pl

from sdf_assets.report.estimates import CONFIDENCE
from sdf_assets.report.scores import REGRESSION_TERMS, REGRESSORS, other_halves
from sdf_assets.report.study import Study
from sdf_assets.report.wording import HJ_BOUND, MISSING, number
from sdf_core.estimation.fits import COEFFICIENTS, Specification
from sdf_core.method import Method
from sdf_core.signals.average import AVERAGE
from sdf_core.signals.bounds import CYL, MARTIN
from sdf_core.signals.catalog import specifications
from sdf_core.signals.polynomial import CVS, TVS

Row = dict[str, Any]

_PERIODS = {"full": "Full period", "first": "First half", "second": "Second half"}
_BENCHMARKS = [AVERAGE, MARTIN, CYL]
_SCALINGS = {"cvs": CVS, "tvs": TVS}  # the main signal of each strike set


class Cell(NamedTuple):
    """The warehouse's value and the paper's, each with its stars. `best` marks the highest of its kind."""

    text: str
    paper: str = ""
    best: bool = False


@dataclass(frozen=True)
class Grid:
    """`groups` are runs of rows under a heading. A row's first cell names it."""

    name: str
    title: str
    note: str
    header: list[str]
    groups: dict[str, list[list[Cell]]]


def grids(study: Study) -> list[Grid]:
    return [
        *(_option_returns(study, strike_set) for strike_set in _SCALINGS),
        *(_fits(study, strike_set) for strike_set in _SCALINGS),
        _by_order(study),
        _by_benchmark(study),
        _regressions(study),
        _bounds(study),
    ]


def _cell(row: Row, name: str, spec: str = ".3f") -> Cell:
    paper = row.get(f"paper_{name}")
    return Cell(number(row.get(name), spec), "" if paper is None else number(paper, spec))


def _split(table: pl.DataFrame, column: str) -> Iterator[tuple[Any, pl.DataFrame]]:
    return ((value, rows) for (value,), rows in table.group_by(column, maintain_order=True))


def _by(table: pl.DataFrame, *columns: str) -> dict[Any, Row]:
    key = columns[0] if len(columns) == 1 else columns
    return table.rows_by_key(key, named=True, unique=True, include_key=True)


def _sample(study: Study) -> str:
    if study.sample is None:
        return "No option bought on a monthly expiry day has settled yet."
    return f"In-sample, on options bought from {study.sample.first} and settled by {study.sample.last}."


def _period(study: Study, name: str) -> str:
    period = study.periods.get(name)
    return f"{_PERIODS[name]}: " + (
        f"forecasts of {period.first} to {period.last}" if period else "nothing scored yet"
    )


def _name(strike_set: str) -> str:
    return f"{_SCALINGS[strike_set].label} (the paper's {strike_set.upper()})"


def _specifications(study: Study, strike_set: str) -> dict[str, Specification]:
    """The fits on one strike set that the paper or the study has, by signal, with the daily ones last."""
    every = specifications(Method()) | specifications(study.method)
    return dict(
        sorted(
            ((name, fit) for name, fit in every.items() if fit.strike_set == strike_set),
            key=lambda item: item[1],
        )
    )


def _option_returns(study: Study, strike_set: str) -> Grid:
    table = study.tables["option_returns"].filter(strike_set=strike_set)
    strikes = table["z"].unique().sort().to_list()
    statistics = {"mean": "Mean", "std_error": "Std. error", "lower": "Lower", "upper": "Upper"}
    groups = {}
    for horizon, rows in _split(table, "horizon_days"):
        options, (count,) = _by(rows, "z"), rows.select(pl.col("n_obs").max().fill_null(0)).row(0)
        groups[f"{horizon} days, {count} observations"] = [
            [Cell(label), *(_cell(options.get(z, {}), name, ".1%") for z in strikes)]
            for name, label in statistics.items()
        ]
    design = study.design
    draws = "blocks as long as the fit's lag" if design.block_bootstrap else "single months, ignoring overlap"
    return Grid(
        f"option_returns_{strike_set}",
        f"Option returns at the strikes of the {_name(strike_set)}",
        f"Return to expiry of the option nearest each z. Lower and upper end a {CONFIDENCE:.0%} interval "
        f"from 1,000 resamples of {draws} (seed {design.seed}). {_sample(study)}",
        ["", *(f"{'Put' if z < 0 else 'Call'} {number(z, 'g')}" for z in strikes)],
        groups,
    )


def _fits(study: Study, strike_set: str) -> Grid:
    fitted = _specifications(study, strike_set)
    table = study.tables["full_sample_fits"].filter(pl.col("signal").is_in(list(fitted)))
    groups = {}
    for horizon, rows in _split(table.sort("horizon_days", "signal"), "horizon_days"):
        j_size, hc_size = rows.select("simulated_j_size", "simulated_hc_size").row(0)
        sizes = "" if j_size is None else f" (simulated size: J {j_size:.0%}, HC {number(hc_size, '.0%')})"
        groups[f"{horizon} days{sizes}"] = [
            _fit(row, fitted[row["signal"]].order) for row in rows.iter_rows(named=True)
        ]
    return Grid(
        f"full_sample_fits_{strike_set}",
        f"Full-sample fits of the {_name(strike_set)}",
        "Coefficients of f = log n, its slopes at the ends, and p-values of Hansen's J and of the highest "
        "coefficient (HC). A size is how often the paper's test rejects a true order-4 SDF at the 5% level. "
        "The corrected J allows for that. "
        f"† marks a fit whose status is not ok, such as one on its bound. {_sample(study)}",
        ["Order", *COEFFICIENTS, "f′(−1)", "f′(1)", "J", "J, corrected", "HC", "N"],
        groups,
    )


def _fit(row: Row, order: int) -> list[Cell]:
    doubtful = row["status"] != "ok" and row["a0"] is not None
    return [
        Cell(f"{order}{'†' * doubtful}"),
        *(_cell(row, name) if power <= order else Cell("") for power, name in enumerate(COEFFICIENTS)),
        *(
            _cell(row, name)
            for name in ("slope_left", "slope_right", "j_pvalue", "corrected_j_pvalue", "hc_pvalue")
        ),
        _cell(row, "n_obs", "d"),
    ]


def _scored_days(rows: pl.DataFrame) -> Cell:
    return Cell(number(rows.select(pl.col("n_obs").max()).item(), ",d"))


def _by_order(study: Study) -> Grid:
    table = study.tables["r2os_by_order"]
    columns = sorted(
        {
            (fit.daily, fit.order)
            for strike_set in _SCALINGS
            for name, fit in _specifications(study, strike_set).items()
            if name in table["signal"]
        }
    )
    groups: dict[str, list[list[Cell]]] = {}
    for strike_set, main in _SCALINGS.items():
        names = {(fit.daily, fit.order): name for name, fit in _specifications(study, strike_set).items()}
        monthly = [name for (daily, _), name in names.items() if not daily]
        for period, part in _split(table, "period"):
            for horizon, rows in _split(part, "horizon_days"):
                scores, best = _by(rows, "signal"), _best(rows.filter(pl.col("signal").is_in(monthly)))
                cells = [
                    _cell(scores.get(name, {}), "r2_os", ".2%")._replace(best=name in best)
                    if name
                    else Cell("")
                    for name in map(names.get, columns)
                ]
                row = [Cell(str(horizon or "All")), *cells, _scored_days(rows)]
                groups.setdefault(f"{main.label}. {_period(study, period)}", []).append(row)
    return Grid(
        "r2os_by_order",
        "Out-of-sample R² by order",
        "Against the historical average. The best of the paper's orders is bold. All pools the horizons, "
        "each scaled by the Newey-West deviation of its returns. Unstable forecasts are scored too; the "
        f"paper leaves out its own at order 3 and 360 days. {other_halves(study.periods) or ''}",
        ["Days", *(f"Order {order}{', daily' * daily}" for daily, order in columns), "N"],
        groups,
    )


def _best(rows: pl.DataFrame) -> list[str]:
    return rows.filter(pl.col("r2_os") == pl.col("r2_os").max())["signal"].to_list()


def _starred(row: Row) -> Cell:
    text, paper, _ = _cell(row, "r2_os", ".2%")
    untested = text != MISSING and row["corrected_stars"] is None
    own = "†" if untested else "*" * (row.get("corrected_stars") or 0)
    return Cell(text + own, paper + "*" * (row.get("paper_stars") or 0))


def _by_benchmark(study: Study) -> Grid:
    groups: dict[str, list[list[Cell]]] = {}
    for signal in _SCALINGS.values():
        for period, part in _split(study.tables["r2os_by_benchmark"].filter(signal=signal.name), "period"):
            for horizon, rows in _split(part, "horizon_days"):
                scores = _by(rows, "benchmark")
                cells = [_starred(scores.get(benchmark.name, {})) for benchmark in _BENCHMARKS]
                row = [Cell(str(horizon)), *cells, _scored_days(rows)]
                groups.setdefault(f"{signal.label}. {_period(study, period)}", []).append(row)
    return Grid(
        "r2os_by_benchmark",
        "Out-of-sample R² against each benchmark",
        "Order 4. Clark-West, one-sided: * 10%, ** 5%, *** 1%; † too few days to test. The stars computed "
        "here use p-values that are corrected for overlapping returns. The paper's do not, and so come more "
        "easily. The test forgives estimation noise, so stars can stand beside a negative R². "
        f"{other_halves(study.periods) or ''}",
        ["Days", *(benchmark.label for benchmark in _BENCHMARKS), "N"],
        groups,
    )


def _regressions(study: Study) -> Grid:
    return Grid(
        "regressions",
        "Realised returns regressed on forecasts",
        "Both sides are annualised; an unbiased forecast has intercept 0 and slope 1. Lower and upper end "
        f"95% Newey-West intervals, which overlap makes too narrow. {_period(study, 'full')}.",
        ["Days", "Intercept", "lower", "upper", "Slope", "lower", "upper", "R²", "N"],
        {
            signal.label: [
                [
                    _cell(row, "horizon_days", "d"),
                    *(_cell(row, name) for name in [*REGRESSION_TERMS, "r_squared"]),
                    _cell(row, "n_obs", ",d"),
                ]
                for row in study.tables["regressions"].filter(signal=signal.name).iter_rows(named=True)
            ]
            for signal in REGRESSORS
        },
    )


def _bounds(study: Study) -> Grid:
    labels = {signal.name: signal.label for signal in (MARTIN, CYL, TVS)} | {"hj_bound": HJ_BOUND}
    rows = [
        [
            _cell(row, "horizon_days", "d"),
            *(_cell(row, name, ".1%") for name in labels),
            _cell(row, "share_above_martin", ".0%"),
            _cell(row, "n_obs", ",d"),
        ]
        for row in study.tables["premium_bounds"].iter_rows(named=True)
    ]
    return Grid(
        "premium_bounds",
        "The premium between its bounds",
        "Annualised, over the days on which the forecast is stable. The upper bound comes from "
        "the same SDF, so it holds by construction. The paper gives its formula and no values.",
        ["Days", *labels.values(), "Days above Martin's", "N"],
        {"Medians" if rows else "There is no fitted premium yet": rows},
    )
