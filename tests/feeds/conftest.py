import pytest

from tests.feeds.servers import http_server


@pytest.fixture(autouse=True)
def no_proxy(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")


@pytest.fixture
def web():
    with http_server() as server:
        server.url = f"http://{server.host}/{{date:%Y%m%d}}.csv"
        yield server


@pytest.fixture
def waits(monkeypatch):
    """The seconds that were waited before each retry, which take no time."""
    waits = []
    monkeypatch.setattr("tenacity.nap.time", type("Clock", (), {"sleep": waits.append}))
    return waits


@pytest.fixture
def folder(tmp_path):
    return tmp_path / "fetched"
