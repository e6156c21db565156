"""What a signal consists of. The fields are those of signal.json."""

import json
from dataclasses import asdict, dataclass, field
from datetime import date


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
class FailedCheck:
    name: str
    severity: str
    message: str

    def __str__(self) -> str:
        return f"Check {self.name} failed ({self.severity}): {self.message}"


@dataclass(frozen=True)
class SkippedDay:
    """A day with a chain but no headline. Its status is suspect or empty."""

    trade_date: date
    status: str
    reason: str


@dataclass(frozen=True)
class DaySignal:
    """`age_days` counts calendar days. `overdue` means that a newer signal should have come by now.

    `skipped_days` are the newer days that gave no headline, or this day itself if it has none.
    """

    underlying: str
    simulated: bool
    trade_date: date
    source_files: list[str]
    premia: list[Premium]
    notes: list[str]
    age_days: int = 0
    overdue: bool = False
    failed_checks: list[FailedCheck] = field(default_factory=list)
    skipped_days: list[SkippedDay] = field(default_factory=list)

    @property
    def title(self) -> str:
        market = "Simulated market" if self.simulated else self.underlying
        return f"{market}: equity premia on {self.trade_date}"

    @property
    def headlines(self) -> list[Premium]:
        return [row for row in self.premia if row.headline]

    @property
    def age(self) -> str:
        """The age of the data, as a sentence."""
        if self.age_days < 0:
            return "The data is dated in the future."
        age = {0: "of today", 1: "1 day old"}.get(self.age_days, f"{self.age_days:,} days old")
        return f"The data is {age}{', and newer data is overdue' if self.overdue else ''}."

    @property
    def news(self) -> str:
        """The part of the text that does not change as time passes."""
        lines = [
            f"{row.horizon_days} days: {row.annualized:.2%} a year ({row.signal})" for row in self.headlines
        ]
        return "\n".join([*lines, *self.notes])

    def as_json(self) -> str:
        return json.dumps(asdict(self), default=str, indent=1)

    def as_text(self) -> str:
        return "\n".join([self.news, self.age, *map(str, self.failed_checks)])
