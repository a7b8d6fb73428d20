"""Reading one table."""

from collections.abc import Iterable, Mapping

from market.tables.delimited import read_delimited
from market.tables.header import Wanted
from market.tables.sources import MAX_BYTES, Source, decode, load
from market.tables.table import Table


def read_table(
    source: Source,
    columns: Iterable[str],
    optional: Iterable[str] = (),
    *,
    aliases: Mapping[str, str] | None = None,
    max_bytes: int = MAX_BYTES,
) -> Table:
    """The table with these columns in a CSV or xlsx file, whichever its content is.

    `aliases` gives other names for columns. A file whose header or form is wrong raises `BadInput` here;
    problems in cells gather in the table until its `check`.
    """
    file, content = load(source, max_bytes)
    wanted = Wanted(columns, optional, aliases or {})
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        from market.tables.workbooks import read_workbook

        return Table(read_workbook(file, content, wanted), wanted.names)
    return Table(read_delimited(file, decode(file, content), wanted), wanted.names)
