"""Surplus, by which minimum blocks and swaps are chosen, and bounds on it."""

import numpy as np

from auctions.clearing.solver.market import Floats, Market, Solution


class Surplus:
    """The area under the RTO's curve, and under each child's above its parent's reference price, less cost.

    It is concave, and the equilibrium that gave the reference prices is its maximum. Units are mills a day.
    """

    def __init__(self, market: Market, reference: Floats) -> None:
        self.market = market
        self._outside = reference[market.nest.parent]
        self._outside[0] = 0
        self._curves = [demand.above(market.price(demand, self._outside)) for demand in market.demands]
        self._origin = sum(curve.worth(0) for curve in self._curves)

    def of(self, solution: Solution) -> float:
        market, totals = self.market, self.market.totals(solution.share)
        worth = sum(curve.worth(market.counted(curve, totals)) for curve in self._curves)
        return worth - self._origin - float(market.cost(solution.share).sum())

    def bounds(self, solution: Solution) -> list[tuple[float, Floats]]:
        """Lagrangian bounds: no set of offers gives more than the number plus the sum of their profits.

        Any adders give one. These are the solution's own, and those that leave each curve at its price.
        """
        market = self.market
        own = np.maximum(market.nest.adders(solution.values), 0)
        on_curve = np.maximum(solution.values - self._outside, 0) * (own > 0)
        return [
            self._bound(adders) for adders in ([own] if np.array_equal(own, on_curve) else [own, on_curve])
        ]

    def _bound(self, adders: Floats) -> tuple[float, Floats]:
        market, buyers = self.market, -self._origin
        for curve in self._curves:
            adder = market.price(curve, adders)
            buyers += max(curve.worth(mw) - adder * mw for mw in (curve.least(adder), curve.most(adder)))
        return buyers, np.maximum(market.margins(market.nest.stacked(adders)).whole, 0) * market.size
