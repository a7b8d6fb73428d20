"""The choices still open near the margin, as variables. Every other offer keeps its seller's choice."""

import numpy as np

from auctions.clearing.case import Ints
from auctions.clearing.solver.demand import MW_NOISE
from auctions.clearing.solver.market import Flags, Floats, Margins, Market

_RUNS = -1


def near_margin(market: Market, margins: Margins, reach: float) -> tuple[Flags, Flags]:
    """The offers that may or may not run, and the seasons that an offer may or may not sell."""
    runs = (np.abs(margins.whole) <= reach) & ~market.running
    seasons = (np.abs(margins.season) <= reach) & market.offered & market.splits & (margins.whole >= -reach)
    return runs, seasons


class Window:
    """One variable, in MW, for each group of identical choices: to run at all, or to sell one season."""

    def __init__(self, market: Market, margins: Margins, runs: Flags, seasons: Flags) -> None:
        self._market, self._margins, self._runs = market, margins, np.flatnonzero(runs)
        self._season, self._seller = np.nonzero(seasons)
        self._joint = margins.sells[:, self._runs] & ~seasons[:, self._runs]
        offers = np.concatenate((self._runs, self._seller))
        sold = np.hstack((self._joint, np.arange(market.seasons)[:, None] == self._season))
        mw = market.mw[:, offers] * sold
        cost = (mw * market.ask[:, offers]).sum(axis=0)
        cost[: len(self._runs)] += market.fixed[self._runs]
        self._size = np.where(mw.any(axis=0), np.abs(mw).max(axis=0), market.size[offers])
        keys = np.vstack(
            (market.area[offers], mw / self._size, cost / self._size, self._kin(runs, seasons, offers))
        )
        first, self._group = _groups(keys)
        self.area: Ints = market.area[offers[first]]
        self.mw: Floats = (mw / self._size)[:, first]
        """Seasons by variables, for each MW of the variable."""
        self.cost: Floats = (cost / self._size)[first]
        self.size: Floats = np.bincount(self._group, self._size, len(first)).astype(float)
        follows = np.flatnonzero(runs[self._seller])
        leaders = self._group[np.searchsorted(self._runs, self._seller[follows])]
        self.links: list[tuple[int, int]] = sorted(
            set(zip(self._group[len(self._runs) + follows].tolist(), leaders.tolist(), strict=True))
        )
        """Pairs of a season's variable and the variable whose share it cannot exceed."""

    def __len__(self) -> int:
        return len(self.size)

    def _kin(self, runs: Flags, seasons: Flags, offers: Ints) -> Floats:
        """Tells linked choices apart, unless their offers are alike in every part."""
        market = self._market
        linked = np.flatnonzero(runs & seasons.any(axis=0))
        kin = np.zeros(len(runs))
        if len(linked):
            parts = np.vstack((market.mw[:, linked], market.fixed[linked])) / market.size[linked]
            kin[linked] = 1 + _groups(np.vstack((parts, market.ask[:, linked], seasons[:, linked])))[1]
        kin = kin[offers]
        kin[: len(self._runs)] *= _RUNS
        return kin

    def read(self, share: Floats) -> Floats:
        shares = np.concatenate((share[:, self._runs].max(axis=0), share[self._season, self._seller]))
        return np.minimum(np.bincount(self._group, shares * self._size, len(self)), self.size)

    def write(self, amounts: Floats) -> Floats:
        """Every offer's shares, given the variables."""
        level = np.where(amounts < MW_NOISE / 10, 0, amounts / self.size)
        level = np.where(amounts > self.size - MW_NOISE / 10, 1, level)
        for season, leader in self.links:
            level[season] = min(level[season], level[leader])
        shares = level[self._group]
        share = self._market.response(self._margins)
        share[:, self._runs] = self._joint * shares[: len(self._runs)]
        share[self._season, self._seller] = shares[len(self._runs) :]
        return share


def _groups(keys: Floats) -> tuple[Ints, Ints]:
    """The first column of each group of equal columns, and each column's group."""
    keys = keys.round(9)
    order = np.lexsort(keys[::-1])
    starts = np.ones(len(order), bool)
    starts[1:] = (keys[:, order[1:]] != keys[:, order[:-1]]).any(axis=0)
    group = np.empty(len(order), np.int64)
    group[order] = np.cumsum(starts) - 1
    return order[starts], group
