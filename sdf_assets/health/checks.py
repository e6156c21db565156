"""The health checks, and how to run them. They read no bulk table, so the published snapshot will do."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date, datetime
from functools import partial
from typing import Literal

from sdf_assets.health import arrivals, chains, reviews, signals
from sdf_assets.health.scope import Scope, Verdict
from sdf_assets.store.database import Database
from sdf_core.method import Method
from sdf_core.review import rules


@dataclass(frozen=True)
class Check:
    """A `daily` check gives a verdict on each day that it can judge; any other, one on the warehouse."""

    name: str
    table: str
    severity: Literal["warn", "error"]
    description: str
    judge: Callable[[Scope], Iterator[Verdict]]
    daily: bool = True


@dataclass(frozen=True)
class Finding:
    check: Check
    passed: bool
    day: date | None
    message: str
    numbers: dict[str, float]


CHECKS = [
    Check(
        "freshness",
        "quotes",
        "warn",
        "The latest chain is as recent as the trading calendar and the vendor allow.",
        arrivals.freshness,
        daily=False,
    ),
    Check(
        "gaps", "quotes", "warn", "No recent trading day lacks a chain.", arrivals.recent_gaps, daily=False
    ),
    Check(
        "refused_files", "quotes", "error", "Every file could be loaded.", arrivals.refused_files, daily=False
    ),
    Check(
        "quote_counts",
        "smiles",
        "error",
        "About as many quotes were loaded and kept as on recent days.",
        partial(reviews.judge, rules.quote_counts),
    ),
    Check(
        "repeated_day",
        "day_reviews",
        "error",
        "The prices are not those of an earlier day.",
        partial(reviews.judge, rules.repeated_day),
    ),
    Check(
        "index_move",
        "day_reviews",
        "error",
        "The index has moved no further than it can have, so the chain is not another underlying's.",
        partial(reviews.judge, rules.index_move),
    ),
    Check(
        "rejected_share",
        "smiles",
        "warn",
        "No unusual share of quotes has a faulty price.",
        chains.rejected_share,
    ),
    Check(
        "implied_spot",
        "implied_rates",
        "error",
        "The implied spot is near the stated index and the close.",
        partial(reviews.judge, rules.implied_spot),
    ),
    Check(
        "plausible_rates",
        "implied_rates",
        "warn",
        "The implied rate and dividend yield are plausible.",
        chains.plausible_rates,
    ),
    Check(
        "horizons_covered",
        "term_structures",
        "warn",
        "The chain covers every horizon that recent days did.",
        chains.horizons_covered,
    ),
    Check(
        "fit_converged",
        "sdf_fits",
        "error",
        "The search for the headline fit converged.",
        signals.fit_converged,
    ),
    Check(
        "fit_conditioned",
        "sdf_fits",
        "warn",
        "The headline fit's weighting matrix is well conditioned.",
        signals.fit_conditioned,
    ),
    Check(
        "fit_within_bounds",
        "sdf_fits",
        "warn",
        "No coefficient of the headline fit is at its bound.",
        signals.fit_within_bounds,
    ),
    Check(
        "stable_premium",
        "equity_premia",
        "warn",
        "No headline signal has become unstable.",
        signals.stable_premium,
    ),
    Check(
        "signal_jump",
        "equity_premia",
        "warn",
        "No headline premium jumped from the day before.",
        signals.signal_jump,
    ),
]


def run_checks(
    db: Database,
    method: Method,
    now: datetime,
    day: date | None = None,
    since: date | None = None,
) -> list[Finding]:
    """One finding for each of CHECKS, on the last day with a chain (on or before `day`, if given).

    With `since`, a check fails if it does on any day from then on, and reports the latest such day.
    """
    last = db.value("SELECT max(trade_date) FROM chains WHERE trade_date <= ?", [day or date.max])
    last = last or day or now.date()
    scope = Scope(db, method, min(since or last, last), last, now)
    return [_finding(check, list(check.judge(scope))) for check in CHECKS]


def _finding(check: Check, verdicts: list[Verdict]) -> Finding:
    if not verdicts:
        return Finding(check, True, None, "There is nothing to judge.", {})
    failures = [verdict for verdict in verdicts if not verdict.passed]
    shown = (failures or verdicts)[-1]
    message, numbers = shown.message, shown.numbers
    if check.daily:
        numbers = numbers | {"days_judged": len(verdicts), "days_failed": len(failures)}
    if len(failures) > 1:
        message += f" It fails on {len(failures):,} of {len(verdicts):,} days, first on {failures[0].day}."
    return Finding(check, shown.passed, shown.day, message, numbers)
