import pytest

from tests.settlement.markets import Market


@pytest.fixture
def empty(db):
    return Market()


@pytest.fixture
def market(empty):
    return empty.cleared_market()
