import pytest
import time_machine

from tests.operations.markets import Market
from tests.web.fixtures import *  # noqa: F403


@pytest.fixture
def site(db, settings):
    settings.RATE_LIMIT = 0
    with time_machine.travel(0, tick=True) as clock:
        yield Market(clock)
