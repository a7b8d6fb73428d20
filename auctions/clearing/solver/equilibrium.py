"""The solver's front door: the one equilibrium that the rules on lowest price and largest quantity pick."""

import numpy as np

from auctions.clearing.solver.demand import MW_NOISE, PRICE_NOISE
from auctions.clearing.solver.finish import finish
from auctions.clearing.solver.lowest import lowest_prices, meeting_demands
from auctions.clearing.solver.market import Flags, Market, Solution
from auctions.clearing.solver.merit import MeritOrder, SeparateSeasons
from auctions.clearing.solver.rounds import close_in, first_guess, price_grain
from auctions.clearing.solver.ties import share_ties

_MAX_PASSES = 6


class Solver:
    """Clears one market again and again, with different offers left out."""

    def __init__(self, market: Market) -> None:
        self.market = market
        self._merit = MeritOrder(market) if market.seasons == 1 else None
        self._has_bids = bool((market.mw < 0).any())

    def clear(self, gone: Flags | None = None, near: Solution | None = None) -> Solution:
        """The final quantities, at prices that fit them. `lowest` makes those prices the lowest."""
        if self._merit and not self._has_bids:
            return self._merit.clear(gone)
        market = self.market if gone is None else self.market.without(gone)
        if self._merit:
            return share_ties(market, self._merit.clear(gone))
        return _shared(market, any_equilibrium(market, near))

    def lowest(self, solution: Solution, gone: Flags | None = None) -> Solution:
        if self._merit:
            return solution
        return choose(self.market if gone is None else self.market.without(gone), solution)


def best_equilibrium(market: Market, near: Solution | None = None, distance: float = 0) -> Solution:
    if market.running.all():
        return SeparateSeasons(market).clear()
    return choose(market, _shared(market, any_equilibrium(market, near, distance)))


def any_equilibrium(market: Market, near: Solution | None = None, distance: float = 0) -> Solution:
    """`near` solved a market much like this one, and its values are about `distance` from these."""
    if near is None:
        guess = first_guess(market)
        return finish(market, *close_in(market, guess, float(guess.max()) / 50))
    grain = price_grain(near.values)
    if distance > 5 * grain:
        return finish(market, *close_in(market, near.values, distance / 6))
    return finish(market, near.values, max(grain, distance), near.share)


def _shared(market: Market, solution: Solution) -> Solution:
    """Sharing a tie with the areas around a child would hold up a price that the child's MW let fall."""
    if meeting_demands(market, solution):
        solution = lowest_prices(market, solution)
    return share_ties(market, solution)


def choose(market: Market, solution: Solution) -> Solution:
    """Lower prices can open new ties, and sharing those can let prices fall further."""
    for _ in range(_MAX_PASSES):
        priced = lowest_prices(market, solution)
        if np.abs(priced.values - solution.values).max() <= PRICE_NOISE:
            return solution
        solution = share_ties(market, priced)
        if (np.abs(solution.share - priced.share) * market.size).max(initial=0) <= MW_NOISE:
            break
    return solution
