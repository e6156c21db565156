import pytest

import sdfmon
from sdf_assets.compare import running
from tests.compare.variants import VARY


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    """Comparisons run on one thread, and keep their working files here."""
    monkeypatch.setattr(running, "_own_cache", lambda: tmp_path / "cache")
    monkeypatch.setenv("SDFMON_COMPUTE__WORKERS", "1")
    return tmp_path / "cache"


@pytest.fixture(scope="session")
def comparison(simulated_home, tmp_path_factory):
    """The variants of VARY, undisturbed."""
    compute = {"workers": 1, "shared_folder": str(tmp_path_factory.mktemp("shared"))}
    return sdfmon.compare(sdfmon.open_warehouse(simulated_home), VARY, compute=compute)
