"""Checks of each day's chain, and of the rates and horizons that it implies. They only warn."""

from collections.abc import Iterator

from sdf_assets.health.scope import Scope, Verdict, at_horizons, verdict
from sdf_core.review.days import MIN_RECENT_DAYS

# The screens that reject a faulty price. The others drop sound quotes that the method has no use for.
_FAULTS = "('no_bid', 'crossed', 'wide_spread', 'no_volatility', 'outlier', 'not_monotone')"


def _usual(column: str) -> str:
    return f"CASE WHEN count({column}) OVER recent >= {MIN_RECENT_DAYS} THEN median({column}) OVER recent END"


def rejected_share(scope: Scope) -> Iterator[Verdict]:
    health = scope.health
    for day in scope.days(f"""
        SELECT *, {_usual("share")} AS usual_share
        FROM (
            SELECT trade_date, sum(if(screen IN {_FAULTS}, n_quotes, 0)) / sum(n_quotes) AS share,
                first(screen ORDER BY n_quotes DESC, screen) FILTER (screen IN {_FAULTS}) AS commonest
            FROM screen_counts WHERE trade_date BETWEEN $1 AND $2 AND screen != 'too_short' AND n_quotes > 0
            GROUP BY trade_date)
        WINDOW recent AS ({scope.recent})
    """):
        passed = day["share"] <= health.max_rejected_share
        message = f"{day['share']:.0%} of quotes were rejected for a faulty price"
        if day["commonest"]:
            message += f" (mostly {day['commonest']})"
        if day["usual_share"] is not None:
            passed &= day["share"] <= day["usual_share"] + health.max_rejected_rise
            message += f", against {day['usual_share']:.0%} on recent days"
        yield verdict(day, passed, f"{message}.")


def plausible_rates(scope: Scope) -> Iterator[Verdict]:
    """Annualising magnifies the noise of short expiries, so the median is weighted by maturity."""
    ranges = {"rate": scope.health.rate_range, "dividend_yield": scope.health.dividend_yield_range}
    medians = ", ".join(f"min({name}) FILTER (below_{name} >= total / 2) AS {name}" for name in ranges)
    weights = ", ".join(
        f"sum(ceil(days)) OVER (PARTITION BY trade_date ORDER BY {name}) AS below_{name}" for name in ranges
    )
    for day in scope.days(f"""
        SELECT trade_date, {medians}
        FROM (
            SELECT *, {weights}, sum(ceil(days)) OVER (PARTITION BY trade_date) AS total FROM implied_rates
            WHERE trade_date BETWEEN $1 AND $2 AND rate IS NOT NULL)
        GROUP BY trade_date
    """):
        passed, parts = True, []
        for name, (low, high) in ranges.items():
            if day[name] is not None:
                value = round(day[name], 9)  # The outlier screen can hold a rate exactly at a limit.
                inside, place = low < value < high, "at the edge of" if value in (low, high) else "outside"
                note = "" if inside else f" ({place} {low:.1%} to {high:.1%})"
                parts.append(f"a {name.replace('_', ' ')} of {value:.2%}{note}")
                passed &= inside
        yield verdict(day, passed, f"The chain implies {' and '.join(parts)}.")


def horizons_covered(scope: Scope) -> Iterator[Verdict]:
    """A missing horizon fails the check only if every recent day had it."""
    for day in scope.days(f"""
        SELECT trade_date, count(*) AS horizons, count(*) FILTER (has) AS covered,
            list(horizon_days ORDER BY horizon_days) FILTER (expected AND NOT has) AS lost
        FROM (
            SELECT trade_date, horizon_days, variance IS NOT NULL AS has,
                coalesce(bool_and(variance IS NOT NULL) OVER recent, true) AS expected
            FROM term_structures WHERE trade_date BETWEEN $1 AND $2
            WINDOW recent AS (PARTITION BY horizon_days {scope.recent}))
        GROUP BY trade_date
    """):
        message = f"The chain covers {day['covered']} of {day['horizons']} horizons"
        if day["lost"]:
            message += f", with no usable expiry {at_horizons(day['lost'])}"
        yield verdict(day, day["covered"] > 0 and not day["lost"], f"{message}.")
