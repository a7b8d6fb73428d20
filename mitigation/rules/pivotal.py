"""The three-pivotal-supplier test. MW are tenths and prices cents."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from market.rules.areas import AreaTree
from mitigation.rules.asks import Asks, Flags, Floats, Ints
from mitigation.rules.findings import AreaTest, SellerIndex

RELEVANT = 1.5
UNTESTED = -1
"""In place of a seller, for the operator's own offers. They count as supply."""


def residual_supply(supplies: Mapping[str, int], total: int) -> dict[str, int]:
    """For each owner, largest first: what is left without it and the two largest others."""
    ranked = sorted(supplies, key=lambda owner: (-supplies[owner], owner))
    first, second, third = [*(supplies[owner] for owner in ranked), 0, 0, 0][:3]
    return {owner: total - first - second - min(supplies[owner], third) for owner in ranked}


def hhi(supplies: Sequence[int]) -> int:
    """The Herfindahl-Hirschman index, from 0 to 10,000."""
    whole = sum(supplies) ** 2
    return whole and (20_000 * sum(supply**2 for supply in supplies) + whole) // (2 * whole)


@dataclass(frozen=True, eq=False)
class CostBasedMarket:
    """A book, and how it clears with every cap applied."""

    tree: AreaTree
    seasons: Sequence[str]
    """Those with prices of their own."""
    sellers: Sequence[str]
    owners: Mapping[str, str]
    """For sellers that have affiliates."""
    seller: Ints
    area: Ints
    submitted: Asks
    cost_based: Asks
    prices: Floats
    """Areas by seasons, like `cleared`."""
    cleared: Ints

    def test(self, lda: str, season: str) -> tuple[AreaTest, Flags] | None:
        """The test, and the offers that it exposes to their caps. None where nothing is bought."""
        tree, s = self.tree, self.seasons.index(season)
        area = tree.index[lda]
        inside = np.array([tree.contains(lda, name) for name in tree.names])[self.area]
        # What clears at a dearer area's own price is part of the demand, so it is part of the supply.
        reach = np.maximum(RELEVANT * self.prices[area], self.prices)[self.area]
        supply, demand = self._increment(lda, s, inside & self.cost_based.willing(reach, s))
        if demand <= 0:
            return None
        untested, *own = (
            np.rint(np.bincount(self.seller + 1, supply, len(self.sellers) + 1)).astype(int).tolist()
        )
        groups: dict[str, list[int]] = {}
        for i in np.flatnonzero(np.bincount(self.seller[inside] + 1)[1:]).tolist():
            groups.setdefault(self.owners.get(self.sellers[i], self.sellers[i]), []).append(i)
        supplies = {
            owner: held for owner, members in groups.items() if (held := sum(own[i] for i in members))
        }
        total = untested + sum(own)
        residual = residual_supply(supplies, total)
        indices = tuple(
            SellerIndex(
                seller=self.sellers[i],
                owner=owner,
                supply=own[i],
                index=-(-left * 10_000 // demand) / 10_000,
                failed=left <= demand,
            )
            for owner, left in residual.items()
            for i in groups[owner]
        )
        failed = {owner for owner, left in residual.items() if left <= demand}
        exposed = np.array([*(self.owners.get(seller, seller) in failed for seller in self.sellers), False])
        test = AreaTest(
            lda=lda,
            season=season,
            price=int(self.prices[area, s]),
            supply=total,
            demand=demand,
            hhi=hhi(list(supplies.values())),
            sellers=indices,
        )
        return test, exposed[self.seller] & inside & self.submitted.sells_in(s)

    def _increment(self, lda: str, s: int, relevant: Flags) -> tuple[Floats, int]:
        """Supply by row, and demand. An LDA's leave out what is on offer at its parent's price anyway."""
        supply, demand = self.cost_based.counted(relevant, s), int(self.cleared[self.tree.index[lda], s])
        if (parent := self.tree.parents[lda]) is None:
            return supply, demand
        # As submitted: else a seller with low costs could price itself out of the area unseen.
        outside = np.broadcast_to(self.prices[self.tree.index[parent]], (len(supply), len(self.seasons)))
        anyway = self.submitted.counted(relevant & self.submitted.willing(outside, s), s)
        needed = demand - round(anyway.sum())
        return (np.maximum(supply - anyway, 0), needed) if needed > 0 else (supply, demand)
