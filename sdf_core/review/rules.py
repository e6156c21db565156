"""The four rules that a day's chain must pass. Each is also a health check of the same name."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from math import log, sqrt
from typing import NamedTuple

from sdf_core.columns import DAYS_PER_YEAR
from sdf_core.review.settings import Health

TRADING_DAYS_PER_YEAR = 252
LONGEST_CLOSURE_DAYS = 5  # a long weekend
SMALLEST_DOUBTFUL_MOVE = 0.05  # even the calmest market can move this far overnight


@dataclass(frozen=True)
class Day:
    """What the rules know of a day. The fields are described in the table `day_reviews`."""

    trade_date: date
    n_loaded: int
    n_kept: int
    usually_loaded: float | None = None
    usually_kept: float | None = None
    spot: float | None = None
    near_forward: float | None = None
    level: float | None = None
    stated_index: float | None = None
    close: float | None = None
    volatility: float | None = None
    overnight: bool = False
    repeats: date | None = None
    repeated_share: float | None = None
    previous_date: date | None = None
    previous_level: float | None = None
    previous_volatility: float | None = None


class Ruling(NamedTuple):
    passed: bool
    message: str
    numbers: dict[str, float | None]


def quote_counts(day: Day, health: Health) -> Ruling:
    """About as many quotes were loaded and kept as on recent days."""
    passed = day.n_kept >= health.min_kept_quotes
    message = f"{day.n_kept:,} of {day.n_loaded:,} quotes passed the screens"
    if day.usually_loaded is not None and day.usually_kept is not None:
        passed &= day.n_loaded >= health.min_quote_ratio * day.usually_loaded
        passed &= day.n_kept >= health.min_quote_ratio * day.usually_kept
        message += f", against {day.usually_kept:,.0f} of {day.usually_loaded:,.0f} on recent days"
    numbers = {"usually_loaded": day.usually_loaded, "usually_kept": day.usually_kept}
    return Ruling(passed, f"{message}.", {"loaded": day.n_loaded, "kept": day.n_kept, **numbers})


def implied_spot(day: Day, health: Health) -> Ruling | None:
    """The implied spot is near the stated index and the close."""
    # Both count, because a file with the wrong date agrees with itself.
    indices = {"the index that its file states": day.stated_index, "the close": day.close}
    gaps = {name: day.spot / index - 1 for name, index in indices.items() if index and day.spot}
    if not gaps:
        return None
    index, gap = max(gaps.items(), key=lambda item: abs(item[1]))
    message = (
        f"The implied spot, {day.spot:,.2f}, is {abs(gap):.2%} {'above' if gap > 0 else 'below'} {index}"
    )
    if day.overnight:
        message += ", and the prices look overnight"
    numbers = dict(zip(("gap_to_stated_index", "gap_to_close"), map(gaps.get, indices), strict=True))
    allowed = _allowed_gap(day, health)
    passed = abs(gap) <= allowed and not day.overnight
    # The spot is extrapolated from the forwards, and on a thin chain it can stray while they are right.
    if not (passed or day.overnight) and day.near_forward:
        passed = all(abs(day.near_forward / each - 1) <= allowed / 2 for each in indices.values() if each)
        message += ", but the nearest forward agrees with the index" if passed else ""
    return Ruling(passed, f"{message}.", {"spot": day.spot, **numbers})


def repeated_day(day: Day, health: Health) -> Ruling:
    """The prices are not those of an earlier day."""
    share = day.repeated_share or 0.0
    if share <= health.max_repeated_share:
        return Ruling(True, "The prices are the day's own.", {"repeated_share": share})
    message = f"The chain repeats that of {day.repeats}: {share:.0%} of its prices are exactly the same."
    return Ruling(False, message, {"repeated_share": share})


def index_move(day: Day, health: Health) -> Ruling | None:
    """The index has moved no further than it can have, so the chain is not of another underlying."""
    if not (day.level and day.previous_level and day.previous_date):
        return None
    move = day.level / day.previous_level - 1
    message = (
        f"The chain puts the index at {day.level:,.2f}, {abs(move):.1%} {'above' if move > 0 else 'below'} "
        f"its level of {day.previous_date}"
    )
    # A crash raises the implied volatility on the day itself. Another index brings an ordinary one.
    volatility = max(day.volatility or 0, day.previous_volatility or 0)
    years = max((day.trade_date - day.previous_date).days / DAYS_PER_YEAR, 1 / TRADING_DAYS_PER_YEAR)
    allowed = max(health.max_index_move * volatility * sqrt(years), SMALLEST_DOUBTFUL_MOVE)
    is_confirmed = day.close and abs(day.level / day.close - 1) <= SMALLEST_DOUBTFUL_MOVE
    if is_confirmed or abs(log(1 + move)) <= allowed:
        return Ruling(True, f"{message}.", {"move": move})
    return Ruling(False, f"{message}. It may be another index's chain.", {"move": move})


def _allowed_gap(day: Day, health: Health) -> float:
    """Options trade on after the index has closed, so in a crash the two part further than usual.

    Half of the day's move is allowed. The chain of the day before would be off by all of it.
    """
    daily_deviation = (day.volatility or 0) / sqrt(TRADING_DAYS_PER_YEAR)
    index, move = day.close or day.stated_index, 0.0
    if index and day.previous_level and day.previous_date:
        is_next = (day.trade_date - day.previous_date).days <= LONGEST_CLOSURE_DAYS
        move = abs(index / day.previous_level - 1) if is_next else 0.0
    return max(health.max_spot_gap, daily_deviation / 2, move / 2)


Rule = Callable[[Day, Health], Ruling | None]  # None if there is nothing to judge

# The most telling come first, as a suspect day's reason gives them in this order.
RULES: list[Rule] = [repeated_day, index_move, implied_spot, quote_counts]
