"""Prices to the cent, half-up, and MW to 0.1 by largest remainder."""

import math
from collections.abc import Sequence

import numpy as np

from auctions.clearing.case import Ints
from auctions.clearing.solver.demand import MW_NOISE
from auctions.clearing.solver.market import Flags, Floats, Nest

_HALF = 0.5 + 1e-6
# Remainders that differ only by rounding error must tie, so they are cut at a point that no fraction hits.
_REMAINDER_STEPS = 1e6 * math.pi


def half_up(values: Floats | float) -> Ints:
    return np.floor(np.add(values, _HALF)).astype(np.int64)


def tidy(mw: Floats) -> Floats:
    """Without residues: MW within rounding error of a whole tenth are that tenth."""
    whole = np.rint(mw)
    return np.where(np.abs(mw - whole) <= MW_NOISE, whole, mw)


def round_mw(nest: Nest, apart: Flags, area: Ints, mw: Floats, total: int) -> Ints:
    """Whole tenths that add up to `total`. Bids are negative, and equal remainders favour the earlier row.

    An area that stands apart takes part as one entry and then shares out what it got, so that its own total
    is also within a tenth.
    """
    whole = np.floor(mw).astype(np.int64)
    rows = np.flatnonzero(mw != whole)
    if not len(rows):
        return whole
    if len(rows) == 1:
        whole[rows] += total - whole.sum()
        return whole
    remainder, zone = (mw - whole)[rows], nest.zones(apart)
    precedence = np.where(mw[rows] < 0, 2 * len(mw) - rows, rows)
    sums = tidy(nest.inside(area[rows], remainder))
    pending = [(0, total - int(whole.sum()))]
    while pending:
        top, extra = pending.pop()
        own = np.flatnonzero(zone[area[rows]] == top)
        inner = 1 + np.flatnonzero((apart & (sums > 0) & (zone[nest.parent] == top))[1:])
        sure = np.floor(sums[inner]).astype(np.int64)
        claims = np.rint(np.concatenate((remainder[own], sums[inner] - sure)) * _REMAINDER_STEPS)
        order = np.lexsort((np.concatenate((precedence[own], 3 * len(mw) + inner)), -claims))
        won = np.zeros(len(claims), np.int64)
        won[order[: max(extra - int(sure.sum()), 0)]] = 1
        whole[rows[own]] += won[: len(own)]
        pending += zip(inner.tolist(), (sure + won[len(own) :]).tolist(), strict=True)
    return whole


def unrounded(ids: Sequence[str], mw: Floats) -> dict[str, float]:
    """The MW of the offers that rounding changes."""
    return {ids[row]: abs(float(mw[row])) / 10 for row in np.flatnonzero(mw != np.floor(mw)).tolist()}
