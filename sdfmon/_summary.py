"""Results as printable tables."""

import textwrap
from collections.abc import Iterable, Sequence
from typing import Any

import polars as pl

from sdf_core.estimation.result import PolynomialFit
from sdf_core.market.surfaces import is_surface
from sdf_core.method import Method

_WIDTH = 78
_WARNINGS = {
    "at_bound": "A coefficient lies on the search's bound, so the standard errors and tests do not hold.",
    "not_converged": "The search did not converge.",
    "no_covariance": "The sample does not identify every coefficient, so there are no standard errors.",
    "no_j_test": "A pricing error never varies, so there is no J test.",
}


class Summary(str):
    """Text that a notebook shows as it is, without quotes."""

    def __repr__(self) -> str:
        return str(self)


def market_name(method: Method) -> str:
    return "simulated market" if method.market.simulated else method.market.underlying


def fit_summary(
    title: str, fit: PolynomialFit, coefficients: pl.DataFrame, observations: pl.DataFrame, method: Method
) -> Summary:
    days, (left_slope, right_slope) = observations["reference_date"], fit.end_slopes()
    sample = {
        "Observations": f"{fit.n_obs:,}",
        "First bought": days[0],
        "Last expired": observations["expiry"].max(),
        "Newey-West lag": fit.lag,
        "Sharing a strike": f"{observations['shared_strike'].sum() / fit.n_obs:.0%}",
        "Order": fit.order,
        "Status": fit.status,
    }
    tests = {
        "HJ distance": _cell(fit.hj_distance, ".4f"),
        f"J statistic, chi2({fit.j_degrees_of_freedom})": _cell(fit.j_statistic, ".3f"),
        "Prob(J)": _cell(fit.j_pvalue, ".3f"),
        "Prob(J), corrected": _cell(fit.corrected_j_pvalue, ".3f"),
        "Prob(highest coefficient)": _cell(fit.hc_pvalue, ".3f"),
        "Slope of log n at z = -1": f"{left_slope:.3f}",
        "Slope of log n at z = +1": f"{right_slope:.3f}",
    }
    facts = [
        "    ".join(f"{name}:{value!s:>{_WIDTH // 2 - 3 - len(name)}}" for name, value in pair)
        for pair in zip(sample.items(), tests.items(), strict=True)
    ]
    formats = ["", ".4f", ".4f", ".3f", ".3f", ".3f", ".3f"]
    rows = [list(map(_cell, row, formats)) for row in coefficients.iter_rows()]
    notes = [
        "In-sample fit of log n = a0 + a1 z + ..., linear beyond |z| = 1.",
        *([_WARNINGS[fit.status]] if fit.status in _WARNINGS else []),
    ]
    # A 30-day option expires on the next monthly reference date, so only longer ones overlap.
    if observations["horizon_days"][0] > 30 or not observations["monthly"].all():
        notes.append("Observations overlap, so the uncorrected tests reject a true SDF too often.")
    table = _table(["", "coef", "std err", "t", "P>|t|", "[0.025", "0.975]"], rows)
    return _page(f"Hansen-Jagannathan fit: {title}", [facts, table], notes)


def day_summary(terms: pl.DataFrame, premia: pl.DataFrame, clean: pl.DataFrame, method: Method) -> Summary:
    """From one day's `term_structures`, `equity_premia` and `clean_chains`.

    It shows the signals that can be the headline. Unstable premia are withheld.
    """
    signals = [name for name in reversed(method.signal.order) if name in premia["signal"]]
    shown = premia.filter(pl.col("signal").is_in(signals))
    by_key = {(row["signal"], row["horizon_days"]): row for row in shown.iter_rows(named=True)}
    rows = [
        [
            f"{term['horizon_days']}{'*' if term['extrapolated'] else ''}",
            _cell(term["rate"], ".2%"),
            _cell(term["forward"], "#.6g").rstrip("."),
            _cell(term["variance"] and term["variance"] ** 0.5, ".2%"),
            *(_premium(by_key[signal, term["horizon_days"]]) for signal in signals),
        ]
        for term in terms.iter_rows(named=True)
    ]
    notes = ["Rates, volatilities and premia are a year."]
    if is_surface(clean):
        notes.append(
            "These come from a volatility surface, whose short wings make them lower than a chain's."
        )
    if terms["extrapolated"].any():
        notes.append("* Scaled from an expiry on one side only.")
    for name in shown.filter("in_sample").drop_nulls("premium")["signal"].unique(maintain_order=True):
        notes.append(f"{name} is in-sample: its coefficients saw this day's outcome.")
    if terms["overnight"].any():
        notes.append("The prices look overnight, so this day is kept out of fits and scores.")
    if "unstable" in shown["status"]:
        notes.append("An unstable premium rests on an exploding tail of its SDF, and is not shown.")
    missing = shown.filter(pl.col("premium").is_null()).group_by("status", maintain_order=True)
    for reason, names in missing.agg(pl.col("signal").unique(maintain_order=True)).iter_rows():
        notes.append(f"Missing, {reason}: {', '.join(names)}.")
    if not shown["premium"].count():
        verdicts = clean["rejected_by"]
        counts = verdicts.drop_nulls().value_counts().sort(verdicts.name).iter_rows()
        rejected = ", ".join(f"{screen} {count:,}" for screen, count in counts) or "none"
        notes.append(f"Of {len(verdicts):,} quotes, the first screens rejected: {rejected}.")
    title = f"Equity premia on {terms['trade_date'][0]}, {market_name(method)}"
    return _page(title, [_table(["days", "rate", "forward", "volatility", *signals], rows)], notes)


def _premium(row: dict[str, Any]) -> str:
    return "unstable" if row["status"] == "unstable" else _cell(row["annualized"], ".2%")


def _cell(value: object, form: str) -> str:
    return "-" if value is None else format(value, form)


def _table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> list[str]:
    """The first column is flush left, and the others share the spare width."""
    lines = [header, *rows]
    first, *widths = (max(map(len, column)) for column in zip(*lines, strict=True))
    gap = max(1, (_WIDTH - first - sum(widths)) // len(widths))
    first = max(first, _WIDTH - sum(widths) - gap * len(widths))
    head, *body = (
        label.ljust(first)
        + "".join(cell.rjust(width + gap) for cell, width in zip(cells, widths, strict=True))
        for label, *cells in lines
    )
    return [head, "-" * _WIDTH, *body]


def _page(title: str, blocks: list[list[str]], notes: list[str]) -> Summary:
    rule = "=" * _WIDTH
    body = [line for block in blocks for line in (rule, *block)]
    wrapped = [textwrap.fill(note, _WIDTH) for note in notes]
    return Summary("\n".join([title.center(_WIDTH).rstrip(), *body, rule, *wrapped]))
