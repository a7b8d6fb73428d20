"""What the file commands share. Tables are plain text, because rich takes longer to load than most
auctions take to clear.
"""

from collections.abc import Iterable, Sequence
from decimal import Decimal

import click

from auctions.clearing.case import Case
from auctions.clearing.result import ClearingFailed, Result


class NotCleared(click.ClickException):
    exit_code = 3


def certified(case: Case) -> Result:
    from auctions.clearing.engine import clear

    try:
        return clear(case)
    except ClearingFailed as failure:
        raise NotCleared(f"the auction has no certified result, so nothing was written: {failure}") from None


def printable(text: str) -> str:
    """Names come from other people's files, and must not steer the terminal."""
    return "".join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in text)


def warn(message: str) -> None:
    click.echo(printable(f"Note: {message}"), err=True)


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[str | Decimal | None]]) -> None:
    body = list(rows)
    is_text = [any(isinstance(row[i], str) for row in body) for i in range(len(header))]
    lines = [[_cell(value) for value in row] for row in (header, *body)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    click.secho(printable(title), bold=True)
    for line in lines:
        cells = zip(line, widths, is_text, strict=True)
        click.echo("  ".join(cell.ljust(n) if left else cell.rjust(n) for cell, n, left in cells).rstrip())


def _cell(value: str | Decimal | None) -> str:
    if value is None:
        return "-"
    return printable(value) if isinstance(value, str) else f"{value:,f}"
