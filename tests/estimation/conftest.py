import pytest

import sdfmon
from tests.homes import AS_IN_THE_PAPER


@pytest.fixture(scope="session")
def panel(market_data):
    """Thirteen years of real S&P 500 options, with order 4 at horizons up to 180 days."""
    files = (market_data / name for name in ("spx_2003_2015.parquet", "spx_close_yahoo.csv"))
    settings = {"estimation": {"horizons": [30, 60, 90, 120, 180], "orders": [4]}}
    return sdfmon.analyze(*files, settings=settings | AS_IN_THE_PAPER)
