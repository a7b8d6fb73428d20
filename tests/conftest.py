import pytest
from django.db import connection
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True, scope="session")
def _flush_past_the_guards():
    """The database refuses to empty the journal, so only the flush between tests lifts its triggers."""
    from django.db.backends.base.operations import BaseDatabaseOperations

    from tests.guards import lifted

    flush = BaseDatabaseOperations.execute_sql_flush

    def execute_sql_flush(self, statements):
        with lifted(connection):
            flush(self, statements)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(BaseDatabaseOperations, "execute_sql_flush", execute_sql_flush)
        yield


@pytest.fixture
def world(db):
    from tests.world import World

    return World()
