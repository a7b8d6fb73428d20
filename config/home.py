"""Where the embedded set-up keeps its database and secret key."""

import os
import secrets
import tempfile
from contextlib import suppress
from pathlib import Path


def home() -> Path:
    return Path(os.environ.get("FIRMWATT_HOME") or "~/.firmwatt").expanduser().resolve()


def in_production() -> bool:
    return os.environ.get("FIRMWATT_ENV") == "production"


def prepare_home() -> None:
    if in_production():
        return
    home().mkdir(mode=0o700, parents=True, exist_ok=True)
    if not stored_secret_key():
        # Linking a finished file means that two processes starting together agree on one key.
        with tempfile.NamedTemporaryFile("w", dir=home()) as draft, suppress(FileExistsError):
            draft.write(secrets.token_urlsafe(50))
            draft.flush()
            os.link(draft.name, home() / "secret-key")


def stored_secret_key() -> str | None:
    path = home() / "secret-key"
    return path.read_text() if path.exists() else None
