"""Where an auction meets market power mitigation."""

from dataclasses import dataclass

from auctions.clearing.case import Case
from auctions.clearing.result import Result
from auctions.models import Auction, Run
from journal.calls import Call
from journal.events import Event
from market.rules.parameters import Parameters


@dataclass(frozen=True)
class Mitigated:
    case: Case
    result: Result
    events: tuple[Event, ...]
    """Appended with the run's certified result."""


def opening_events(by: Call, auction: Auction, parameters: Parameters) -> tuple[Event, ...]:
    """Appended right after the window opens. A refusal keeps it shut."""
    return ()


def clear_mitigated(run: Run, submitted: Case) -> Mitigated:
    """Runs in a worker, outside the journal's lock."""
    from auctions.clearing.engine import clear

    return Mitigated(submitted, clear(submitted), ())


def closing_events(auction: Auction) -> tuple[Event, ...]:
    """Appended right after the book is sealed."""
    return ()
