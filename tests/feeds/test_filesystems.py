import logging
import shutil
import sys

import pytest

from tests.feeds.polling import DAYS, FRIDAY, SECRET, THURSDAY, days_with, poll, traces
from tests.feeds.servers import ftp_server, idle_port, sftp_server

PASSWORD = f"{SECRET}/@:"


@pytest.fixture
def share(tmp_path):
    (tmp_path / "share" / "2024").mkdir(parents=True)
    (tmp_path / "share" / "2024" / "0119.CSV.gz").write_bytes(b"chain")
    (tmp_path / "share" / "2024" / "0118.CSV.gz").touch()
    return tmp_path / "share"


@pytest.fixture
def sftp(share, tmp_path, monkeypatch):
    pytest.importorskip("paramiko")
    monkeypatch.setenv("PASSWORD", PASSWORD)
    with sftp_server(tmp_path, PASSWORD) as server:
        server.known_hosts = tmp_path / "known_hosts"
        server.known_hosts.write_text(
            f"[127.0.0.1]:{server.server_address[1]} {server.key.get_name()} {server.key.get_base64()}\n"
        )
        server.feed = {
            "url": f"sftp://ann:${{PASSWORD}}@{server.host}/share/{{date:%Y/%m%d}}.CSV.gz",
            "options": {"known_hosts": str(server.known_hosts), "allow_agent": False, "look_for_keys": False},
        }
        yield server


@pytest.fixture(params=["folder", "file://", pytest.param("sftp", marks=pytest.mark.server)])
def url(request, share):
    if request.param == "sftp":
        return request.getfixturevalue("sftp").feed
    return f"{request.param.removeprefix('folder')}{share}/{{date:%Y/%m%d}}.CSV.gz"


def test_files_are_copied_and_absent_or_empty_ones_awaited(url, folder):
    friday, absent = poll(folder, url)
    assert (friday.paths[0].name, friday.paths[0].read_bytes()) == ("url1-2024-01-19.csv.gz", b"chain")
    assert (absent.outcome, absent.days) == ("not_there_yet", DAYS[:3])


def test_a_share_that_is_not_mounted_is_a_failure(url, share, folder):
    shutil.rmtree(share)
    (fetch,) = poll(folder, url)
    assert (fetch.outcome, fetch.days) == ("failed", DAYS)
    assert "not mounted" in fetch.message


def test_a_file_that_grows_while_it_is_copied_is_copied_again(share, folder, monkeypatch):
    copy, growth = shutil.copyfile, [b"", b", the rest"]

    def copy_then_grow(source, target):
        copy(source, target)
        with (share / "2024" / "0119.CSV.gz").open("ab") as file:
            file.write(growth.pop())

    monkeypatch.setattr(shutil, "copyfile", copy_then_grow)
    (fetch,) = poll(folder, f"{share}/{{date:%Y/%m%d}}.CSV.gz", start=FRIDAY, retries=1)
    assert fetch.paths[0].read_bytes() == b"chain, the rest"


def test_sftp_logs_in_once_a_poll_and_leaks_nothing(sftp, folder, monkeypatch, caplog, capfd):
    caplog.set_level(logging.DEBUG)
    good = poll(folder, sftp.feed)
    monkeypatch.setenv("PASSWORD", f"{SECRET}-mistyped")
    (bad,) = poll(folder, sftp.feed, have=[FRIDAY], retries=3)
    assert "refused the credentials" in bad.message
    assert sftp.logins == 2
    assert SECRET not in traces([*good, bad], folder, caplog, capfd)


def test_sftp_sends_no_password_to_an_unknown_host(sftp, folder):
    sftp.known_hosts.unlink()
    (fetch,) = poll(folder, sftp.feed)
    assert sftp.key.fingerprint in fetch.message
    assert (fetch.outcome, sftp.logins) == ("failed", 0)


def test_sftp_times_out_before_and_after_login(sftp, folder):
    sftp.silent = True
    with idle_port(listening=True) as port:
        mute = sftp.feed | {"url": f"sftp://ann@127.0.0.1:{port}/{{date}}"}
        fetches = poll(folder, sftp.feed, mute, start=FRIDAY, timeout_seconds=0.7)
    assert [fetch.outcome for fetch in fetches] == ["failed", "failed"]


