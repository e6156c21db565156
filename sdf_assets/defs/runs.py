"""The home's Dagster instance, and the runs that a killed process leaves in it."""

import os
import socket
import time

import dagster as dg
import psutil

from sdf_assets.home import Home

UPDATE_TAG = "sdfmon/update"  # the run computes only what is stale
_PROCESS_TAG = ".dagster/sdfmon_process"  # the prefix hides it in the UI
_LONGEST_START_SECONDS = 600


def instance_of(home: Home) -> dg.DagsterInstance:
    home.create()
    os.environ["DAGSTER_HOME"] = str(home.dagster_home)
    return dg.DagsterInstance.get()


def process_tags() -> dict[str, str]:
    return {_PROCESS_TAG: f"{socket.gethostname()} {os.getpid()} {psutil.Process().create_time()}"}


def fail_dead_runs(instance: dg.DagsterInstance) -> None:
    """Without this they would show as running for ever, and hold their places in the queue."""
    running = [dg.DagsterRunStatus.STARTING, dg.DagsterRunStatus.STARTED, dg.DagsterRunStatus.CANCELING]
    for record in instance.get_run_records(dg.RunsFilter(statuses=running)):
        process = record.dagster_run.tags.get(_PROCESS_TAG)
        never_started = time.time() - record.update_timestamp.timestamp() > _LONGEST_START_SECONDS
        if not _is_alive(process) if process else never_started:
            instance.report_run_failed(record.dagster_run, "The run's process has died.")


def _is_alive(process: str) -> bool:
    """A container gets a new host name each time that it starts, so another name counts as dead."""
    host, pid, started = process.rsplit(" ", 2)
    try:
        found = psutil.Process(int(pid))
        same = abs(found.create_time() - float(started)) < 2 and found.status() != psutil.STATUS_ZOMBIE
    except psutil.Error:
        return False
    return same and host == socket.gethostname()
