"""Checks of the headline fit that serves each day, and of the premia that it gives."""

from collections.abc import Iterator
from typing import Any

from sdf_assets.health.scope import Scope, Verdict, at_horizons, verdict
from sdf_assets.signal import PREFERENCE

HEADLINE = PREFERENCE[0]
LONGEST_CLOSURE_DAYS = 5  # premia further apart than a long weekend may differ freely


def _preferred(condition: str) -> str:
    """Each day and horizon's most preferred premium that meets `condition`, and its last sound value."""
    return f"""
        FROM (
            SELECT trade_date, horizon_days, signal, annualized, status, in_sample,
                lag(if(status = 'ok', annualized, NULL) IGNORE NULLS) OVER by_day AS previous,
                trade_date - lag(if(status = 'ok', trade_date, NULL) IGNORE NULLS) OVER by_day AS days_apart,
                bool_or(signal = '{HEADLINE}' AND status != 'no_fit_yet')
                    OVER (PARTITION BY trade_date, horizon_days) AS fitted
            FROM equity_premia WHERE trade_date BETWEEN $1 AND $2 AND signal IN {tuple(PREFERENCE)}
            WINDOW by_day AS (PARTITION BY signal, horizon_days ORDER BY trade_date))
        WHERE {condition} AND annualized IS NOT NULL AND NOT (in_sample AND fitted)
        QUALIFY row_number() OVER (
            PARTITION BY trade_date, horizon_days ORDER BY list_position({PREFERENCE}, signal)) = 1
    """


def _fits(scope: Scope, fault: str) -> Iterator[dict[str, Any]]:
    """For each day with a chain, its month's fits, and the horizons whose fit meets the condition `fault`."""
    return scope.days(f"""
        SELECT trade_date, fits.* FROM chains JOIN (
            SELECT fit_date, count(*) AS fits, count(*) FILTER ({fault}) AS faulty_fits,
                max(condition_number) AS condition_number,
                list(horizon_days ORDER BY horizon_days) FILTER ({fault}) AS horizons
            FROM sdf_fits WHERE signal = '{HEADLINE}' AND status != 'too_few_observations' GROUP BY fit_date
        ) fits ON fit_date = date_trunc('month', trade_date)
        WHERE trade_date BETWEEN $1 AND $2
    """)


def _fit_verdict(day: dict[str, Any], good: str, bad: str) -> Verdict:
    outcome = f"{bad} {at_horizons(day['horizons'])}" if day["horizons"] else good
    return verdict(day, not day["horizons"], f"The {HEADLINE} fit of {day['fit_date']} {outcome}.")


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
        FROM ({_preferred("true")}) GROUP BY trade_date
    """):
        where = at_horizons(day["horizons"]) if day["horizons"] else "at no horizon"
        yield verdict(day, not day["horizons"], f"The headline premium is marked unstable {where}.")


def signal_jump(scope: Scope) -> Iterator[Verdict]:
    """Unstable premia swing by nature and are withheld, so what is shown in their place is judged."""
    shown = _preferred("status != 'unstable'")
    size, factor = scope.health.jump_size, scope.health.jump_factor
    for day in scope.days(f"""
        SELECT trade_date, signal, horizon_days, previous, annualized, abs(annualized - previous) AS move,
            move > {size} AND (annualized * previous <= 0 OR
                greatest(abs(annualized), abs(previous)) > {factor} * least(abs(annualized), abs(previous))
            ) AS jumped
        FROM ({shown}) WHERE days_apart <= {LONGEST_CLOSURE_DAYS}
        QUALIFY row_number() OVER (PARTITION BY trade_date ORDER BY jumped DESC, move DESC, horizon_days) = 1
    """):
        premium = f"{day['signal']} premium {at_horizons([day['horizon_days']])}"
        move = f"from {day['previous']:.1%} to {day['annualized']:.1%} a year"
        message = f"The {premium} jumped {move}." if day["jumped"] else f"The {premium} moved most, {move}."
        yield verdict(day, not day["jumped"], message)
