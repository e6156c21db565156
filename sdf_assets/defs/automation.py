"""What runs unattended: a sensor on the inbox, a schedule after the close, and word of failed runs."""

import hashlib
import json
import time
from datetime import timedelta

import dagster as dg
from dagster._core.execution.backfill import BulkActionsFilter, BulkActionStatus

from sdf_assets.alerts import announcing
from sdf_assets.defs.runs import fail_dead_runs
from sdf_assets.defs.update import Update
from sdf_assets.files import signature
from sdf_assets.home import Home
from sdf_assets.pipeline import publishing
from sdf_assets.pipeline.loading import intake
from sdf_assets.pipeline.loading.loader import Outcome
from sdf_assets.pipeline.staleness import Plan
from sdf_assets.settings import Settings
from sdf_assets.store.warehouse import BusyError, wal_of
from sdf_core.errors import UserError
from sdf_core.market.calendar import trading_calendar

FEEDS_TAG = "sdfmon/feeds"
POLL_HOURS = (0, 2, 5, 12)  # after the close and the feeds' delay; vendors are often late
FIRST_RETRY_SECONDS, LAST_RETRY_SECONDS = 60, 3600

_UNFINISHED = [
    dg.DagsterRunStatus.QUEUED,
    dg.DagsterRunStatus.STARTING,
    dg.DagsterRunStatus.STARTED,
    dg.DagsterRunStatus.CANCELING,
]


class _RunLog:
    def __init__(self, log: dg.DagsterLogManager) -> None:
        self.log = log

    def expect(self, task: str, total: int) -> None:
        self.log.info(f"{task}: {total} to do.")

    def step(self, task: str, amount: float) -> None:
        """Each materialisation is a run of its own, which shows its progress."""

    def loaded(self, outcome: Outcome) -> None:
        if outcome.status == "refused":
            self.log.error(outcome.message)
        elif outcome.status == "loaded":
            self.log.info(" ".join([f"{outcome.file}: {outcome.message}", *outcome.notes]))


@dg.op(required_resource_keys={"home"})
def load_and_compute(context) -> None:  # type: ignore[no-untyped-def]
    home = context.resources.home
    settings = home.settings
    with home.warehouse.writing() as db:
        update = Update(db, home, context.instance, _RunLog(context.log))
        feeds = context.run.tags.get(FEEDS_TAG) != "false"
        lacking, _ = update.gather(settings.input, settings.service.settle_seconds, feeds)
        update.finish()
    for fetch in lacking:
        context.log.info(fetch.message)
    if failures := [fetch.message for fetch in lacking if fetch.outcome == "failed"]:
        raise dg.Failure(" ".join(failures))
    announcing.retract(home, {"failure"})


@dg.job(name="update", description="Loads the inbox and the feeds, and brings all that is stale up to date.")
def update_job() -> None:
    load_and_compute()


@dg.sensor(
    job=update_job,
    minimum_interval_seconds=5,
    default_status=dg.DefaultSensorStatus.RUNNING,
)
def inbox(
    context: dg.SensorEvaluationContext, home: dg.ResourceParam[Home], home_at_start: dg.ResourceParam[Home]
) -> dg.RunRequest | dg.SkipReason:
    """Starts an update when a file has arrived, a setting has changed or work was left undone."""
    try:
        return _evaluate(context, home)
    except UserError as error:  # broken settings name no channel, so tell those that the service began with
        announcing.announce_failure(home_at_start, str(error))
        raise


def _evaluate(context: dg.SensorEvaluationContext, home: Home) -> dg.RunRequest | dg.SkipReason:
    instance = context.instance
    fail_dead_runs(instance)
    if instance.get_runs_count(dg.RunsFilter(statuses=_UNFINISHED)) or _backfilling(instance):
        return dg.SkipReason("A run or a backfill is under way.")
    # The inputs are noted before the look, so that a file which arrives during it is new on the next tick.
    state, inputs = json.loads(context.cursor or "{}"), _inputs_digest(home)
    if state.get("idle") == [inputs, *_warehouse_signatures(home)]:
        return dg.SkipReason("Nothing is new.")
    try:
        has_work, is_waiting = _look(home)
    except BusyError:
        return dg.SkipReason("Another run is writing the warehouse.")
    if not has_work:
        context.update_cursor(json.dumps({"idle": not is_waiting and [inputs, *_warehouse_signatures(home)]}))
        return dg.SkipReason("A file is still being written." if is_waiting else "Nothing is new.")

    # The same work again means that the last update failed, so wait longer each time.
    tries = state["tries"] if state.get("inputs") == inputs else 0
    if tries and time.time() < state["at"] + min(
        FIRST_RETRY_SECONDS * (2 ** (tries - 1) - 1), LAST_RETRY_SECONDS
    ):
        return dg.SkipReason("The last update did not finish. It will be tried again.")
    context.update_cursor(json.dumps({"inputs": inputs, "tries": tries + 1, "at": time.time()}))
    return dg.RunRequest(tags={FEEDS_TAG: "false"})


def _backfilling(instance: dg.DagsterInstance) -> bool:
    return instance.get_backfills_count(BulkActionsFilter(statuses=[BulkActionStatus.REQUESTED])) > 0


def _look(home: Home) -> tuple[bool, bool]:
    """Whether there is work, and whether a file will bring some once it is whole."""
    settings = home.settings
    with home.warehouse.writing(wait=False) as db:
        ready, waiting = intake.new_in_inbox(db, home, settings.input, settings.service.settle_seconds)
        begun = db.value("SELECT count(*) FROM files") > 0
        undone = begun and not (publishing.is_published(db, home) and Plan(db, settings.method).is_done())
        return bool(ready or undone or intake.forgotten_refusals(db, home)), bool(waiting)


def _inputs_digest(home: Home) -> str:
    files = [(path, signature(path)) for path in (*intake.inbox_files(home), home.settings_file)]
    return hashlib.sha256(repr([home.settings.method, home.settings.input, files]).encode()).hexdigest()


def _warehouse_signatures(home: Home) -> list[str]:
    """They spare the sensor from taking the warehouse's lock every few seconds."""
    private = home.warehouse.private
    return [signature(path) for path in (private, wal_of(private), home.warehouse.snapshot)]


def after_close(settings: Settings) -> dg.ScheduleDefinition:
    calendar = trading_calendar(settings.market)
    first = calendar.usual_close + timedelta(hours=settings.feeds.delay_hours, minutes=5)
    hour, minute = divmod(int(first.total_seconds()) // 60, 60)
    hours = sorted((hour + later) % 24 for later in POLL_HOURS)
    return dg.ScheduleDefinition(
        name="after_close",
        description="Polls the feeds, catches up on missed days, and checks that the data is fresh.",
        job=update_job,
        cron_schedule=f"{minute} {','.join(map(str, hours))} * * *",
        execution_timezone=calendar.timezone,
        default_status=dg.DefaultScheduleStatus.RUNNING,
    )


@dg.run_failure_sensor(default_status=dg.DefaultSensorStatus.RUNNING)
def failed_runs(context: dg.RunFailureSensorContext, home: dg.ResourceParam[Home]) -> None:
    """Tells the user's channels."""
    errors = (event.step_failure_data.error for event in context.get_step_failure_events())
    causes = [(error.cause or error).message.strip() for error in errors if error]
    announcing.announce_failure(home, "\n".join(causes) or context.failure_event.message or "")
