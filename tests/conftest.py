import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, max_examples=25, deadline=None, database=None)
settings.load_profile("seeded")

MARKET_DATA = Path(os.environ.get("MARKET_DATA", Path(__file__).parents[2] / "shared" / "market"))


@pytest.fixture(scope="session")
def market_data():
    """The folder of real market data, which is licensed and so not part of the project."""
    if not (MARKET_DATA / "spx_2003_2015.parquet").exists():
        pytest.skip("real market data is absent: set MARKET_DATA to its folder")
    return MARKET_DATA
