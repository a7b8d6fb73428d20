"""Starting Django from the command line."""

import getpass
import os
from datetime import UTC, datetime

from config.home import in_production, prepare_home
from journal.calls import Call
from market.rules.roles import Role


def configure() -> None:
    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "config.settings")
    prepare_home()


def setup() -> None:
    """Outside production, this also migrates the database."""
    import django
    from django.core.management import call_command

    configure()
    django.setup()
    if not in_production():
        call_command("migrate", verbosity=0, skip_checks=True)


def shell_call() -> Call:
    """Whoever holds the database's credentials acts as operations, under their login name."""
    return Call(actor=f"shell:{getpass.getuser()}", role=Role.OPERATIONS, at=datetime.now(UTC))
