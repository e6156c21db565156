"""The sentences that go with a signal."""

from collections.abc import Iterator
from datetime import date

from sdf_assets.signal.model import Premium, SkippedDay
from sdf_assets.store.database import Database
from sdf_core.method import Method
from sdf_core.signals.catalog import signals_of
from sdf_core.signals.settings import JOINT

SIMULATED = "The market is simulated: these are not forecasts of any real index."
FROM_SURFACE = (
    "These come from a volatility surface, not from option quotes. A surface's wings are short, which tends "
    "to lower the volatility and the bounds."
)
_MOST_OUTLIERS_NAMED = 3
# The setting that relaxes each screen.
_SETTING_OF_SCREEN = {
    "too_short": "min_days",
    "wide_spread": "max_ask_to_bid",
    "no_volume": "min_volume",
    "no_open_interest": "min_open_interest",
    "thin_slice": "min_quotes_per_side",
}


def about_day(db: Database, premia: list[Premium], skipped: list[SkippedDay], method: Method) -> list[str]:
    months = db.value(
        "SELECT count(DISTINCT date_trunc('month', trade_date)) FROM chains WHERE trade_date <= ?",
        [premia[0].trade_date],
    )
    return [
        *([SIMULATED] if method.market.simulated else []),
        *_skipped(premia, skipped),
        *_source(db, premia[0].trade_date),
        *_warnings(premia, method),
        *_stand_ins(premia, months, method),
        *_missing(db, premia),
        *_history(premia, months, method),
    ]


def _skipped(premia: list[Premium], skipped: list[SkippedDay]) -> Iterator[str]:
    if not skipped:
        return
    day, newest = premia[0].trade_date, skipped[-1]
    if newest.trade_date > day:
        yield (
            f"This is the last good signal, of {day}. The newest day, {newest.trade_date}, "
            f"is {newest.status}. {newest.reason}"
        )
    elif newest.status == "suspect":
        yield f"This day is suspect, so none of its premia is the headline. {newest.reason}"


def _source(db: Database, day: date) -> Iterator[str]:
    """Says if the day is a surface's, and names the outliers whose prices are furthest off."""
    if db.value("SELECT bool_or(from_surface) FROM chains WHERE trade_date = ?", [day]):
        yield FROM_SURFACE
    reasons = db.rows(
        "SELECT reason FROM outlier_quotes WHERE trade_date = ? "
        "ORDER BY abs(price - expected_price) DESC, reason",
        [day],
    )
    for (reason,) in reasons[:_MOST_OUTLIERS_NAMED]:
        yield f"Rejected as an outlier: {reason[0].lower()}{reason[1:]}"
    if len(reasons) > _MOST_OUTLIERS_NAMED:
        yield f"The table outlier_quotes lists all {len(reasons):,} outliers of the day."


def _warnings(premia: list[Premium], method: Method) -> Iterator[str]:
    if any(row.status == "overnight" for row in premia):
        yield (
            "Warning: the file seems to hold overnight prices, as its implied spot is far from the index "
            "that it states. This day is kept out of fits and scores."
        )
    for name in sorted({row.signal for row in premia if row.in_sample and row.premium is not None}):
        last_seen = signals_of(method)[name].in_sample_until
        yield f"{name} is in-sample on this day: its coefficients saw data up to {last_seen}."


def _stand_ins(premia: list[Premium], months: int, method: Method) -> Iterator[str]:
    """Name the signals that would be the headline if they were stable."""
    order, headlines = method.signal.order, {row.horizon_days: row.signal for row in premia if row.headline}
    fits_must_wait = JOINT in order and months <= 12 * method.signal.min_fit_years
    for row in premia:
        instead = headlines.get(row.horizon_days)
        preferred = order[: order.index(instead)] if instead in order else order
        if row.status == "unstable" and row.signal in preferred and not (row.fit_date and fits_must_wait):
            yield f"{row.signal} is unstable at {row.horizon_days} days, so it is not shown" + (
                f". The headline there is {instead}." if instead else "."
            )


def _missing(db: Database, premia: list[Premium]) -> Iterator[str]:
    reasons: dict[str, list[str]] = {}
    bounds = [row for row in premia if row.signal == "martin"]
    for row in bounds:
        if row.premium is None:
            reasons.setdefault(row.status, []).append(str(row.horizon_days))
    for reason, days in reasons.items():
        yield f"No premium at {', '.join(days)} days: {reason}."
    if all(row.premium is None for row in bounds):
        counts = db.rows(
            "SELECT screen, n_quotes FROM screen_counts WHERE trade_date = ? ORDER BY n_quotes DESC, screen",
            [premia[0].trade_date],
        )
        verdicts = ", ".join(f"{screen} {count:,}" for screen, count in counts)
        yield f"Too few quotes pass the screens: {verdicts}."
        for screen, _ in counts[:2]:
            if setting := _SETTING_OF_SCREEN.get(screen):
                yield f"The setting screens.{setting} in sdfmon.toml decides which quotes are {screen}."


def _history(premia: list[Premium], months: int, method: Method) -> Iterator[str]:
    if not any(row.status == "no_fit_yet" for row in premia):
        return
    needed = method.estimation.min_history_months
    if months > needed:
        yield f"No fit of the paper's is dated before {method.estimation.first_fit} (estimation.first_fit)."
    else:
        yield (
            f"The paper's fit (tvs4 and the rest) needs {needed} months of history, and the chains "
            f"cover only {months} so far."
        )
