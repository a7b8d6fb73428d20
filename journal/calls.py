"""Who asks for an action and when, and the proof that it was recorded."""

from dataclasses import dataclass
from datetime import datetime

SYSTEM = "system"


@dataclass(frozen=True, kw_only=True)
class Call:
    actor: str
    role: str
    at: datetime
    party: str = ""
    """Whom the actor acts for."""
    key: str = ""
    """An idempotency key: the same actor repeating it gets the first receipt."""
    request: str = ""
    """What the outermost action was asked to do. Set by `action`."""

    @classmethod
    def system(cls, at: datetime) -> "Call":
        return cls(actor=SYSTEM, role=SYSTEM, at=at)


@dataclass(frozen=True)
class Receipt:
    position: int
    hash: str
    stream: str
    version: int
    at: datetime