def test_sftp_asks_for_the_type_of_key_that_it_knows(sftp, folder):
    key = pytest.importorskip("paramiko").RSAKey.generate(1024)  # the client's last choice
    sftp.other_keys = [key]
    entry = f"[127.0.0.?]:*  ssh-rsa \t{key.get_base64()} a comment\n"
    sftp.known_hosts.write_text(f"@cert-authority * ssh-ed25519 AAAA\nnot an-entry\n{entry}")
    assert days_with("fetched", poll(folder, sftp.feed)) == (FRIDAY,)
    sftp.known_hosts.write_text(f"{entry}@revoked * ssh-rsa {key.get_base64()}")
    (fetch,) = poll(folder, sftp.feed, have=[FRIDAY])
    assert ("revokes" in fetch.message, sftp.logins) == (True, 1)


@pytest.mark.server
def test_ftp_tells_absent_files_from_a_refused_login(share, folder, monkeypatch):
    with ftp_server(share, PASSWORD) as server:
        url = f"ftp://ann:${{PASSWORD}}@{server.host}/{{date:%Y/%m%d}}.CSV.gz"
        monkeypatch.setenv("PASSWORD", PASSWORD)
        friday, absent = poll(folder, url)
        assert (friday.paths[0].read_bytes(), absent.outcome, absent.days) == (
            b"chain",
            "not_there_yet",
            DAYS[:3],
        )
        monkeypatch.setenv("PASSWORD", "mistyped")
        (refusal,) = poll(folder, url, have=[FRIDAY], retries=3)
    assert ("refused the credentials" in refusal.message, server.refusals) == (True, 1)


def s3_error(status, code):
    return status, f"<Error><Code>{code}</Code><Message>{code}</Message></Error>".encode()


@pytest.fixture
def bucket(web, monkeypatch, tmp_path):
    """Explicit keys and endpoint, so that botocore looks for neither."""
    monkeypatch.setenv("AWS_EC2_METADATA_DISABLED", "true")
    for name in ("AWS_CONFIG_FILE", "AWS_SHARED_CREDENTIALS_FILE"):
        monkeypatch.setenv(name, str(tmp_path / "absent"))
    monkeypatch.setenv("S3_SECRET", SECRET)
    options = {"key": "dummy", "secret": "${S3_SECRET}", "endpoint_url": f"http://{web.host}"}
    return {
        "url": "s3://chains/{date}.csv",
        "options": options | {"client_kwargs": {"region_name": "us-east-1"}},
    }


def test_s3_tells_absent_files_from_failures(web, bucket, folder, caplog, capfd):
    pytest.importorskip("s3fs")
    caplog.set_level(logging.DEBUG)
    web.otherwise = [
        b"chain",
        s3_error(404, "NoSuchKey"),
        s3_error(403, "InvalidAccessKeyId"),
        s3_error(404, "NoSuchBucket"),
    ]
    fetches = poll(folder, bucket, retries=2)
    assert (fetches[0].days, fetches[0].paths[0].read_bytes()) == ((FRIDAY,), b"chain")
    assert days_with("not_there_yet", fetches) == (THURSDAY,)
    assert days_with("failed", fetches) == DAYS[:2]
    assert [path for path, *_ in web.requests] == [f"/chains/{day}.csv" for day in reversed(DAYS)]
    assert "Credential=dummy/" in web.requests[0][1]["Authorization"]
    assert SECRET not in traces(fetches, folder, caplog, capfd)


@pytest.mark.parametrize(
    ("listing", "outcome"),
    [(s3_error(403, "AccessDenied"), "not_there_yet"), (b"<ListBucketResult/>", "failed")],
)
def test_s3_denies_a_missing_file_to_those_who_may_not_list(web, bucket, folder, listing, outcome):
    pytest.importorskip("s3fs")
    web.otherwise, web.replies = s3_error(403, "AccessDenied"), {"/chains": listing}
    (fetch,) = poll(folder, bucket)
    assert (fetch.outcome, fetch.days) == (outcome, DAYS)
    assert ("check the permissions" in fetch.message) == (outcome == "not_there_yet")


def test_s3_retries_as_often_as_it_is_told(web, bucket, folder):
    pytest.importorskip("s3fs")
    web.otherwise = s3_error(500, "InternalError")
    (fetch,) = poll(folder, bucket, start=FRIDAY, retries=2)
    assert (fetch.outcome, len(web.requests)) == ("failed", 3)


def test_a_missing_extra_says_how_to_install_it(bucket, folder, monkeypatch):
    for module in ("psycopg", "paramiko", "s3fs"):
        monkeypatch.setitem(sys.modules, module, None)
    with idle_port() as port:
        fetches = poll(
            folder, f"sftp://127.0.0.1:{port}/{{date}}", bucket, wrds={"host": "127.0.0.1", "port": port}
        )
    for fetch, extra in zip(fetches, ["wrds", "sftp", "s3"], strict=True):
        assert fetch.outcome == "failed"
        assert f'pip install ".[{extra}]"' in fetch.message
