"""Reading a file before the journal's lock is taken, so that a long one holds up nobody's offer."""

import hashlib
from collections.abc import Callable

from journal.calls import Call, Receipt
from journal.errors import Refused
from journal.events import Event
from journal.log import action, append
from market.rules.errors import BadInput
from market.rules.roles import require_operations

Upload = tuple[str, bytes]
"""A file's name and content."""

Decide = Callable[[], Event | None]
"""Runs under the lock: the quick checks that must still hold there, then the event, if anything changes."""


class _Prepared:
    def __init__(self, decide: Decide) -> None:
        self.decide = decide

    def __str__(self) -> str:
        # An idempotency key is matched on the request alone.
        return ""


@action
def _record(by: Call, request: object, prepared: _Prepared) -> Receipt | None:
    event = prepared.decide()
    return append(by, event) if event else None


def record(by: Call, prepare: Callable[[], Decide], *request: object) -> Receipt | None:
    """A refusal waits until the idempotency key is looked up, since a repeat gets the first answer."""
    require_operations(by)
    try:
        decide = prepare()
    except (BadInput, Refused) as error:
        if not by.key:
            raise
        refusal = error

        def decide() -> None:
            raise refusal

    asked = [hashlib.sha256(part[1]).hexdigest() if isinstance(part, tuple) else part for part in request]
    return _record(by, asked, _Prepared(decide))
