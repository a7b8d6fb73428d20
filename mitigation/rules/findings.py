"""What mitigation found in one run. MW are tenths and prices cents."""

from market.rules.values import Value


class SellerIndex(Value):
    seller: str
    owner: str
    """The seller with its affiliates."""
    supply: int
    """The seller's own relevant supply."""
    index: float
    """Its owner's residual supply index, rounded up to four places, so that 1.0 or less is a failure."""
    failed: bool


class AreaTest(Value):
    lda: str
    season: str
    price: int
    """In the cost-based clearing."""
    supply: int
    demand: int
    hhi: int
    sellers: tuple[SellerIndex, ...]
    """The largest owner first."""


class PriceEffect(Value):
    lda: str
    season: str
    submitted: int | None
    cost_based: int | None
    mitigated: int | None
    submitted_cleared: int
    mitigated_cleared: int


class Lowered(Value):
    """The offers that were capped, by column, because there can be many."""

    offer: list[str]
    seller: list[str]
    resource: list[str]
    cap: list[int]
    basis: list[str]
    test: list[int]
    """Which of the run's area tests its seller failed first."""
    submitted: dict[str, list[int]]
    """By the name of each part of an offer."""
    mitigated: dict[str, list[int]]
