"""Checks of a warehouse that ends on Friday 9 February 2024."""

from datetime import UTC, date, datetime

from sdf_assets.health.checks import CHECKS, run_checks
from sdf_assets.health.scope import Scope
from sdf_assets.pipeline.periods import Coverage
from sdf_assets.pipeline.steps import STEP_OF
from sdf_assets.pipeline.tasks import prepare
from sdf_assets.tables.day_reviews import DayReview
from sdf_assets.tables.declaration import Period
from sdf_assets.tables.headline_premia import HeadlinePremium
from sdf_core.method import Method
from sdf_core.review.settings import Health

FIRST, LAST = date(2024, 1, 2), date(2024, 2, 9)
FRIDAY_NIGHT = datetime(2024, 2, 9, 23, tzinfo=UTC)
METHOD, HEALTH = Method(signal={"headline": ["tvs4", "tvs4_published", "martin"]}), Health()


def review(db, method=METHOD, health=HEALTH):
    """Compute the two tables that follow from those that a test has changed."""
    method = method.model_copy(update={"health": health})
    db.execute("UPDATE equity_premia SET premium = annualized * horizon_days / 365")
    coverage = Coverage(db.query("SELECT trade_date FROM chains ORDER BY 1").to_series(), None, method)
    for table in (DayReview, HeadlinePremium):
        db.execute(f"DELETE FROM {table.table_name()}")
        db.insert(table, *prepare((STEP_OF[table],), db, Period(FIRST, LAST), coverage)())


def findings(db, now=FRIDAY_NIGHT, method=METHOD, health=HEALTH, **days):
    review(db, method, health)
    method = method.model_copy(update={"health": health})
    return {finding.check.name: finding for finding in run_checks(db, method, now, **days)}


def failures(db, **options):
    return {name: finding for name, finding in findings(db, **options).items() if not finding.passed}


def failing_days(db, method, health, first, last):
    """Each failure of a daily check from `first` to `last`, by day, with its message."""
    scope = Scope(db, method.model_copy(update={"health": health}), first, last, FRIDAY_NIGHT)
    verdicts = [(check, verdict) for check in CHECKS if check.daily for verdict in check.judge(scope)]
    failed = [(verdict.day, check, verdict.message) for check, verdict in verdicts if not verdict.passed]
    return sorted(failed, key=lambda failure: failure[0])
