from config.settings.core import *  # noqa: F403
from config.settings.web import *  # noqa: F403
