import base64
import logging
import ssl
from datetime import UTC, date, datetime, timedelta
from email.utils import format_datetime

import pytest
import trustme

from sdf_assets.feeds.http import is_same_server
from tests.feeds.polling import DAYS, FRIDAY, SATURDAY_NOON, SECRET, days_with, poll, traces
from tests.feeds.servers import http_server, idle_port


@pytest.mark.parametrize(
    ("reply", "outcome", "tries", "words"),
    [
        (404, "not_there_yet", 1, "not there yet: 2024-01-19"),
        (410, "not_there_yet", 1, "not there yet"),
        (b"", "not_there_yet", 1, "not there yet"),
        (204, "not_there_yet", 1, "not there yet"),
        (b"\r\n", "not_there_yet", 1, "not there yet"),
        (b"[ ]\n", "not_there_yet", 1, "not there yet"),
        (b"date,expiry,strike,bid,ask\r\n", "not_there_yet", 1, "not there yet"),
        ((403, b"<Error><Code>AccessDenied</Code></Error>"), "not_there_yet", 1, "check the permissions"),
        ((472, b"No data found for your request"), "not_there_yet", 1, "not there yet"),  # ThetaData
        (474, "failed", 3, "HTTP 474"),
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


def test_the_wait_between_tries_doubles(web, folder, waits):
    web.otherwise = 500
    poll(folder, web.url, start=FRIDAY, retries=4, backoff_seconds=10)
    assert waits == [10, 20, 40, 60]


def test_a_silent_server_times_out(web, folder):
    web.otherwise = "silent"
    (fetch,) = poll(folder, web.url, start=FRIDAY, timeout_seconds=0.2)
    assert (fetch.outcome, fetch.message[-29:]) == ("failed", "No answer within 0.2 seconds.")


def test_a_dead_host_is_tried_for_one_day_only(folder, waits):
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


@pytest.mark.parametrize("content", [b"date,strike\n2024-01-19,4800", b'{"date":1,"strike":2}\n', b"[1,2]\n"])
def test_a_small_file_is_no_placeholder(web, folder, content):
    web.otherwise = content
    assert days_with("fetched", poll(folder, web.url, start=FRIDAY)) == (FRIDAY,)


def test_a_retry_waits_as_long_as_the_server_asks(web, folder, waits):
    in_90_seconds = format_datetime(datetime.now(UTC) + timedelta(seconds=90), usegmt=True)
    asked = ["7", "1", in_90_seconds, "soon"]
    web.otherwise = [*((429, b"", {"Retry-After": text}) for text in asked), b"chain"]
    (fetch,) = poll(folder, web.url, start=FRIDAY, retries=4, backoff_seconds=2)
    assert fetch.outcome == "fetched"
    assert waits == [7, 4, pytest.approx(80, abs=10), 16]


def test_a_long_pause_lasts_across_polls(web, folder, waits):
    web.otherwise = [(503, b"", {"Retry-After": "3600"}), b"chain"]
    for minutes in (0, 59):
        (fetch,) = poll(folder, web.url, retries=3, now=SATURDAY_NOON + timedelta(minutes=minutes))
        assert (fetch.outcome, fetch.days, len(web.requests), waits) == ("failed", DAYS, 1, [])
        assert "paused until 2024-01-20 13:00 UTC" in fetch.message
    assert days_with("fetched", poll(folder, web.url, now=SATURDAY_NOON + timedelta(minutes=61))) == DAYS


def test_credentials_follow_a_redirect_only_on_the_same_server(web, folder):
    with http_server() as other:
        other.otherwise = b"chain"
        web.otherwise = (302, b"", {"Location": "/moved"})
        web.replies = {"/moved": (307, b"", {"Location": f"http://{other.host}/file"})}
        url = f"http://ann:{SECRET}@{web.host}/{{date}}"
        feed = {"url": url, "headers": {"X-Api-Key": SECRET, "User-Agent": "desk"}}
        assert days_with("fetched", poll(folder, feed, start=FRIDAY)) == (FRIDAY,)
    seen = [
        (h["X-Api-Key"], "Authorization" in h, h["User-Agent"]) for _, h, _ in web.requests + other.requests
    ]
    assert seen == [(SECRET, True, "desk"), (SECRET, True, "desk"), (None, False, "desk")]


@pytest.mark.parametrize(
    ("configured", "requested", "same"),
    [
        ("https://Data.example/a", "https://data.example:443/b", True),
        ("http://data.example/a", "https://data.example/a", True),
        ("https://data.example/a", "http://data.example/a", False),
        ("https://data.example/a", "https://cdn.data.example/a", False),
        ("https://börse.example/a", "https://xn--brse-5qa.example/a", True),
    ],
)
def test_which_urls_are_of_the_same_server(configured, requested, same):
    assert is_same_server(configured, requested) == same


def test_a_configured_credential_wins_over_netrc(web, folder, tmp_path, monkeypatch):
    (tmp_path / "netrc").write_text("machine 127.0.0.1 login bob password old\n")
    monkeypatch.setenv("NETRC", str(tmp_path / "netrc"))
    bearer = {"url": web.url, "headers": {"authorization": "Bearer new"}}
    poll(folder, bearer, f"http://ann:new@{web.host}/{{date}}", web.url, start=FRIDAY)
    basic = [f"Basic {base64.b64encode(login).decode()}" for login in (b"ann:new", b"bob:old")]
    sent = [headers.get_all("Authorization") for _, headers, _ in web.requests]
    assert sent == [["Bearer new"], [basic[0]], [basic[1]]]
