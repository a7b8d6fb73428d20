"""Plain SQL for the path that every offer takes under the journal's lock.

The ORM takes several times longer to write one of these statements than the database takes to answer it.
"""

from collections.abc import Collection, Mapping, Sequence
from datetime import datetime
from functools import cache
from itertools import chain
from typing import Any

from django.db import connection
from django.db.models import Model

_ROWS_A_STATEMENT = 40


def marks(values: Collection[object]) -> str:
    """The placeholders of an IN list."""
    return ", ".join(["%s"] * len(values)) or "NULL"


def fetch(sql: str, values: Sequence[Any] = ()) -> list[tuple[Any, ...]]:
    with connection.cursor() as cursor:
        cursor.execute(sql, values)
        return cursor.fetchall()


@cache
def _clauses(model: type[Model], names: tuple[str, ...]) -> tuple[str, str]:
    column_of = {
        name: f'"{field.column}"' for field in model._meta.fields for name in (field.name, field.attname)
    }
    columns = [column_of[name] for name in names]
    updates = ", ".join(f"{column} = excluded.{column}" for column in columns)
    upsert = f"ON CONFLICT ({column_of[model._meta.pk.name]}) DO UPDATE SET {updates}"
    return f"{model._meta.db_table} ({', '.join(columns)})", upsert


def insert_rows(model: type[Model], rows: Sequence[Mapping[str, Any]], *, replace: bool = False) -> None:
    """Rows of text, whole numbers, flags, dates and moments, all with the same keys. JSON goes in as text."""
    if not rows:
        return
    names = tuple(rows[0])
    target, upsert = _clauses(model, names)
    if replace:
        rows = list({row[model._meta.pk.name]: row for row in rows}.values())
    values = [[row[name] for name in names] for row in rows]
    for moment in (i for i, value in enumerate(values[0]) if isinstance(value, datetime)):
        for row in values:
            row[moment] = connection.ops.adapt_datetimefield_value(row[moment])
    with connection.cursor() as cursor:
        if connection.vendor == "postgresql" and not replace and len(values) > _ROWS_A_STATEMENT:
            with connection.wrap_database_errors, cursor.copy(f"COPY {target} FROM STDIN") as copy:
                for row in values:
                    copy.write_row(row)
            return
        for start in range(0, len(values), _ROWS_A_STATEMENT):
            some = values[start : start + _ROWS_A_STATEMENT]
            tuples = ", ".join([f"({marks(names)})"] * len(some))
            cursor.execute(
                f"INSERT INTO {target} VALUES {tuples} {upsert if replace else ''}", [*chain(*some)]
            )
