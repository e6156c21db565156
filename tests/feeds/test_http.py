import base64
import logging
import ssl
from datetime import date

import pytest
import trustme

from tests.feeds.polling import DAYS, FRIDAY, SECRET, days_with, poll, traces
from tests.feeds.servers import http_server, idle_port


@pytest.mark.parametrize(
    ("reply", "outcome", "tries", "words"),
    [
        (404, "not_there_yet", 1, "not there yet: 2024-01-19"),
        (410, "not_there_yet", 1, "not there yet"),
        (b"", "not_there_yet", 1, "not there yet"),
        (401, "failed", 1, "HTTP 401"),
        (403, "failed", 1, "HTTP 403"),
        (429, "failed", 3, "HTTP 429"),
        (503, "failed", 3, "HTTP 503"),
        ("truncated", "failed", 3, "payload is not completed"),
        ([500, "truncated", b"whole"], "fetched", 3, "fetched 2024-01-19"),
    ],
)
def test_what_each_reply_means(web, folder, reply, outcome, tries, words):
    web.otherwise = reply
    (fetch,) = poll(folder, web.url, start=FRIDAY, retries=2)
    assert (fetch.outcome, len(web.requests)) == (outcome, tries)
    assert words in fetch.message
    saved = [path.read_bytes() for path in folder.iterdir() if path.is_file()]
    assert saved == [b"whole"] * (outcome == "fetched")


def test_the_wait_between_tries_doubles(web, folder, monkeypatch):
    waits = []
    monkeypatch.setattr("tenacity.nap.time", type("Clock", (), {"sleep": waits.append}))
    web.otherwise = 500
    poll(folder, web.url, start=FRIDAY, retries=4, backoff_seconds=10)
    assert waits == [10, 20, 40, 60]


def test_a_silent_server_times_out(web, folder):
    web.otherwise = "silent"
    (fetch,) = poll(folder, web.url, start=FRIDAY, timeout_seconds=0.2)
    assert (fetch.outcome, fetch.message[-29:]) == ("failed", "No answer within 0.2 seconds.")


def test_a_dead_host_is_tried_for_one_day_only(folder, monkeypatch):
    waits = []
    monkeypatch.setattr("tenacity.nap.time", type("Clock", (), {"sleep": waits.append}))
    with idle_port() as port:
        (fetch,) = poll(folder, f"http://127.0.0.1:{port}/{{date}}", start=date(1996, 1, 4), retries=2)
    assert (fetch.outcome, len(waits)) == ("failed", 2)
    assert "Cannot connect" in fetch.message


def test_a_refused_login_is_not_repeated_for_other_days(web, folder):
    web.otherwise = 401
    assert days_with("failed", poll(folder, web.url, retries=3)) == DAYS
    assert len(web.requests) == 1


def test_a_server_may_have_its_own_status_for_absent_files(web, folder):
    web.otherwise = 403
    assert days_with("not_there_yet", poll(folder, {"url": web.url, "absent_statuses": [403]})) == DAYS


def test_a_broken_refetch_keeps_the_old_file(web, folder):
    web.otherwise = [b"whole", "truncated"]
    (first,) = poll(folder, web.url, start=FRIDAY)
    (second,) = poll(folder, web.url, start=FRIDAY, have=[FRIDAY], refetch_days=1)
    assert (second.outcome, first.paths[0].read_bytes()) == ("failed", b"whole")


def test_https_sends_nothing_until_the_certificate_is_trusted(folder, tmp_path):
    authority, tls = trustme.CA(), ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    authority.issue_cert("127.0.0.1").configure_cert(tls)
    authority.cert_pem.write_to_path(tmp_path / "authority.pem")
    with http_server(tls) as server:
        server.otherwise, url = b"chain", f"https://ann:{SECRET}@{server.host}/{{date}}"
        (refusal,) = poll(folder, url)
        assert (refusal.outcome, server.requests) == ("failed", [])
        assert "certificate verify failed" in refusal.message
        trusted = {"url": url, "options": {"ca_file": str(tmp_path / "authority.pem")}}
        assert days_with("fetched", poll(folder, trusted)) == DAYS


def test_a_password_may_hold_any_character(web, folder, monkeypatch):
    monkeypatch.setenv("PASSWORD", "a/b@c:d#e?{date}")
    poll(folder, f"http://ann%40desk:${{PASSWORD}}@{web.host}/{{date}}", start=FRIDAY)
    ((path, headers, _),) = web.requests
    assert path == "/2024-01-19"
    assert base64.b64decode(headers["Authorization"].split()[1]) == b"ann@desk:a/b@c:d#e?{date}"


@pytest.mark.parametrize("token", ["${TOKEN}", SECRET])
def test_credentials_reach_the_server_and_nothing_else(web, folder, monkeypatch, caplog, capfd, token):
    monkeypatch.setenv("TOKEN", SECRET)
    caplog.set_level(logging.DEBUG)
    web.otherwise = [b"chain", 404, "truncated", 401]
    tail = f"/{token}/{{date}}.{token}?key={token}"
    with idle_port() as port:
        fetches = poll(
            folder,
            {"url": f"http://ann:{token}@{web.host}{tail}", "headers": {"X-Key": f"Bearer {token}"}},
            f"http://ann:{token}@127.0.0.1:{port}{tail}",
            f"http://127.0.0.1:not-a-port{tail}",
            f"no-such-protocol://127.0.0.1{tail}",
            {"url": web.url, "headers": {"X-Key": f"{token}\n"}},
            {"url": web.url, "options": {"client_kwargs": {"headers": token}}},
        )
    path, headers, _ = web.requests[0]
    assert (path, headers["X-Key"]) == (f"/{SECRET}/2024-01-19.{SECRET}?key={SECRET}", f"Bearer {SECRET}")
    assert {fetch.feed for fetch in fetches if fetch.outcome == "failed"} == {f"url{n}" for n in range(1, 7)}
    assert SECRET.lower() not in traces(fetches, folder, caplog, capfd).lower()
