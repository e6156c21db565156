"""Checks of a warehouse that ends on Friday 9 February 2024."""

from datetime import UTC, date, datetime

from sdf_assets.health.checks import CHECKS, run_checks
from sdf_assets.health.scope import Scope
from sdf_assets.health.settings import Health
from sdf_core.method import Method

FIRST, LAST = date(2024, 1, 2), date(2024, 2, 9)
FRIDAY_NIGHT = datetime(2024, 2, 9, 23, tzinfo=UTC)
METHOD, HEALTH = Method(), Health()


def findings(db, now=FRIDAY_NIGHT, method=METHOD, health=HEALTH, **days):
    return {finding.check.name: finding for finding in run_checks(db, method, health, now, **days)}


def failures(db, **options):
    return {name: finding for name, finding in findings(db, **options).items() if not finding.passed}


def failing_days(db, method, health, first, last):
    """Each failure of a daily check from `first` to `last`, by day, with its message."""
    scope = Scope(db, method, health, first, last, FRIDAY_NIGHT)
    verdicts = [(check, verdict) for check in CHECKS if check.daily for verdict in check.judge(scope)]
    failed = [(verdict.day, check, verdict.message) for check, verdict in verdicts if not verdict.passed]
    return sorted(failed, key=lambda failure: failure[0])
