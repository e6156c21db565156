import pytest

from tests.feeds.polling import SECRET
from tests.feeds.servers import http_server


@pytest.fixture
def channel(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setenv("TOKEN", SECRET)
    with http_server() as server:
        server.otherwise, server.url = 200, f"json://{server.host}/${{TOKEN}}"
        yield server
