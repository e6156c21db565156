import json
import logging
import subprocess
import sys

import pytest

from sdf_assets.alerts import channels
from sdf_assets.alerts.channels import Alerts
from tests.feeds.polling import SECRET
from tests.feeds.servers import idle_port


def send(alerts, *alert):
    return channels.send(channels.Audience(alerts), *alert)


@pytest.mark.parametrize(
    ("kind", "level"), [("signal", "info"), ("failure", "failure"), ("check", "warning")]
)
def test_the_text_arrives_as_written(channel, kind, level):
    body = 'σ is <b>high</b> in "${TOKEN}.csv"\\n'
    assert send(Alerts(urls=[channel.url]), kind, "SPX", body)
    ((path, _, content),) = channel.requests
    message = json.loads(content)
    assert (path, message["title"], message["message"], message["type"]) == (f"/{SECRET}", "SPX", body, level)


def test_only_the_chosen_kinds_are_sent(channel):
    assert not send(Alerts(urls=[channel.url], on=["failure"]), "signal", "SPX", "5%")
    assert not send(Alerts(), "signal", "SPX", "5%")
    assert channel.requests == []


def test_broken_channels_are_logged_by_place_and_block_no_other(channel, monkeypatch, caplog, capfd):
    monkeypatch.delenv("SDFMON_TEST_TOKEN", raising=False)
    caplog.set_level(logging.DEBUG)
    channel.replies = {f"/{SECRET}/refuses": (500, SECRET.encode())}
    with idle_port() as port:
        broken = [
            f"{channel.url}/refuses",
            f"json://ann:{SECRET}@127.0.0.1:{port}/{SECRET}",
            f"no-such-service://127.0.0.1/{SECRET}",
            f"json://{channel.host}/${{SDFMON_TEST_TOKEN}}",
        ]
        alerts = Alerts(urls=[*broken, channel.url])
        assert not send(alerts, "failure", "SPX", "A run failed.")
    assert channel.requests[-1][0] == f"/{SECRET}"
    warnings = [
        record.getMessage() for record in caplog.records if record.name == "sdf_assets.alerts.channels"
    ]
    reasons = ["refused", "could not be reached", "not a URL", "SDFMON_TEST_TOKEN is not set"]
    for place, (warning, reason) in enumerate(zip(warnings, reasons, strict=True), start=1):
        assert f"entry {place} " in warning
        assert reason in warning
    assert SECRET not in " ".join([caplog.text, *capfd.readouterr(), repr(alerts), alerts.model_dump_json()])


def test_a_silent_channel_is_given_up_on(channel):
    channel.otherwise = "silent"
    assert not send(Alerts(urls=[f"{channel.url}?rto=0.2"]), "signal", "SPX", "5%")
    assert len(channel.requests) == 1


def test_an_exception_inside_apprise_goes_no_further(channel, monkeypatch, caplog):
    def explode(*_, **__):
        raise RuntimeError(SECRET)

    monkeypatch.setattr("apprise.Apprise.notify", explode)
    assert not send(Alerts(urls=[channel.url]), "check", "SPX", "A check failed.")
    assert "RuntimeError" in caplog.text
    assert SECRET not in caplog.text


def test_the_settings_import_no_heavy_library():
    script = (
        "import sys, sdf_assets.alerts.channels, sdf_assets.feeds.settings, sdf_core.review.settings;"
        "assert not {'apprise', 'fsspec', 'polars', 'psycopg'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
