"""Checks of the headline, and of the fits behind it.

They judge the signal that is a horizon's headline, and the one that was on the day before. So a signal that
fails and is replaced is reported once, and one that is never shown is not reported at all.
"""

from collections.abc import Iterator
from typing import Any

from sdf_assets.health.scope import Scope, Verdict, at_horizons, verdict
from sdf_core.review.rules import LONGEST_CLOSURE_DAYS

_JUDGED = """
    SELECT DISTINCT trade_date, horizon_days, unnest(signals) AS signal
    FROM (
        SELECT trade_date, horizon_days,
            [signal, lag(signal) OVER (PARTITION BY horizon_days ORDER BY trade_date)] AS signals
        FROM headline_premia WHERE trade_date BETWEEN $1 AND $2 AND status <> 'suspect')
"""


def _fits(scope: Scope, fault: str) -> Iterator[dict[str, Any]]:
    """For each day whose headline comes from a fit of the paper, the horizons whose fit meets `fault`."""
    return scope.days(f"""
        SELECT trade_date, fit_date, string_agg(DISTINCT signal, ' and ' ORDER BY signal) AS signals,
            count(*) AS fits, count(*) FILTER ({fault}) AS faulty_fits,
            max(condition_number) AS condition_number,
            list(DISTINCT horizon_days ORDER BY horizon_days) FILTER ({fault}) AS horizons
        FROM ({_JUDGED}) JOIN sdf_fits USING (signal, horizon_days)
        WHERE fit_date = date_trunc('month', trade_date) AND status <> 'too_few_observations'
        GROUP BY trade_date, fit_date
    """)


def _fit_verdict(day: dict[str, Any], good: str, bad: str) -> Verdict:
    outcome = f"{bad} {at_horizons(day['horizons'])}" if day["horizons"] else good
    return verdict(day, not day["horizons"], f"The {day['signals']} fit of {day['fit_date']} {outcome}.")


def fit_converged(scope: Scope) -> Iterator[Verdict]:
    for day in _fits(scope, "status IN ('not_converged', 'no_minimum')"):
        yield _fit_verdict(day, "converged wherever it could start", "did not converge")


def fit_conditioned(scope: Scope) -> Iterator[Verdict]:
    limit = scope.health.max_condition_number
    for day in _fits(scope, f"status = 'singular_weight_matrix' OR condition_number > {limit}"):
        yield _fit_verdict(day, "is well conditioned", "has a singular or nearly singular weighting matrix")


def fit_within_bounds(scope: Scope) -> Iterator[Verdict]:
    bound = f"the bound of ±{scope.method.estimation.coefficient_bound:g}"
    for day in _fits(scope, "status = 'at_bound'"):
        yield _fit_verdict(day, f"has no coefficient at {bound}", f"has a coefficient at {bound}")


def stable_premium(scope: Scope) -> Iterator[Verdict]:
    for day in scope.days(f"""
        SELECT trade_date, count(*) FILTER (status = 'unstable') AS unstable_horizons,
            list(horizon_days ORDER BY horizon_days) FILTER (status = 'unstable') AS horizons
        FROM ({_JUDGED}) JOIN equity_premia USING (trade_date, horizon_days, signal)
        WHERE trade_date BETWEEN $1 AND $2 GROUP BY trade_date
    """):
        if day["horizons"]:
            message = f"The last headline signal has become unstable {at_horizons(day['horizons'])}"
            yield verdict(day, False, f"{message}, so another is shown in its place.")
        else:
            yield verdict(day, True, "No headline signal has become unstable.")


def signal_jump(scope: Scope) -> Iterator[Verdict]:
    """A jump is measured within one signal, so a switch from one signal to another is none."""
    size, factor = scope.health.jump_size, scope.health.jump_factor
    for day in scope.days(f"""
        SELECT trade_date, signal, horizon_days, previous, annualized, abs(annualized - previous) AS move,
            move > {size} AND (annualized * previous <= 0 OR
                greatest(abs(annualized), abs(previous)) > {factor} * least(abs(annualized), abs(previous))
            ) AS jumped
        FROM (
            SELECT trade_date, signal, horizon_days, annualized, lag(annualized) OVER by_day AS previous,
                trade_date - lag(trade_date) OVER by_day AS days_apart
            FROM equity_premia WHERE trade_date BETWEEN $1 AND $2 AND status = 'ok' AND annualized IS NOT NULL
            WINDOW by_day AS (PARTITION BY signal, horizon_days ORDER BY trade_date))
        SEMI JOIN headline_premia USING (trade_date, horizon_days, signal)
        WHERE days_apart <= {LONGEST_CLOSURE_DAYS}
        QUALIFY row_number() OVER (PARTITION BY trade_date ORDER BY jumped DESC, move DESC, horizon_days) = 1
    """):
        premium = f"{day['signal']} premium {at_horizons([day['horizon_days']])}"
        move = f"from {day['previous']:.1%} to {day['annualized']:.1%} a year"
        message = f"The {premium} jumped {move}." if day["jumped"] else f"The {premium} moved most, {move}."
        yield verdict(day, not day["jumped"], message)
