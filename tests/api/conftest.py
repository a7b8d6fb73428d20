from tests.marked_market import _marked_once, marked  # noqa: F401
from tests.web.fixtures import *  # noqa: F403
