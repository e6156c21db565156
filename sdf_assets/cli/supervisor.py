"""Runs Dagster's UI and daemon as child processes, keeps their definitions current, and stops them all."""

import http.client
import json
import os
import signal
import subprocess
import sys
import urllib.request
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path

import psutil

from sdf_assets.defs.listed_days import RELOADING_VARIABLE, listed_days
from sdf_assets.files import signature
from sdf_assets.home import Home
from sdf_core.errors import UserError

POLL_SECONDS = 2
GRACE_SECONDS = 5  # for stopping. A run may be killed at any moment, and the next one does what is left.

_LOOPBACK = {"0.0.0.0": "127.0.0.1", "::": "::1"}
_RELOAD = (
    "mutation ($name: String!) { reloadRepositoryLocation(repositoryLocationName: $name) { __typename } }"
)


class Location:
    """The code location of one home. Its partitions and its schedule are fixed when Dagster loads it."""

    def __init__(self, name: str, folder: Path) -> None:
        self.name, self._home = name, Home(folder)
        self._files, self._facts = self._signatures(), self._read_facts()
        self.is_outdated = False

    def look(self) -> bool:
        """Whether the home's results or settings have changed. This sets `is_outdated` if that matters."""
        if (files := self._signatures()) == self._files:
            return False
        self._files, facts = files, self._read_facts()
        # With broken settings the old definitions stay, so that their sensor can send an alert.
        if facts and facts != self._facts:
            self._facts, self.is_outdated = facts, True
        return True

    def _signatures(self) -> tuple[object, ...]:
        """The hour is among them, because time alone can make a home's data overdue."""
        hour = datetime.now(UTC).replace(minute=0, second=0, microsecond=0)
        try:
            files = self._home.warehouse.snapshot, self._home.settings_file, self._home.failure_file
            return *map(signature, files), hour
        except OSError:
            return ()

    def _read_facts(self) -> tuple[object, ...] | None:
        try:
            home = Home(self._home.folder)  # a new one reads the settings again
            days = listed_days(home)
            since_last = days.last and datetime.now(UTC).date() - days.last  # see `partitions_of`
            return days, since_last, home.settings.market, home.settings.feeds.delay_hours
        except (UserError, OSError):
            return None


def serve(
    service: Home,
    target: Sequence[str],
    locations: Sequence[Location],
    host: str,
    port: int,
    on_change: Callable[[], None] = lambda: None,
) -> int:
    """Run `dagster dev` on the code in `target` until it ends or this process is told to stop."""
    environment = os.environ | {
        "SDFMON_HOME": str(service.folder),
        "DAGSTER_HOME": str(service.dagster_home),
        "DAGSTER_DISABLE_TELEMETRY": "1",
        RELOADING_VARIABLE: "1",
    }
    environment.setdefault("DAGSTER_EVENT_BATCH_SIZE", "1000")  # or a backfill stores its events one by one
    quiet = ["-W", "ignore:Function `dev_command` is superseded"]  # by `dg dev`, which needs a checkout
    options = ["--host", host, "--port", str(port), "--log-level", "warning"]
    command = [sys.executable, *quiet, "-m", "dagster", "dev", *target, *options]
    # Dagster imports from its working folder, and the home may hold the user's own scripts.
    dagster = subprocess.Popen(command, cwd=service.dagster_home, env=environment)
    family: set[psutil.Process] = set()
    with _ended_by_a_signal(finally_call=lambda: _stop(dagster, family)):
        while True:
            # A worker whose parent dies is no longer found as a descendant, so each is remembered.
            family = {process for process in family if process.is_running()} | _descendants()
            with suppress(subprocess.TimeoutExpired):
                return dagster.wait(POLL_SECONDS) or 1
            if [location for location in locations if location.look()]:
                on_change()
            for location in locations:
                if location.is_outdated:
                    location.is_outdated = not _reload(location.name, host, port)
    return 0


@contextmanager
def _ended_by_a_signal(finally_call: Callable[[], None]) -> Iterator[None]:
    """Ctrl-C, SIGTERM or a closed terminal ends the block. A second signal cannot cut the clean-up short."""
    # Under nohup or in the background, the terminal's signals are ignored, and must stay so.
    optional = [getattr(signal, name) for name in ("SIGINT", "SIGHUP") if hasattr(signal, name)]
    numbers = [signal.SIGTERM, *(each for each in optional if signal.getsignal(each) is not signal.SIG_IGN)]
    handlers = {number: signal.signal(number, signal.default_int_handler) for number in numbers}
    try:
        with suppress(KeyboardInterrupt):
            yield
    finally:
        for number in numbers:
            signal.signal(number, signal.SIG_IGN)
        finally_call()
        for number, handler in handlers.items():
            signal.signal(number, handler)


def _descendants() -> set[psutil.Process]:
    return set(psutil.Process().children(recursive=True))


def _stop(dagster: subprocess.Popen[bytes], known: set[psutil.Process]) -> None:
    """Left to themselves, Dagster's code servers and runs would live on for a minute or more."""
    family = known | _descendants()
    dagster.terminate()
    _, alive = psutil.wait_procs(family, timeout=GRACE_SECONDS)
    for process in list(alive):
        with suppress(psutil.NoSuchProcess):
            alive += process.children(recursive=True)
    for process in alive:
        with suppress(psutil.NoSuchProcess):
            process.kill()


def _reload(location: str, host: str, port: int) -> bool:
    """Ask the UI to load a location again, as its Reload button does. False if it does not answer yet."""
    body = json.dumps({"query": _RELOAD, "variables": {"name": location}}).encode()
    request = urllib.request.Request(
        f"{url_of(_LOOPBACK.get(host, host), port)}/graphql", body, {"Content-Type": "application/json"}
    )
    try:
        urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request, timeout=300).close()
    except (OSError, http.client.HTTPException):
        return False
    return True


def url_of(host: str, port: int) -> str:
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"
