"""Double entry: post the difference between what a day or an emergency should have posted and what it has."""

from collections.abc import Mapping
from datetime import date
from typing import NamedTuple

from settlement.rules.lines import Sheet, amounts_of, digest


class Heading(NamedTuple):
    """Of one entry in the ledger."""

    emergency: str
    """Empty for a day's entry."""
    first_day: date
    last_day: date
    revision: int
    booked: date
    """The statements whose period holds this day bill it."""

    @property
    def subject(self) -> str:
        return f"emergency:{self.emergency}" if self.emergency else str(self.first_day)

    @property
    def id(self) -> str:
        return f"{self.subject}:{self.revision}"


class Transfer(NamedTuple):
    """One posting: it reverses the sheet that it `replaces` and posts its own. Either may be empty."""

    account: str
    cents: int
    sheet: str
    replaces: str


class Posted(NamedTuple):
    """Where an account stands after a subject's entries."""

    sheet: str = ""
    cents: int = 0


def amounts_digest(sheets: Mapping[str, Sheet]) -> str:
    """Equal digests need no correction."""
    return digest(sorted(amounts_of(sheet.id) for sheet in sheets.values()))


def difference(sheets: Mapping[str, Sheet], posted: Mapping[str, Posted]) -> tuple[Transfer, ...]:
    transfers = []
    for account in sorted(sheets.keys() | posted.keys()):
        new, old = sheets.get(account, Sheet("", ())), posted.get(account, Posted())
        if amounts_of(new.id) != amounts_of(old.sheet):
            transfers.append(Transfer(account, new.cents - old.cents, new.id, old.sheet))
    if error := sum(transfer.cents for transfer in transfers):
        raise ArithmeticError(f"an entry is out of balance by {error} cents")
    return tuple(transfers)
