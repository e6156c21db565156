"""A throw-away PostgreSQL server on loopback."""

import os
import secrets
import shutil
import socket
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import pytest


@dataclass(frozen=True)
class Postgres:
    port: int
    password: str
    host: str = "127.0.0.1"
    user: str = "postgres"

    def url(self, database: str = "postgres", scheme: str = "postgresql") -> str:
        return f"{scheme}://{self.user}:{self.password}@{self.host}:{self.port}/{database}"


def server_binaries() -> Path:
    """The folder of initdb and pg_ctl. Without one the test is skipped, but in CI it fails."""
    debian = sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"), key=lambda path: float(path.parts[-3]))
    initdb = debian[-1] if debian else shutil.which("initdb")
    if initdb is None:
        stop = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
        stop("no PostgreSQL server is installed: apt-get install postgresql")
    return Path(initdb).resolve().parent


@contextmanager
def postgres_server() -> Iterator[Postgres]:
    """A new cluster on a free port, which asks for a password and is deleted afterwards."""
    binaries = server_binaries()
    owner = "postgres" if hasattr(os, "geteuid") and os.geteuid() == 0 else None  # the server refuses root
    # Not pytest's tmp_path, which that user may not enter.
    with tempfile.TemporaryDirectory(prefix="sdfmon-postgres-") as name, socket.socket() as probe:
        folder = Path(name)

        def run(program: str, *arguments: str) -> None:
            command = [binaries / program, "-D", folder / "data", *arguments]
            done = subprocess.run(command, user=owner, cwd=folder, capture_output=True, text=True)
            assert done.returncode == 0, done.stdout + done.stderr

        probe.bind(("127.0.0.1", 0))
        server = Postgres(port=probe.getsockname()[1], password=secrets.token_hex(12))
        (folder / "password").write_text(server.password)
        if owner:
            for path in (folder, folder / "password"):
                shutil.chown(path, owner)
        login = ["-U", server.user, "--pwfile=password", "--auth=scram-sha-256"]
        run("initdb", *login, "--no-sync", "--locale=C", "--encoding=UTF8")
        probe.close()
        options = f"-h {server.host} -p {server.port} -k '' -c fsync=off -c shared_buffers=16MB"
        run("pg_ctl", "start", "--wait", "--log=log", "-o", options)
        try:
            yield server
        finally:
            run("pg_ctl", "stop", "--mode=immediate")
