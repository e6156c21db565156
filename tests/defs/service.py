"""A running `sdfmon ui`."""

import json
import subprocess
import urllib.request
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import dagster as dg

from tests import homes
from tests.homes import wait_for


@dataclass
class Service:
    home: Path
    url: str
    process: subprocess.Popen
    instance: dg.DagsterInstance

    def graphql(self, query, **variables):
        body = json.dumps({"query": query, "variables": variables}).encode()
        request = urllib.request.Request(f"{self.url}/graphql", body, {"Content-Type": "application/json"})
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request) as reply:
            return json.load(reply)["data"]

    def answers(self):
        assert self.process.poll() is None, (self.home / "ui.log").read_text()
        with suppress(OSError):
            return self.graphql("{ assetNodes { id } }")["assetNodes"]

    def n_updates(self, job="update"):
        return self.instance.get_runs_count(
            dg.RunsFilter(job_name=job, statuses=[dg.DagsterRunStatus.SUCCESS])
        )

    def last_partition(self, *asset):
        query = (
            "query ($key: AssetKeyInput!) "
            "{ assetNodeOrError(assetKey: $key) { ... on AssetNode { partitionKeys } } }"
        )
        return self.graphql(query, key={"path": asset})["assetNodeOrError"].get("partitionKeys", [None])[-1]


@contextmanager
def running(home, *markets):
    port = homes.free_port()
    with (
        (home / "ui.log").open("w") as log,
        homes.instance(home / "markets" if markets else home) as instance,
    ):
        process = homes.start(home, "ui", *markets, "--port", port, stdout=log, stderr=log)
        service = Service(home, f"http://127.0.0.1:{port}", process, instance)
        try:
            wait_for(service.answers)
            yield service
        finally:
            process.terminate()
            process.wait()
