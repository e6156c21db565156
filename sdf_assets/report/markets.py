"""Several homes side by side: each one's headline, crash odds and health, as rows and as a page."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import duckdb

from sdf_assets.files import replacing
from sdf_assets.home import Home
from sdf_assets.report.outlook import Outlook, outlook
from sdf_assets.report.templating import environment_of
from sdf_assets.signal import DaySignal, day_signal
from sdf_assets.signal.day import published_method
from sdf_assets.store import migrations
from sdf_assets.store.database import Database
from sdf_core.errors import UserError
from sdf_core.signals.catalog import signals_of
from sdf_core.signals.signal import Signal

ODDS = ("p_down_10", "p_down_20")

Row = dict[str, Any]


@dataclass(frozen=True)
class MarketState:
    """What one home last published.

    `fault` says why its results or settings cannot be read, and `failure` why its last run failed.
    """

    name: str
    home: Home
    signal: DaySignal | None = None
    ahead: Outlook = field(default_factory=lambda: Outlook(None, {}, {}, {}))
    signals: Mapping[str, Signal] = field(default_factory=dict)
    fault: str | None = None
    failure: str | None = None

    @property
    def health(self) -> str:
        """fault, error, overdue, warning or ok: the first that applies."""
        if self.fault or not self.signal:
            return "fault"
        if self.failure or any(
            check.severity == "error" and check.name != "freshness" for check in self.signal.failed_checks
        ):
            return "error"
        if self.signal.overdue:
            return "overdue"
        return "warning" if self.signal.failed_checks or self.signal.skipped_days else "ok"

    @property
    def problems(self) -> list[str]:
        """The sentences behind `health`."""
        checks, skipped = (self.signal.failed_checks, self.signal.skipped_days) if self.signal else ([], [])
        return [
            *filter(None, [self.fault]),
            *([f"The last run failed: {self.failure}"] if self.failure not in (None, self.fault) else []),
            *(f"The newest day, {day.trade_date}, is {day.status}. {day.reason}" for day in skipped[-1:]),
            *map(str, checks),
        ]

    @property
    def horizons(self) -> list[int]:
        return sorted({row.horizon_days for row in self.signal.premia}) if self.signal else []

    @property
    def rows(self) -> list[Row]:
        """One for each horizon. A market without a signal still has one, which gives its health."""
        return [self.at(horizon) for horizon in self.horizons] or [self.at(None)]

    def at(self, horizon: int | None) -> Row:
        """The market's figures at one horizon. Those that it does not have are None."""
        day = self.signal
        headline = next((row for row in day.headlines if row.horizon_days == horizon), None) if day else None
        forecast, priced = (rows.get(horizon or 0, {}) for rows in (self.ahead.forecast, self.ahead.priced))
        return {
            "market": self.name,
            **{
                name: getattr(day, name, None)
                for name in ("underlying", "simulated", "trade_date", "age_days")
            },
            "horizon_days": horizon,
            **{
                name: getattr(headline, name, None)
                for name in ("signal", "premium", "annualized", "in_sample")
            },
            "odds_signal": forecast.get("signal"),
            **{name: forecast.get(name) for name in ODDS},
            **{f"risk_neutral_{name}": priced.get(name) for name in ODDS},
            "health": self.health,
            "problems": " ".join(self.problems),
        }


def read_market(name: str, home: Home, now: datetime) -> MarketState:
    """It never waits for a run and raises nothing, so that one home cannot keep the others from view."""
    state = MarketState(name, home, failure=_failure(home))
    try:
        if not home.warehouse.snapshot.exists():
            raise UserError(f"Nothing has been published in {home.folder} yet.")
        with home.warehouse.open_snapshot() as db:
            state = _published(state, db, now)
        home.settings  # noqa: B018 (broken settings stop all updates, which the user must hear of)
    except (UserError, OSError, duckdb.Error) as error:
        return replace(state, fault=str(error))
    return state


def _failure(home: Home) -> str | None:
    """Why the last run failed. A failure is over once a later run has published."""
    try:
        snapshot = home.warehouse.snapshot
        if snapshot.exists() and snapshot.stat().st_mtime_ns > home.failure_file.stat().st_mtime_ns:
            return None
        return home.failure_file.read_text("utf-8", "replace") or "Its log says why."
    except OSError:
        return None


def _published(state: MarketState, db: Database | None, now: datetime) -> MarketState:
    snapshot = state.home.warehouse.snapshot
    if db is None:
        raise UserError(f"{snapshot} is damaged. `sdfmon run` writes it again.")
    if migrations.stored_version(db, snapshot) < migrations.current_version():
        raise UserError(f"{snapshot} was written by an earlier release. `sdfmon run` upgrades it.")
    signal, method = day_signal(db, now=now), published_method(db)
    if not (signal and method):
        raise UserError(f"No option chain has been loaded in {state.home.folder} yet.")
    return replace(state, signal=signal, ahead=outlook(db, signal, method), signals=signals_of(method))


def horizons_of(markets: Sequence[MarketState]) -> list[int]:
    return sorted({horizon for market in markets for horizon in market.horizons})


def write_page(markets: Sequence[MarketState], path: Path, now: datetime) -> None:
    template = environment_of("sdf_assets.report").get_template("markets.html")
    page = template.render(markets=markets, horizons=horizons_of(markets), written=now.astimezone(UTC))
    with replacing(path) as draft:
        draft.write_text(page, encoding="utf-8")
