"""What sellers offer and buyers bid. MW are tenths; prices are cents per MW-day."""

from collections import Counter

from market.rules.values import Value
from market.rules.years import ANNUAL

MAX_BLOCKS = 10


class Block(Value):
    """A block of UCAP, in the `matched` design and in incremental and transition auctions."""

    season: str = ANNUAL
    ucap: int
    price: int
    minimum: int = 0
    self_scheduled: bool = False
    """A price taker: its price is zero and, if annual, its minimum is all of it."""


class Segment(Value):
    """A slice of ICAP in a seasonal design, priced per MW of ICAP."""

    icap: int
    prices: dict[str, int]
    """By season. A season that is left out is not offered."""
    annual_price: int = 0
    annual_minimum: int = 0
    noncontributing: dict[str, int] = {}
    """The part of a season's price that does not count towards the annual minimum."""
    ucap: dict[str, int] = {}
    """Worked out from the resource's accreditation when the offer is accepted."""


class Terms(Value):
    """One resource's sell offer: blocks or segments, as the auction's design asks."""

    blocks: tuple[Block, ...] = ()
    segments: tuple[Segment, ...] = ()

    def ucap_by_season(self) -> dict[str, int]:
        totals: Counter[str] = Counter()
        for block in self.blocks:
            totals[block.season] += block.ucap
        for segment in self.segments:
            totals.update(segment.ucap)
        return dict(totals)


class OfferDraft(Value):
    resource: str
    terms: Terms
    replaces: int | None = None
    """The revision that the seller last saw, 0 for none. Given, it guards against a silent overwrite."""


class BidTerms(Value):
    lda: str
    season: str = ANNUAL
    ucap: int
    price: int
