"""A comparison on a Dask scheduler with two worker processes and an S3-compatible server, all on loopback."""

import os
import signal

import pytest

import sdfmon
from sdf_assets.compare import folder
from sdf_assets.compare.folder import Folder
from sdf_assets.pipeline.workers import workers
from sdf_assets.report.estimates import option_returns
from sdf_assets.settings import Compute
from sdf_core.errors import UserError
from sdf_core.method import Method
from sdfmon import _compare
from tests.compare.variants import VARY, assert_same_scores

distributed = pytest.importorskip("distributed")


@pytest.fixture(scope="module")
def store():
    """An object store with one bucket. Processes that start meanwhile find it through the environment."""
    s3fs = pytest.importorskip("s3fs")
    server = pytest.importorskip("moto.server").ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    server.start()
    variables = {
        "AWS_ENDPOINT_URL": f"http://127.0.0.1:{server.get_host_and_port()[1]}",
        "AWS_ACCESS_KEY_ID": "tester",
        "AWS_SECRET_ACCESS_KEY": "secret",
        "AWS_DEFAULT_REGION": "us-east-1",
        "AWS_EC2_METADATA_DISABLED": "true",
        "AWS_CONFIG_FILE": os.devnull,
        "AWS_SHARED_CREDENTIALS_FILE": os.devnull,
    }
    with pytest.MonkeyPatch.context() as patch:
        for name in [name for name in os.environ if name.startswith("AWS_")]:
            patch.delenv(name)
        for name, value in variables.items():
            patch.setenv(name, value)
        s3fs.S3FileSystem.clear_instance_cache()
        files = s3fs.S3FileSystem(use_listings_cache=False)
        files.mkdir("research")
        files.pipe_file("research/grids/notes.txt", b"not ours")
        yield files
        s3fs.S3FileSystem.clear_instance_cache()
    server.stop()


@pytest.mark.server
def test_workers_read_an_object_store_and_give_the_same_table_though_one_is_killed(
    comparison, simulated_home, store, monkeypatch
):
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with distributed.LocalCluster(**options) as cluster, distributed.Client(cluster) as client:
        pids, left_at_kill, stored = client.run(os.getpid), [], []

        def kill_a_busy_worker(_, phase, done, total):
            if phase == "Computing tables" and done and not left_at_kill:
                busy = [address for address, tasks in client.processing().items() if tasks]
                if busy:
                    os.kill(pids[busy[0]], signal.SIGKILL)
                    left_at_kill.append(total - done)
                    stored.extend(store.find("research/grids"))

        monkeypatch.setattr(_compare._Silent, "advance", kill_a_busy_worker)
        monkeypatch.setattr(Folder, "read", lambda *_: pytest.fail("only workers read the folder"))
        compute = {"scheduler": cluster.scheduler_address, "shared_folder": "s3://research/grids"}
        compared = sdfmon.compare(sdfmon.open_warehouse(simulated_home), VARY, compute=compute)
        assert set(pids.values()) - set(client.run(os.getpid).values())
        assert_the_papers_bootstraps_are_the_same_on(cluster, simulated_home)
    assert left_at_kill[0] > 5
    assert any("/quotes-" in name and name.endswith(".parquet") for name in stored)
    assert_same_scores(compared.scores, comparison.scores)
    assert compared.tests.equals(comparison.tests)
    assert store.find("research") == ["research/grids/notes.txt"]


def assert_the_papers_bootstraps_are_the_same_on(cluster, home):
    basis = sdfmon.open_warehouse(home).basis_returns.filter("monthly", strike_set="tvs", horizon_days=30)
    with workers(Compute(scheduler=cluster.scheduler_address)) as pool:
        remote = option_returns(basis, Method(), 0, False, pool.map)
    assert remote["std_error"].count() == 6
    assert remote.equals(option_returns(basis, Method(), 0, False))


@pytest.mark.server
def test_a_bucket_that_does_not_exist_is_named_and_not_created(simulated_home, store):
    with pytest.raises(UserError, match=r"shared folder cannot be used \(s3://mistyped/"):
        sdfmon.compare(
            sdfmon.open_warehouse(simulated_home), VARY, compute={"shared_folder": "s3://mistyped"}
        )
    assert not store.exists("mistyped")


def test_a_worker_that_cannot_see_the_folder_says_what_to_set(tmp_path):
    with pytest.raises(UserError, match=r"A worker cannot see .* Set compute\.shared_folder"):
        Folder(str(tmp_path / "on another machine")).check()


def test_a_worker_with_another_version_refuses(tmp_path, monkeypatch):
    Folder(str(tmp_path)).create()
    monkeypatch.setattr(folder, "version", lambda _: "0.9")
    with pytest.raises(UserError, match=r"A worker has sdf-monitor 0\.9 "):
        Folder(str(tmp_path)).check()


def test_a_damaged_file_is_named(tmp_path):
    (tmp_path / "smiles.parquet").write_bytes(b"PAR1 and no more")
    with pytest.raises(UserError, match=r"smiles\.parquet is damaged"):
        Folder(str(tmp_path)).read("smiles.parquet")
