"""A bill's lines, and the formulas that turn their inputs into cents. Positive is paid to the account."""

import hashlib
import math
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from enum import StrEnum
from fractions import Fraction
from typing import NamedTuple

from pydantic_core import to_json

from settlement.rules.money import cents_of

# The market's own accounts. No participant's code holds a colon.
LOAD_ACCOUNT = "market:load"
"""Load's charges while there is no zone to put them in."""
UNCLAIMED_ACCOUNT = "market:unclaimed"
"""Non-performance charges that no bonus claimed, on their way to load."""


def zone_account(zone: str) -> str:
    return f"zone:{zone}"


def is_participant(account: str) -> bool:
    return ":" not in account


class Kind(StrEnum):
    CREDIT = "credit"
    BLOCK_MAKE_WHOLE = "block-make-whole"
    SEASONAL_MAKE_WHOLE = "seasonal-make-whole"
    UNWANTED_MAKE_WHOLE = "unwanted-make-whole"
    RELEASE = "release"
    CONVERSION = "conversion"
    TRANSFER = "transfer"
    BID_CHARGE = "bid-charge"
    MAKE_WHOLE_CHARGE = "make-whole-charge"
    DEFICIENCY = "deficiency"
    DEFICIENCY_WAIVED = "deficiency-waived"
    NON_PERFORMANCE = "non-performance"
    BONUS = "bonus"
    RELIABILITY_CHARGE = "reliability-charge"
    UPLIFT = "uplift"
    CTR = "ctr"
    TRANSFER_RIGHT = "transfer-right"
    PRD = "prd"
    DEFICIENCY_REVENUE = "deficiency-revenue"
    UNCLAIMED = "unclaimed"


LABELS: dict[str, str] = {
    Kind.CREDIT: "Auction credit",
    Kind.BLOCK_MAKE_WHOLE: "Make-whole for a minimum block",
    Kind.SEASONAL_MAKE_WHOLE: "Make-whole for a seasonal offer",
    Kind.UNWANTED_MAKE_WHOLE: "Make-whole for unwanted clearing",
    Kind.RELEASE: "Credit ended by a buy-back",
    Kind.CONVERSION: "Transition auction credit",
    Kind.TRANSFER: "Credit moved by a bilateral transfer",
    Kind.BID_CHARGE: "Buy bid charge",
    Kind.MAKE_WHOLE_CHARGE: "Share of an Incremental Auction's make-whole",
    Kind.DEFICIENCY: "Deficiency charge",
    Kind.DEFICIENCY_WAIVED: "Deficiency charge covered by non-performance charges",
    Kind.NON_PERFORMANCE: "Non-performance charge",
    Kind.BONUS: "Bonus performance credit",
    Kind.RELIABILITY_CHARGE: "Locational reliability charge",
    Kind.UPLIFT: "Buy-back uplift",
    Kind.CTR: "Capacity Transfer Rights credit",
    Kind.TRANSFER_RIGHT: "Incremental, upgrade or grandfathered transfer right",
    Kind.PRD: "Price responsive demand credit",
    Kind.DEFICIENCY_REVENUE: "Share of deficiency charges",
    Kind.UNCLAIMED: "Non-performance charges that no bonus claimed",
}

Key = tuple[str, str, str]
"""(kind, subject, source)."""


class Line(NamedTuple):
    """One amount for one day, or for one emergency. Events store it, so its order of fields is fixed."""

    kind: str
    subject: str
    """A resource, a zone or an area."""
    source: str
    """An auction, a trade or an emergency."""
    formula: str
    inputs: tuple[str, ...]
    """In the order of the formula's columns."""
    cents: int
    events: tuple[int, ...] = ()
    """The journal positions that the inputs came from."""

    @property
    def key(self) -> Key:
        return self.kind, self.subject, self.source


