"""Projectors turn events into rows. They read no clock and check no rule."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import groupby, islice
from typing import Any, TypeVar

from django.apps import apps
from django.db import connection

from journal.events import Event, Recorded
from journal.models import Projection

BATCH = 500

E = TypeVar("E", bound=Event)
One = Callable[[Recorded[E]], None]
Many = Callable[[Sequence[Recorded[E]]], None]

_projectors: dict[type[Event], list[Many[Any]]] = defaultdict(list)


def projects_many(kind: type[E]) -> Callable[[Many[E]], Many[E]]:
    """For frequent events: the projector gets each run of consecutive events at once."""

    def register(projector: Many[E]) -> Many[E]:
        _projectors[kind].append(projector)
        return projector

    return register


def projects(kind: type[E]) -> Callable[[One[Any]], One[Any]]:
    """Projectors of one event run in the order of INSTALLED_APPS."""

    def register(projector: One[Any]) -> One[Any]:
        def each(batch: Sequence[Recorded[E]]) -> None:
            for recorded in batch:
                projector(recorded)

        _projectors[kind].append(each)
        return projector

    return register


def apply(log: Iterable[Recorded[Event]]) -> None:
    for kind, run in groupby(log, key=lambda recorded: type(recorded.event)):
        size = BATCH if kind.small else 1
        while batch := list(islice(run, size)):
            for projector in _projectors[kind]:
                projector(batch)


def tables() -> list[type[Projection]]:
    return [model for model in apps.get_models() if issubclass(model, Projection) and not model._meta.proxy]


def insert_rows(model: type[Projection], rows: Sequence[Mapping[str, Any]]) -> None:
    """A quicker `bulk_create`, for rows of text, whole numbers and dates that all have the same keys."""
    if not rows:
        return
    quote, names = connection.ops.quote_name, list(rows[0])
    column_of = {name: field.column for field in model._meta.fields for name in (field.name, field.attname)}
    target = f"{quote(model._meta.db_table)} ({', '.join(quote(str(column_of[name])) for name in names)})"
    values = [[row[name] for name in names] for row in rows]
    with connection.cursor() as cursor:
        if connection.vendor == "postgresql":
            with connection.wrap_database_errors, cursor.copy(f"COPY {target} FROM STDIN") as copy:
                for row in values:
                    copy.write_row(row)
        else:
            cursor.executemany(f"INSERT INTO {target} VALUES ({', '.join(['%s'] * len(names))})", values)
