import pytest

from tests.mitigation.markets import Market


@pytest.fixture
def market(db):
    return Market()