@dataclass(frozen=True)
class Formula:
    """`name` is also its table in a settlement folder."""

    name: str
    text: str
    columns: tuple[str, ...]
    optional: tuple[str, ...]
    compute: Callable[..., int]

    def cents(self, inputs: Sequence[str]) -> int:
        return self.compute(*(Decimal(text) if text else None for text in inputs))

    def line(self, key: Key, inputs: tuple[str, ...], events: tuple[int, ...]) -> Line:
        return Line(*key, self.name, inputs, self.cents(inputs), events)


def _payment(ucap_mw: Decimal, price: Decimal, per_day: Decimal | None) -> int:
    return cents_of(ucap_mw * price if per_day is None else per_day)


def deficiency_rate(clearing_price: Decimal) -> Decimal:
    return clearing_price + max(clearing_price / 5, Decimal(20))


def _shortage(shortage_mw: Decimal, clearing_price: Decimal) -> int:
    return -cents_of(shortage_mw * deficiency_rate(clearing_price))


def _waiver(deficiency: Decimal, non_performance: Decimal, waived_before: Decimal) -> int:
    return cents_of(min(deficiency, non_performance) - waived_before)


def _share(pool: Decimal, own_mw: Decimal, total_mw: Decimal, odd_cent: Decimal | None, *_: object) -> int:
    share = math.floor(abs(cents_of(pool)) * Fraction(own_mw) / Fraction(total_mw)) + int(odd_cent or 0)
    return share if pool >= 0 else -share


PAYMENT = Formula(
    "payments",
    "ucap_mw x price a day, to the nearest cent; or per_day, where an award or a trade fixed the amount",
    ("ucap_mw", "price", "per_day"),
    ("per_day",),
    _payment,
)
SHORTAGE = Formula(
    "shortages",
    "shortage_mw x (clearing_price + the greater of 20% of clearing_price and $20) a day",
    ("shortage_mw", "clearing_price"),
    (),
    _shortage,
)
WAIVER = Formula(
    "waivers",
    "the lesser of deficiency_to_date and non_performance_to_date in this shortage, less waived_before",
    ("deficiency_to_date", "non_performance_to_date", "waived_before"),
    (),
    _waiver,
)
SHARE = Formula(
    "shares",
    "pool x own_mw / total_mw a day, rounded towards zero, plus the odd_cent that largest remainder gave it",
    ("pool", "own_mw", "total_mw", "odd_cent", "obligation_mw", "rate"),
    ("odd_cent", "obligation_mw", "rate"),
    _share,
)
DAILY_FORMULAS = (PAYMENT, SHORTAGE, WAIVER, SHARE)

# These two are worked interval by interval, in performance.py.
CHARGE, BONUS = "charge", "bonus"

EXPLANATIONS: dict[str, tuple[str, tuple[str, ...]]] = {
    **{formula.name: (formula.text, formula.columns) for formula in DAILY_FORMULAS},
    CHARGE: (
        "the sum over intervals of shortfall x hours x charge rate, as far as the stop-loss allows",
        ("assessment", "shortfall_mwh", "before_stop_loss"),
    ),
    BONUS: (
        "the sum over intervals of the interval's charges x own bonus MW / all bonus MW",
        ("assessment", "bonus_mwh"),
    ),
}


def totals(lines: Iterable[Line]) -> Counter[Key]:
    found: Counter[Key] = Counter()
    for line in lines:
        found[line.key] += line.cents
    return found


def digest(value: object, size: int = 10) -> str:
    return hashlib.blake2b(to_json(value), digest_size=size).hexdigest()


class Sheet(NamedTuple):
    """An account's lines for a day. It is stored once, however many days it serves."""

    id: str
    lines: tuple[Line, ...]

    @classmethod
    def of(cls, delivery_year: str, account: str, lines: Iterable[Line]) -> "Sheet":
        ordered = tuple(sorted(lines))
        amounts = sorted(totals(ordered).items())
        return cls(f"{digest([delivery_year, account, amounts])}.{digest(ordered, 6)}", ordered)

    @property
    def cents(self) -> int:
        return sum(line.cents for line in self.lines)


def amounts_of(sheet_id: str) -> str:
    """The same for sheets that differ only in their working."""
    return sheet_id.partition(".")[0]
