"""Lemke's complementary pivoting on a box, from any starting point.

It finds a move x, with down <= x <= up, at which each force f = force + slopes @ x is zero, or presses its
variable against a bound. Every variable is first held at the start by a friction that is then eased to
zero. At great friction the start is the only solution and the box is bounded, so the path of solutions
can neither return nor escape: it ends at an answer, whatever the matrix.
"""

import numpy as np

from auctions.clearing.result import ClearingFailed
from auctions.clearing.solver.market import Floats

PIVOTS_PER_VARIABLE = 60
_CANCELLED = 1e-11


def settle(
    slopes: Floats, force: Floats, down: Floats, up: Floats, friction: Floats, nudge: Floats
) -> Floats:
    """`nudge` is a tiny addition to the force that decides ties; it leaves no trace in the answer."""
    rises, falls = np.flatnonzero(up > 0), np.flatnonzero(down < 0)
    variable = np.concatenate((rises, falls))
    sign = np.concatenate((np.ones(len(rises)), -np.ones(len(falls))))
    table = np.empty((len(variable) + 1, len(variable)))
    for column, (source, direction) in enumerate(zip(variable.tolist(), sign.tolist(), strict=True)):
        np.multiply(slopes[variable, source], sign * direction, out=table[column])
    table[-1] = friction[variable] * (1 + scatter(len(variable)))
    exact = sign * force[variable]
    # A little play between a variable's two directions keeps them from ever tying.
    nudged = exact + sign * nudge[variable] + 1e-3 * np.abs(nudge[variable]) * (1 + scatter(len(variable)))
    moves = _Path(table, nudged, exact, np.concatenate((up[rises], -down[falls]))).follow()
    return np.bincount(variable, sign * moves, len(force)).astype(float)


def scatter(count: int) -> Floats:
    """Fixed numbers between 0 and 1 with no simple relation among them."""
    return np.sqrt(np.arange(count) * np.pi + 2) * 1e3 % 1


class _Path:
    """Moves are numbered from 0, their forces from n, and the friction is 2n. Row i of `table` is the
    effect of the i-th idle unknown on the basic ones."""

    def __init__(self, table: Floats, nudged: Floats, exact: Floats, room: Floats) -> None:
        self.n = n = len(room)
        self.table, self.nudged, self.exact, self.room = table, nudged, exact, room
        self.basic = list(range(n, 2 * n))
        self.idle = {unknown: unknown for unknown in range(n)} | {2 * n: n}
        self.full = np.zeros(n, bool)
        self.low, self.high = np.zeros(n), np.full(n, np.inf)

    def follow(self) -> Floats:
        n = self.n
        if not n or self.nudged.min() >= 0:
            return np.zeros(n)
        leaving = self._exchange(2 * n, int(np.argmin(self.nudged / self.table[n])), at_high=False)
        for _ in range(PIVOTS_PER_VARIABLE * (n + 10)):
            if leaving == 2 * n:
                moves = np.concatenate((self.room * self.full, np.zeros(n + 1)))
                moves[self.basic] = self.exact
                return moves[:n]
            leaving = self._advance((leaving + n) % (2 * n))
        raise ClearingFailed("pivoting did not reach an equilibrium within its limit")

    def _advance(self, entering: int) -> int:
        """Move one unknown until something reaches a bound, and return which."""
        direction = -1 if self.full[entering % self.n] else 1
        effect = self.table[self.idle[entering]]
        rows = effect.nonzero()[0]
        rate = effect[rows] * direction
        steps = (np.where(rate > 0, self.high[rows], self.low[rows]) - self.nudged[rows]) / rate
        first = int(steps.argmin()) if len(rows) else -1
        step = steps[first] if len(rows) else np.inf
        if entering < self.n and self.room[entering] <= step:
            self.nudged[rows] += rate * self.room[entering]
            self.exact[rows] += rate * self.room[entering]
            self.full[entering] ^= True
            return entering
        if step == np.inf:
            raise ClearingFailed("pivoting lost its path to rounding error")
        return self._exchange(entering, int(rows[first]), at_high=bool(rate[first] > 0))

    def _exchange(self, entering: int, row: int, *, at_high: bool) -> int:
        n, table, leaving = self.n, self.table, self.basic[row]
        column = self.idle[leaving] = self.idle.pop(entering)
        pivot = table[column, row]
        effect = table[column] / pivot
        is_full = entering < 2 * n and self.full[entering % n]
        for values in (self.nudged, self.exact):
            gap = (self.high[row] if at_high else self.low[row]) - values[row]
            values += effect * gap
            values[row] = gap / pivot + (self.room[entering] if entering < n and is_full else 0)
        touched = table[:, row].nonzero()[0]
        before = table[touched]
        after = before - before[:, row, None] * effect
        after[np.abs(after) <= _CANCELLED * np.abs(before)] = 0
        after[:, row] = -before[:, row] / pivot
        table[touched] = after
        table[column] = effect
        table[column, row] = 1 / pivot
        self.basic[row] = entering
        if entering < n:
            self.low[row], self.high[row] = 0, self.room[entering]
        else:
            self.low[row], self.high[row] = (-np.inf, 0) if is_full else (0, np.inf)
        if leaving < n:
            self.full[leaving] = at_high
        return leaving
