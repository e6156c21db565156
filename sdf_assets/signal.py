"""A day's signal: which premium to show at each horizon, and what to say about it."""

import json
from dataclasses import asdict, dataclass, replace
from datetime import date
from itertools import groupby

from sdf_assets.store.database import Database
from sdf_core.errors import UserError

# The first of these that is usable is a horizon's headline.
PREFERENCE = ["tvs4", "tvs4_published", "cyl", "martin"]


@dataclass(frozen=True)
class Premium:
    """A row of `equity_premia` as it may be shown: an unstable one has no numbers."""

    trade_date: date
    signal: str
    horizon_days: int
    premium: float | None
    annualized: float | None
    log_premium: float | None
    lower: float | None
    upper: float | None
    fit_date: date | None
    extrapolated: bool | None
    in_sample: bool
    status: str
    headline: bool = False
    simulated: bool = False


@dataclass(frozen=True)
class DaySignal:
    underlying: str
    simulated: bool
    trade_date: date
    source_files: list[str]
    premia: list[Premium]
    notes: list[str]

    @property
    def title(self) -> str:
        market = "Simulated market" if self.simulated else self.underlying
        return f"{market}: equity premia on {self.trade_date}"

    @property
    def headlines(self) -> list[Premium]:
        return [row for row in self.premia if row.headline]

    def as_json(self) -> str:
        return json.dumps(asdict(self), default=str, indent=1)

    def as_text(self) -> str:
        lines = [
            f"{row.horizon_days} days: {row.annualized:.2%} a year ({row.signal})" for row in self.headlines
        ]
        return "\n".join([*lines, *self.notes])


def day_signal(db: Database, day: date | None = None) -> DaySignal | None:
    """The signal of `day`, by default the latest. None if none has been published."""
    latest = db.value("SELECT max(trade_date) FROM equity_premia WHERE trade_date <= ?", [day or date.max])
    if day and latest != day:
        hint = f"The last one before it is of {latest}." if latest else "There is none before it either."
        raise UserError(f"There is no signal for {day}: no chain of that day is stored. {hint}")
    if latest is None or not (published_with := db.property("method")):
        return None
    method = json.loads(published_with)
    market = method["market"]
    rows = db.rows(
        """
        SELECT trade_date, signal, horizon_days,
            if(status = 'unstable', NULL, COLUMNS('^(premium|annualized|log_premium|lower|upper)$')),
            fit_date, extrapolated, in_sample, status
        FROM equity_premia WHERE trade_date = ?
        ORDER BY horizon_days, signal
        """,
        [latest],
    )
    premia = []
    for _, group in groupby((Premium(*row) for row in rows), key=lambda row: row.horizon_days):
        by_signal = {row.signal: row for row in group}
        chosen = _headline(by_signal)
        premia += [
            replace(row, headline=row.signal == chosen, simulated=market["simulated"])
            for row in by_signal.values()
        ]
    files = db.value("SELECT source_files FROM chains WHERE trade_date = ?", [latest]) or ""
    notes = _notes(premia, market["simulated"]) + _missing(db, premia) + _history(db, premia, method)
    return DaySignal(market["underlying"], market["simulated"], latest, files.splitlines(), premia, notes)


def _headline(rows: dict[str, Premium]) -> str | None:
    """In-sample coefficients stand in only until the warehouse has a fit of its own."""
    unfitted = "tvs4" not in rows or rows["tvs4"].status == "no_fit_yet"
    usable = (rows[name] for name in PREFERENCE if name in rows and rows[name].premium is not None)
    return next((row.signal for row in usable if unfitted or not row.in_sample), None)


def _notes(premia: list[Premium], simulated: bool) -> list[str]:
    notes = ["The market is simulated: these are not forecasts of any real index."] if simulated else []
    headlines = {row.horizon_days: row.signal for row in premia if row.headline}
    if any(row.status == "overnight" for row in premia):
        notes.append(
            "Warning: the file seems to hold overnight prices, as its implied spot is far from the index "
            "that it states. This day is kept out of fits and scores."
        )
    for row in premia:
        if row.status == "unstable" and row.signal in PREFERENCE:
            instead = headlines.get(row.horizon_days)
            notes.append(
                f"{row.signal} is unstable at {row.horizon_days} days and is withheld"
                + (f": use {instead}." if instead else ".")
            )
    if any(row.in_sample and row.premium is not None for row in premia):
        notes.append("tvs4_published is in-sample on this day: its coefficients saw data up to 2023-02-28.")
    return notes


def _missing(db: Database, premia: list[Premium]) -> list[str]:
    reasons: dict[str, list[str]] = {}
    for row in premia:
        if row.signal == "martin" and row.premium is None:
            reasons.setdefault(row.status, []).append(str(row.horizon_days))
    notes = [f"No premium at {', '.join(days)} days: {reason}." for reason, days in reasons.items()]
    if not any(row.headline for row in premia):
        counts = db.rows(
            "SELECT screen, n_quotes FROM screen_counts WHERE trade_date = ? ORDER BY n_quotes DESC, screen",
            [premia[0].trade_date],
        )
        verdicts = ", ".join(f"{screen} {count:,}" for screen, count in counts)
        notes.append(f"Too few quotes pass the screens: {verdicts}.")
    return notes


def _history(db: Database, premia: list[Premium], method: dict) -> list[str]:
    if not any(row.status == "no_fit_yet" for row in premia):
        return []
    estimation = method["estimation"]
    months = db.value(
        "SELECT count(DISTINCT date_trunc('month', trade_date)) FROM chains WHERE trade_date <= ?",
        [premia[0].trade_date],
    )
    needed = estimation["min_history_months"]
    if months > needed:
        return [f"No fit is dated before {estimation['first_fit']} (estimation.first_fit)."]
    return [
        f"A fit of your own (tvs4 and the rest) needs {needed} months of history, and there are chains "
        f"from {months} so far."
    ]
