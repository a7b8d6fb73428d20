from tests.marked_market import _marked_once, _marked_rows, marked  # noqa: F401
from tests.web.fixtures import *  # noqa: F403
