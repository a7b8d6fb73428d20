"""Writing to the log. Every action holds one lock from its first check to its commit."""

import hashlib
import secrets
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import wraps
from typing import Any, Concatenate, ParamSpec, TypeVar, cast

from django.db import connection, transaction
from pydantic_core import to_json

from journal import projections
from journal.calls import Call, Receipt
from journal.chain import GENESIS, hash_of, salted
from journal.errors import Conflict, Refused
from journal.events import Event
from journal.models import StoredEvent
from journal.sql import fetch, insert_rows, marks

MAX_KEY_LENGTH = 200
_ADVISORY_LOCK = 0x4649524D57415454

P = ParamSpec("P")
R = TypeVar("R", bound=Receipt | None)


def take_lock() -> None:
    # SQLite's immediate transactions already admit one writer at a time.
    if connection.vendor == "postgresql":
        with connection.cursor() as cursor:
            cursor.execute("SELECT pg_advisory_xact_lock(%s)", [_ADVISORY_LOCK])


@contextmanager
def locked() -> Iterator[None]:
    with transaction.atomic():
        take_lock()
        yield


def action(body: Callable[Concatenate[Call, P], R]) -> Callable[Concatenate[Call, P], R]:
    """Run `body` all or nothing, under the lock. It returns the receipt of the last event that it appends."""

    @wraps(body)
    def run(by: Call, /, *args: P.args, **kwargs: P.kwargs) -> R:
        if not by.key or by.request:
            with locked():
                return body(by, *args, **kwargs)
        by = replace(by, request=_fingerprint(body.__name__, args, kwargs))
        with locked():
            first = _first_answer(by)
            return cast(R, first) if first else body(by, *args, **kwargs)

    return run


def _fingerprint(name: str, args: tuple[Any, ...], kwargs: dict[str, Any]) -> str:
    request = to_json([name, args, sorted(kwargs.items())], bytes_mode="hex", fallback=str)
    return hashlib.sha256(request).hexdigest()


def _first_answer(by: Call) -> Receipt | None:
    if len(by.key) > MAX_KEY_LENGTH or not by.key.isprintable():
        raise Refused("idempotency-key", f"A key is at most {MAX_KEY_LENGTH} printable characters.")
    # No ORDER BY: asked to order by position, a planner may walk the whole log.
    used = fetch(
        "SELECT position FROM journal_event WHERE idempotency_key = %s AND actor = %s", [by.key, by.actor]
    )
    if not used:
        return None
    row = StoredEvent.objects.defer("payload").get(position=max(used)[0])
    if row.request_hash != salted(row.salt, by.request):
        raise Conflict("idempotency-key", f"The key {by.key!r} was already used for a different request.")
    return row.receipt()


def head() -> tuple[int, str]:
    """The last event's position and hash."""
    last = fetch("SELECT position, hash FROM journal_event ORDER BY position DESC LIMIT 1")
    return last[0] if last else (0, GENESIS)


def append(by: Call, *events: Event) -> Receipt:
    """Record and project one or more events. Only an action calls this."""
    if not connection.in_atomic_block:
        raise RuntimeError("events are appended inside an action")
    position, previous = head()
    versions = _versions([event.stream for event in events])
    rows = []
    for event in events:
        position += 1
        versions[event.stream] = versions.get(event.stream, 0) + 1
        salt = secrets.token_hex(16)
        row = StoredEvent(
            position=position,
            stream=event.stream,
            version=versions[event.stream],
            type=type(event).__name__,
            schema_version=event.schema_version,
            actor=by.actor,
            at=by.at,
            payload=event.model_dump_json(),
            salt=salt,
            idempotency_key=by.key,
            request_hash=salted(salt, by.request) if by.key else "",
            previous_hash=previous,
        )
        previous = row.hash = hash_of(row)
        rows.append(row)
    insert_rows(StoredEvent, [row.columns() for row in rows])
    projections.apply(row.recorded(event) for row, event in zip(rows, events, strict=True))
    return rows[-1].receipt()


def _versions(streams: list[str]) -> dict[str, int]:
    found: dict[str, int] = {}
    for start in range(0, len(streams), 5000):
        some = streams[start : start + 5000]
        latest = (
            f"SELECT stream, max(version) FROM journal_event WHERE stream IN ({marks(some)}) GROUP BY stream"
        )
        found.update(fetch(latest, some))
    return found
