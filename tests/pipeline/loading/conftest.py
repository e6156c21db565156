import pytest

from sdf_assets.home import Home
from tests.homes import new_home


@pytest.fixture
def home(tmp_path):
    """An empty home, held open for writing so that its many small loads share one connection."""
    home = Home(new_home(tmp_path / "home"))
    with home.warehouse.writing():
        yield home
