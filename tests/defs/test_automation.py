"""When the sensors and the schedule act, and which runs they take for their own."""

import json
import subprocess
import sys

import dagster as dg
import pytest

from sdf_assets.alerts import announcing, channels
from sdf_assets.definitions import build_definitions
from sdf_assets.defs import automation, runs
from sdf_assets.defs.names import Names
from sdf_assets.home import Home
from sdf_core.errors import UserError
from tests import homes
from tests.defs.ticks import tick
from tests.homes import LAST


@pytest.mark.parametrize(
    ("calendar", "zone", "cron"),
    [("XNYS", "America/New_York", "20 5,17,19,22 * * *"), ("XASX", "Australia/Sydney", "20 5,17,19,22 * * *"),
     ("XLON", "Europe/London", "50 5,17,19,22 * * *")],
)  # fmt: skip
def test_the_schedule_follows_the_exchange_s_close(tmp_path, calendar, zone, cron):
    [schedule] = build_definitions(homes.new_home(tmp_path, f'[market]\ncalendar = "{calendar}"')).schedules
    assert (schedule.execution_timezone, schedule.cron_schedule) == (zone, cron)


def tell_of_failure(home, instance, result):
    context = dg.build_run_status_sensor_context(
        "failed_runs", result.get_run_failure_event(), instance, result.dagster_run
    )
    automation.failure_sensor(Names(), home)(context.for_run_failure())


def test_the_sensor_acts_on_work_and_backs_off_when_it_stays_undone(home_copy, monkeypatch):
    acted, cursor = tick(home_copy)
    assert not acted and json.loads(cursor)["idle"]
    monkeypatch.setenv("SDFMON_SCREENS__MIN_DAYS", "12")
    decisions = []
    for _ in range(3):
        acted, cursor = tick(home_copy, cursor)
        decisions.append(acted)
    assert decisions == [True, True, False]


def test_an_alert_is_sent_once_and_again_only_after_recovery(home_copy, monkeypatch):
    sent = []
    monkeypatch.setattr(channels, "send", lambda *alert: sent.append(alert[1:]) or True)
    home = Home(home_copy)
    for _ in range(2):
        announcing.announce_failure(home, "disk full")
    assert len(sent) == 1
    announcing.retract(home, {"failure"})
    announcing.announce_failure(home, "disk full")
    assert [kind for kind, *_ in sent] == ["failure", "failure"]


def test_broken_settings_are_told_to_the_channels_that_the_service_began_with(home_copy, monkeypatch):
    sent, at_start = [], build_definitions(home_copy)
    monkeypatch.setattr(channels, "send", lambda *alert: sent.append(alert[-1]) or True)
    (home_copy / "sdfmon.toml").write_text("[screen]\n")
    with pytest.raises(UserError):
        tick(home_copy, definitions=at_start)
    assert len(sent) == 1 and "screen: unknown key" in sent[0]


def test_a_scheduled_update_with_a_failing_feed_fails_and_the_channels_hear_why(tmp_path, monkeypatch):
    sent = []
    monkeypatch.setattr(channels, "send", lambda *alert: sent.append(alert[1:]) or True)
    url = f"http://127.0.0.1:{homes.free_port()}/{{date}}.csv"
    home = homes.new_home(tmp_path, f'{homes.SETTINGS}[feeds]\nretries = 0\n[[feeds.urls]]\nurl = "{url}"\n')
    homes.deliver(home, "day", LAST, LAST)
    monkeypatch.setenv("SDFMON_SERVICE__SETTLE_SECONDS", "0")
    with homes.instance(home) as instance:
        job = build_definitions(Home(home)).resolve_job_def("update")
        result = job.execute_in_process(instance=instance, raise_on_error=False)
        tell_of_failure(home, instance, result)
    assert [kind for kind, *_ in sent] == ["signal", "failure"]  # the inbox was loaded all the same
    assert "url1" in sent[1][2]


def test_a_file_that_arrives_while_the_sensor_looks_is_not_missed(home_copy, monkeypatch):
    look = automation._look

    def look_then_deliver(*arguments):
        found = look(*arguments)
        homes.deliver(home_copy, "late", LAST, LAST)
        return found

    monkeypatch.setenv("SDFMON_SERVICE__SETTLE_SECONDS", "0")
    with monkeypatch.context() as patch:
        patch.setattr(automation, "_look", look_then_deliver)
        acted, cursor = tick(home_copy)
    assert not acted
    assert tick(home_copy, cursor)[0]


@dg.job
def users_job():
    pass


def started(instance, job, tags=None):
    """A run that was started long ago by a process that has since ended."""
    run = instance.create_run_for_job(job, tags=tags)
    with subprocess.Popen([sys.executable, "-c", ""]) as process:
        start = dg.DagsterEvent(dg.DagsterEventType.RUN_START.value, job.name, pid=process.pid)
    instance.report_dagster_event(start, run.run_id)
    return run.run_id


def test_only_the_home_s_own_dead_runs_are_failed_and_no_other_pauses_the_sensor(home_copy, monkeypatch):
    monkeypatch.setattr(runs, "_LONGEST_START_SECONDS", 0)
    monkeypatch.setenv("SDFMON_SCREENS__MIN_DAYS", "12")
    with homes.instance(home_copy) as instance:
        ours = started(instance, users_job, Names().run_tags)
        others = [
            started(instance, users_job),
            started(instance, users_job, Names(("taiwan",)).run_tags),
            instance.create_run_for_job(users_job, status=dg.DagsterRunStatus.STARTING).run_id,
        ]
        assert tick(home_copy)[0]
        assert instance.get_run_by_id(ours).is_failure
        assert not any(instance.get_run_by_id(run).is_finished for run in others)


def test_a_live_run_of_the_home_pauses_the_sensor(home_copy, monkeypatch):
    monkeypatch.setenv("SDFMON_SCREENS__MIN_DAYS", "12")
    with homes.instance(home_copy) as instance:
        instance.create_run_for_job(users_job, status=dg.DagsterRunStatus.STARTING, tags=Names().run_tags)
    assert not tick(home_copy)[0]


def test_the_failure_of_a_user_s_run_is_not_announced(home_copy, monkeypatch):
    @dg.op
    def broken():
        raise ValueError

    @dg.job
    def theirs():
        broken()

    sent = []
    monkeypatch.setattr(announcing, "announce_failure", lambda *alert: sent.append(alert))
    with homes.instance(home_copy) as instance:
        tell_of_failure(
            home_copy, instance, theirs.execute_in_process(instance=instance, raise_on_error=False)
        )
    assert not sent
