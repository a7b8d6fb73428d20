"""A table's cells, gathered by column a batch of rows at a time."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from itertools import islice

from market.rules.errors import BadInput, Problem
from market.tables.header import Header
from market.tables.numbers import decimal_marks, parse_typed
from market.tables.sources import MAX_ROWS, clean_text, keyword, refusal

BETWEEN = "\r"
"""No cell holds one, because every line end is read as a line feed."""

_BATCH = 500  # small enough to stay in the processor's cache


class Grid:
    def __init__(self, file: str, header: Header, delimiter: str | None) -> None:
        self.file, self.header = file, header
        self.delimiter = delimiter
        """None for a workbook."""
        self.columns: dict[str, list[str]] = {name: [] for name in header.found.values()}
        """Batches of cells, each joined by `BETWEEN`: a tenth of the memory of a string a cell."""
        self.rows: list[int] = []
        self.problems: list[Problem] = []
        self._unnamed = {i for i, cell in enumerate(header.cells) if i and not cell}

    def add_rows(self, numbered: Iterable[tuple[int, Sequence[str]]]) -> None:
        """Rows of any length; the empty ones are passed over."""
        width = len(self.header.cells)
        filled = ((number, cells) for number, cells in numbered if clean_text("".join(cells)))
        while batch := list(islice(filled, _BATCH)):
            for number, cells in batch:
                if len(cells) > width:
                    self._refuse_unnamed(number, cells[width:])
            rows = [cells if len(cells) == width else [*cells, *[""] * width][:width] for _, cells in batch]
            self.add_columns([number for number, _ in batch], list(zip(*rows, strict=True)))

    def add_columns(self, numbers: Sequence[int], columns: Sequence[Sequence[str]]) -> None:
        self.rows.extend(numbers)
        if len(self.rows) > MAX_ROWS:
            raise too_many_rows(self.file)
        for i, name in self.header.found.items():
            self.columns[name].append(BETWEEN.join(columns[i]))
        for i in self._unnamed:
            if any(columns[i]):
                for number, cell in zip(numbers, columns[i], strict=True):
                    self._refuse_unnamed(number, [cell])

    def joined(self, column: str) -> str:
        return (
            BETWEEN.join(self.columns[column]) if column in self.columns else BETWEEN * (len(self.rows) - 1)
        )

    def ends_in_totals(self, *, is_broken: bool) -> bool:
        """Whether the last row says Total and is either no proper entry or the sum of the others."""
        last = {name: batches[-1].rpartition(BETWEEN)[2] for name, batches in self.columns.items() if batches}
        if keyword(next(filter(None, last.values()), "")) not in ("total", "totals", "grandtotal", "sum"):
            return False
        for name in last:
            with suppress(BadInput):
                *parts, total = (parse_typed(cell or "0") for cell in self.joined(name).split(BETWEEN))
                if total and len(parts) > 1 and abs(sum(parts) - total) * 1000 < abs(total):
                    return True
        return is_broken

    def check_above_header(self, required: Iterable[str]) -> None:
        """Sorting a sheet with its header leaves entries above it, which must not pass for titles."""
        found, needed = self.header.found, set(required)
        first_batches = (self.columns[name][0].split(BETWEEN) for name in found.values() if self.rows)
        below = zip(*first_batches, strict=True)
        shapes: set[tuple[str, ...]] | None = None
        for number, cells in reversed(list(enumerate(self.header.above, 1))):
            if not clean_text("".join(cells)):
                return
            shape = _shape(cells[i] if i < len(cells) else "" for i in found)
            filled = {name for name, kind in zip(found.values(), shape, strict=True) if kind}
            if len(filled) < (2 if "number" in shape else 3):
                continue
            shapes = set(map(_shape, below)) if shapes is None else shapes
            if shape in shapes or ("number" in shape and needed <= filled):
                cause = (
                    f"this looks like an entry, but it is above the header in row {self.header.row}; "
                    "move the header to the top, or leave an empty row under a title"
                )
                raise refusal(self.file, cause, number)

    def _refuse_unnamed(self, number: int, cells: Sequence[str]) -> None:
        """A remark beside the table is harmless, but a number there has lost its column."""
        if any(cell.strip() and decimal_marks([cell]) is not None for cell in cells):
            self.refuse(number, "a number stands in a column that has no name in the header")

    def refuse(self, number: int, cause: str) -> None:
        self.problems.append(Problem(cause, self.file, number))


def _shape(cells: Iterable[str]) -> tuple[str, ...]:
    return tuple(c and ("text" if decimal_marks([c]) is None else "number") for c in map(clean_text, cells))


def too_many_rows(file: str) -> Exception:
    return refusal(file, f"the table has more than the limit of {MAX_ROWS:,} rows")
