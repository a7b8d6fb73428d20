import re
from collections.abc import Iterator
from contextlib import contextmanager

import click

from config import boot


@click.group()
def command() -> None:
    """Check the event log, or rebuild the tables from it."""


@contextmanager
def _opened_log() -> Iterator[None]:
    boot.setup()
    from journal.chain import BrokenChain

    try:
        yield
    except BrokenChain as error:
        raise click.ClickException(f"The journal is broken: {error}") from None


@command.command()
@click.option("--expect", multiple=True, metavar="POSITION:HASH", help="A receipt or a published head.")
def verify(expect: tuple[str, ...]) -> None:
    """Check every hash in the chain. Exits 1 at the first fault."""
    anchors = {}
    for anchor in expect:
        if not (found := re.fullmatch(r"([1-9][0-9]{0,17}):([0-9a-f]{64})", anchor.strip().lower())):
            raise click.BadParameter(f"{anchor!r} is not POSITION:HASH", param_hint="--expect")
        anchors[int(found[1])] = found[2]
    with _opened_log():
        from journal import reading

        position, head = reading.verify(anchors)
    click.echo(f"The journal is intact: {position} events, head {position}:{head}")


@command.command()
def rebuild() -> None:
    """Drop every projection and replay the log."""
    with _opened_log():
        from journal import rebuilding

        click.echo(f"Rebuilt every projection from {rebuilding.rebuild()} events.")
