"""The home's Dagster instance, and which of an instance's runs belong to a home.

An instance may also hold the runs of a user's own jobs and of other homes. Those are never touched.
"""

import os
import time
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta

import dagster as dg
import psutil

from sdf_assets.defs import event_log, history
from sdf_assets.defs.names import HOME_TAG, Names
from sdf_assets.home import Home
from sdf_assets.pipeline.steps import STEPS

_RUNNING = [dg.DagsterRunStatus.STARTING, dg.DagsterRunStatus.STARTED, dg.DagsterRunStatus.CANCELING]
_LONGEST_START_SECONDS = 600
_VERSION_1_TAG = ".dagster/sdfmon_process"  # version 1.0 put it on all its runs
_JOB_OF_THE_UI = "__ASSET_JOB"  # Dagster's name for a run of assets that were picked in the UI
_BACKFILLS_SEARCHED = 50
_DAYS_BETWEEN_PURGES = 7


@contextmanager
def instance_of(home: Home) -> Iterator[dg.DagsterInstance]:
    """The instance in the home's dagster_home. A failure that damage to it has caused is explained."""
    home.create()
    os.environ["DAGSTER_HOME"] = str(home.dagster_home)
    with history.explaining_damage(home), dg.DagsterInstance.get() as instance:
        yield instance


def is_own(run: dg.DagsterRun, names: Names) -> bool:
    """Whether it is a run of one of the home's jobs, or was launched in the UI for its assets alone."""
    if HOME_TAG in run.tags:
        return run.tags[HOME_TAG] == names.run_tags[HOME_TAG]
    if _VERSION_1_TAG in run.tags:
        return not names.prefix
    assets = {*(run.asset_selection or ()), *(check.asset_key for check in run.asset_check_selection or ())}
    return run.job_name == _JOB_OF_THE_UI and _are_own(assets, names)


def is_busy(instance: dg.DagsterInstance, names: Names) -> bool:
    """Whether a run of the home, or a backfill of its assets alone, is queued or under way."""
    runs = instance.get_runs(dg.RunsFilter(statuses=[dg.DagsterRunStatus.QUEUED, *_RUNNING]))
    return any(is_own(run, names) for run in runs) or any(
        backfill.status.name == "REQUESTED" and _are_own(backfill.asset_selection or (), names)
        for backfill in instance.get_backfills(limit=_BACKFILLS_SEARCHED)
    )


def fail_dead_runs(instance: dg.DagsterInstance, names: Names) -> None:
    """Mark the home's runs as failed if their process is gone. They would show as running for ever."""
    if not isinstance(instance.run_launcher, dg.DefaultRunLauncher):
        return  # runs are on other machines, and Dagster's own run monitoring looks after them
    for record in instance.get_run_records(dg.RunsFilter(statuses=_RUNNING)):
        if is_own(record.dagster_run, names) and _is_dead(instance, record):
            instance.report_run_failed(record.dagster_run, "The run's process has died.")


def purge_old_runs(instance: dg.DagsterInstance, names: Names, keep_days: float) -> bool:
    """Delete the home's runs that are older than `keep_days`, and say whether any were.

    The newest record of each partition stays. A purge reads the whole log, so it is done once a week.
    """
    oldest_kept = datetime.now(UTC) - timedelta(days=keep_days)
    overdue = oldest_kept - timedelta(days=min(_DAYS_BETWEEN_PURGES, keep_days))
    if not event_log.can_purge(instance) or not instance.get_run_ids(
        dg.RunsFilter(tags=names.run_tags, created_before=overdue), limit=1
    ):
        return False
    old = instance.get_runs(dg.RunsFilter(created_before=oldest_kept))
    run_ids = [run.run_id for run in old if run.is_finished and is_own(run, names)]
    event_log.purge(instance, run_ids, _asset_keys(names), oldest_kept)
    for run_id in run_ids:
        instance.run_storage.delete_run(run_id)
    return bool(run_ids)


def _is_dead(instance: dg.DagsterInstance, record: dg.RunRecord) -> bool:
    starts = instance.all_logs(record.dagster_run.run_id, of_type=dg.DagsterEventType.RUN_START)
    if not starts:
        return time.time() - record.update_timestamp.timestamp() > _LONGEST_START_SECONDS
    try:
        process = psutil.Process(starts[-1].get_dagster_event().pid)
        # A process that is younger than the run has only been given the same id.
        return process.status() == psutil.STATUS_ZOMBIE or process.create_time() > starts[-1].timestamp + 2
    except psutil.NoSuchProcess:
        return True


def _are_own(assets: Collection[dg.AssetKey], names: Names) -> bool:
    return bool(assets) and set(assets) <= _asset_keys(names)


def _asset_keys(names: Names) -> set[dg.AssetKey]:
    return {names.key(name) for name in ("latest_signal", "report", *(step.name for step in STEPS))}
