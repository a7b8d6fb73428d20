# isort: skip_file
from config.settings.core import *  # noqa: F403
from config.settings.web import *  # noqa: F403
from config.settings.api import *  # noqa: F403
from config.settings.operations import *  # noqa: F403
