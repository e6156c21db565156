import pytest

from sdf_assets.home import Home
from tests.homes import copy_home


@pytest.fixture
def home(blank_home, tmp_path):
    """An empty home, held open for writing so that its many small loads share one connection."""
    home = Home(copy_home(blank_home, tmp_path / "home"))
    with home.warehouse.writing():
        yield home
