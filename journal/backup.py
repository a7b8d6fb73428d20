"""The whole log as JSON lines: a header, each event as stored, and the head that it ends at."""

import json
from collections.abc import Iterable, Iterator
from datetime import UTC, datetime
from typing import Any

from journal.chain import GENESIS, BrokenChain, checked
from journal.errors import Refused
from journal.log import head, locked
from journal.models import StoredEvent
from journal.reading import whole_log
from journal.rebuilding import rebuild

HEADER = {"format": "firmwatt-journal", "version": 1}
_FIELDS = [field.name for field in StoredEvent._meta.fields]
_BATCH_CHARACTERS = 1_000_000


def export_lines() -> Iterator[str]:
    """Safe while the market runs: the log only grows. It holds sealed offers, so keep it as secret."""
    yield json.dumps(HEADER) + "\n"
    position, digest = 0, GENESIS
    for row in checked(whole_log()):
        yield (
            json.dumps(row.columns() | {"at": row.at.astimezone(UTC).isoformat(timespec="microseconds")})
            + "\n"
        )
        position, digest = row.position, row.hash
    yield json.dumps({"head": position, "hash": digest}) + "\n"


def import_lines(lines: Iterable[str], anchors: dict[int, str] | None = None) -> int:
    """Fill an empty log and rebuild from it, all or nothing. Returns the number of events."""
    with locked():
        if events := head()[0]:
            raise Refused(
                "journal-not-empty", f"This database already holds {events} events; use an empty one."
            )
        batch, size = [], 0
        for row in checked(_rows(lines), anchors):
            batch.append(row)
            if (size := size + len(row.payload) + 500) > _BATCH_CHARACTERS:
                StoredEvent.objects.bulk_create(batch)
                batch, size = [], 0
        StoredEvent.objects.bulk_create(batch)
        return rebuild()


def _rows(lines: Iterable[str]) -> Iterator[StoredEvent]:
    records = ((number, _record(number, line)) for number, line in enumerate(lines, 1) if line.strip())
    _, header = next(records, (0, {}))
    if header.get("format") != HEADER["format"]:
        raise BrokenChain("this is not an exported journal")
    if header != HEADER:
        raise BrokenChain("this export was written by a later release; upgrade first")
    last = {"head": 0, "hash": GENESIS}
    for number, record in records:
        if "head" in record:
            if record != last or next(records, None):
                raise BrokenChain(f"line {number} ends the export, but its events do not end there")
            return
        try:
            row = StoredEvent(**{name: record[name] for name in _FIELDS})
            row.at = datetime.fromisoformat(record["at"])
            if not all(isinstance(text, str) for text in (row.salt, row.payload)):
                raise TypeError
        except (KeyError, TypeError, ValueError):
            raise BrokenChain(f"line {number} is not an event") from None
        last = {"head": row.position, "hash": row.hash}
        yield row
    raise BrokenChain(f"the export is cut short after event {last['head']}")


def _record(number: int, line: str) -> dict[str, Any]:
    try:
        record = json.loads(line)
    except ValueError:
        record = None
    if not isinstance(record, dict):
        raise BrokenChain(f"line {number} is damaged, or this is not an exported journal")
    return record
