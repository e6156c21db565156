"""What runs unattended: a sensor on the inbox, a schedule after the close, and word of failed runs."""

import hashlib
import json
import time
import warnings
from collections.abc import Sequence
from datetime import timedelta
from pathlib import Path

import dagster as dg

from sdf_assets.alerts import announcing
from sdf_assets.defs.jobs import FEEDS_TAG, AssetJob
from sdf_assets.defs.names import Names
from sdf_assets.defs.recording import Records, recorded_state
from sdf_assets.defs.runs import fail_dead_runs, is_busy, is_own
from sdf_assets.files import signature
from sdf_assets.home import Home
from sdf_assets.pipeline import publishing
from sdf_assets.pipeline.loading import intake
from sdf_assets.pipeline.staleness import Plan
from sdf_assets.settings import Settings
from sdf_assets.store.warehouse import BusyError, wal_of
from sdf_core.errors import UserError
from sdf_core.market.calendar import trading_calendar

POLL_HOURS = (0, 2, 5, 12)  # after the close and the feeds' delay; vendors are often late
FIRST_RETRY_SECONDS, LAST_RETRY_SECONDS = 60, 3600

# Dagster passes this parameter itself, when it loads a sensor that lists asset jobs.
warnings.filterwarnings("ignore", "Parameter `owners` of initializer `SensorDefinition", dg.BetaWarning)


def inbox_sensor(
    names: Names, update: dg.JobDefinition, asset_jobs: Sequence[AssetJob], home_at_start: Home
) -> dg.SensorDefinition:
    """It starts only `update`, which does the asset jobs' work. Listing them shows it on their assets."""

    @dg.sensor(
        name=names.of("inbox"),
        description="Starts an update when a file arrives, a setting changes or work was left undone.",
        jobs=[update, *asset_jobs],
        minimum_interval_seconds=5,
        default_status=dg.DefaultSensorStatus.RUNNING,
    )
    def inbox(context: dg.SensorEvaluationContext) -> dg.RunRequest | dg.SkipReason:
        try:
            return _evaluate(context, Home(home_at_start.folder), names)
        except UserError as error:
            # Broken settings name no channel, so tell those that the service began with.
            announcing.announce_failure(home_at_start, str(error))
            raise

    return inbox


def _evaluate(context: dg.SensorEvaluationContext, home: Home, names: Names) -> dg.RunRequest | dg.SkipReason:
    instance = context.instance
    fail_dead_runs(instance, names)
    if is_busy(instance, names):
        return dg.SkipReason("A run or a backfill of this home is under way.")
    # The inputs are noted before the look, so that a file which arrives during it is new on the next tick.
    state, inputs = json.loads(context.cursor or "{}"), _inputs_digest(home, recorded_state(instance, names))
    if state.get("idle") == [inputs, *_warehouse_signatures(home)]:
        return dg.SkipReason("Nothing is new.")
    try:
        has_work, is_waiting = _look(home, instance, names)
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
    return dg.RunRequest(job_name=names.of("update"), tags={FEEDS_TAG: "false"})


def _look(home: Home, instance: dg.DagsterInstance, names: Names) -> tuple[bool, bool]:
    """Whether there is work, and whether a file will bring some once it is whole."""
    settings = home.settings
    with home.warehouse.writing(wait=False) as db:
        ready, waiting = intake.new_in_inbox(db, home, settings.input, settings.service.settle_seconds)
        begun = db.value("SELECT count(*) FROM files") > 0
        plan = Plan(db, settings.method)
        records = Records(plan, instance, names)
        is_recorded = not (records.lack_partitions() or records.have_backlog())
        undone = begun and not (publishing.is_published(db, home) and is_recorded and plan.is_done())
        return bool(ready or undone or intake.forgotten_refusals(db, home)), bool(waiting)


def _inputs_digest(home: Home, recorded: str) -> str:
    """It changes when there is other work to do, and when an update has recorded some of its backlog."""
    files = [(path, signature(path)) for path in (*intake.inbox_files(home), home.settings_file)]
    inputs = [home.settings.method, home.settings.input, files, recorded]
    return hashlib.sha256(repr(inputs).encode()).hexdigest()


def _warehouse_signatures(home: Home) -> list[str]:
    """They spare the sensor from taking the warehouse's lock every few seconds."""
    private = home.warehouse.private
    return [signature(path) for path in (private, wal_of(private), home.warehouse.snapshot)]


def after_close(names: Names, update: dg.JobDefinition, settings: Settings) -> dg.ScheduleDefinition:
    calendar = trading_calendar(settings.market)
    # With the default delay that is 17:20 in New York, just after ThetaData makes its daily report.
    first = calendar.usual_close + timedelta(hours=settings.feeds.delay_hours, minutes=20)
    hour, minute = divmod(int(first.total_seconds()) // 60, 60)
    hours = sorted((hour + later) % 24 for later in POLL_HOURS)
    return dg.ScheduleDefinition(
        name=names.of("after_close"),
        description="Polls the feeds, catches up on missed days, and checks that the data is fresh.",
        job=update,
        cron_schedule=f"{minute} {','.join(map(str, hours))} * * *",
        execution_timezone=calendar.timezone,
        default_status=dg.DefaultScheduleStatus.RUNNING,
    )


def failure_sensor(names: Names, folder: Path) -> dg.SensorDefinition:
    @dg.run_failure_sensor(name=names.of("failed_runs"), default_status=dg.DefaultSensorStatus.RUNNING)
    def failed_runs(context: dg.RunFailureSensorContext) -> None:
        """Tells the home's alert channels when one of its own runs has failed."""
        if is_own(context.dagster_run, names):
            errors = (event.step_failure_data.error for event in context.get_step_failure_events())
            causes = [(error.cause or error).message.strip() for error in errors if error]
            announcing.announce_failure(
                Home(folder), "\n".join(causes) or context.failure_event.message or ""
            )

    return failed_runs
