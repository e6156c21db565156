import pytest

import sdfmon


@pytest.fixture(scope="session")
def settings():
    """The paper's signals begin in February 2024, and the published one is out of sample from March 2023."""
    estimation = {"horizons": [30, 60], "orders": [4], "daily": False}
    return {
        "market": {"simulated": True},
        "estimation": estimation | {"min_history_months": 13, "min_observations": 9},
    }


@pytest.fixture(scope="session")
def market():
    return sdfmon.simulate("2023-01-03", "2024-06-28", seed=2, quotes_per_day=200)


@pytest.fixture(scope="session")
def quotes(market):
    return market.quotes()


@pytest.fixture(scope="session")
def tables(market, quotes, settings):
    return sdfmon.analyze(quotes, market.closes, settings=settings)
