"""One round of `revenue-floor`: clear without some offers, and find who falls short of an annual minimum."""

from dataclasses import dataclass, replace

import numpy as np

from auctions.clearing.case import Ints, SeasonalBook
from auctions.clearing.designs.seasonal import Outcome, rounded
from auctions.clearing.solver.demand import PRICE_NOISE
from auctions.clearing.solver.market import Flags, Floats, Market
from auctions.clearing.solver.merit import SeparateSeasons
from auctions.clearing.solver.surplus import Surplus

MILLS_NOISE = 1e-2
# Rounding a price to the cent can take this many cents from each MW-day, which is no shortfall.
_HALF_CENT = 0.5
# A narrowed stage keeps this many of the offers next in line to clear.
NEXT_IN_LINE = 1000


@dataclass(frozen=True, eq=False)
class Round:
    """Arrays are by the stage's offers."""

    gone: Flags
    outcome: Outcome
    shortfalls: Floats
    """Mills a year."""
    surplus: float


class Stage:
    """The whole book, or the part of it that further removals can change."""

    def __init__(
        self,
        market: Market,
        book: SeasonalBook,
        days: Floats,
        offers: Ints | None = None,
        reference: Floats | None = None,
    ) -> None:
        """`offers` are the book's rows that the market's first offers stand for."""
        self.market, self._book, self._days = market, book, days
        self.offers = np.arange(len(book)) if offers is None else offers
        self._seasons = SeparateSeasons(market)
        self._reference = self._seasons.clear().values if reference is None else reference
        self.surplus = Surplus(market, self._reference)
        self._floored = np.flatnonzero(book.annual_minimum[self.offers])
        self._floors = book.take(self.offers[self._floored])
        self._ceilings = np.full(self._reference.shape, np.inf)

    def clear(self, removed: list[int]) -> Round:
        gone = np.zeros(len(self.market.area), bool)
        gone[: len(self.offers)] = np.isin(self.offers, removed)
        outcome = rounded(self.market, self._seasons.clear(gone))
        floors, days, cleared = self._floors, self._days, outcome.cleared[:, self._floored].T
        icap = cleared / np.maximum(floors.ucap, 1) * floors.icap[:, None]
        revenue = (cleared * outcome.prices[floors.area] - icap * floors.noncontributing) @ days
        short = floors.annual_minimum * icap.max(axis=1) * days.sum() - revenue
        shortfalls = np.zeros(len(gone))
        shortfalls[self._floored] = short * (short > _HALF_CENT * (cleared @ days) + MILLS_NOISE)
        return Round(gone, outcome, shortfalls, self.surplus.of(outcome.solution))

    def narrowed(self, now: Round) -> "Stage":
        """Removals only raise prices, so what clears in full now with no shortfall always will.

        Such offers merge into one for each area, and offers well above the prices wait outside.
        """
        market, areas = self.market, self.market.nest.size
        margin = np.where(
            market.offered & ~now.gone, market.margins(now.outcome.solution.values).season, np.nan
        )
        waits = np.sort(-margin[margin < -2 * PRICE_NOISE])
        reach = waits[NEXT_IN_LINE] if len(waits) > NEXT_IN_LINE else np.inf
        open_to_change = (now.shortfalls > 0) | ((margin <= 2 * PRICE_NOISE) & (margin >= -reach)).any(axis=0)
        rows = np.flatnonzero(open_to_change)
        sure = market.mw * ((margin > 0) & ~open_to_change)
        mw, cost = (
            np.stack([np.bincount(market.area, row, areas) for row in part])
            for part in (sure, sure * market.ask)
        )
        smaller = replace(
            market,
            area=np.concatenate((market.area[rows], np.arange(areas))),
            mw=np.hstack((market.mw[:, rows], mw)),
            ask=np.hstack((market.ask[:, rows], cost / np.maximum(mw, 1))),
            fixed=np.zeros(len(rows) + areas),
            splits=np.ones(len(rows) + areas, bool),
        )
        stage = Stage(smaller, self._book, self._days, rows, self._reference)
        stage._ceilings = now.outcome.solution.values + reach - 2 * PRICE_NOISE
        return stage

    def holds(self, after: Round) -> bool:
        """Whether the prices are still below every offer that waits outside."""
        return bool((after.outcome.solution.values < self._ceilings).all())
