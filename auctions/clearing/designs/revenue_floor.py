"""`revenue-floor`: seasons clear on their own prices, then offers short of their annual minimum are removed."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from auctions.clearing.case import Case, Curves
from auctions.clearing.designs.rounding import half_up
from auctions.clearing.designs.seasonal import Outcome, book_of, rounded, seasonal_market, seasonal_result
from auctions.clearing.designs.tables import labels
from auctions.clearing.result import Result
from auctions.clearing.solver.market import Flags, Floats
from auctions.clearing.solver.merit import SeparateSeasons
from auctions.clearing.solver.surplus import Surplus

MAX_SWAP_TRIALS = 5000
MIN_SWAP_TRIALS = 50
# Trials times the work in each, counted in offers.
_WORK = 4_000_000
_OFFERS_PER_CURVE = 100
# Rounding a price to the cent can take this many cents from each MW-day, which is no shortfall.
_HALF_CENT = 0.5
_MILLS_NOISE = 1e-2


@dataclass(frozen=True, eq=False)
class _Round:
    removed: tuple[int, ...]
    gone: Flags
    outcome: Outcome
    shortfalls: Floats
    """Mills a year, by offer."""


def clear_with_floors(case: Case, curves: Curves) -> Result:
    return _Rounds(case, curves).run()


class _Rounds:
    def __init__(self, case: Case, curves: Curves) -> None:
        self.case, self.book, self.market = case, book_of(case), seasonal_market(case, curves)
        self.seasons = SeparateSeasons(self.market)
        self.days = np.array(list(case.season_days.values()), float)
        marked = self.book.annual_minimum > 0
        self.floored = np.flatnonzero(marked)
        self.floors = self.book.take(self.floored)
        self.now = self._clear(())
        self.surplus = Surplus(self.market, self.now.outcome.solution.values)
        self.log: list[dict[str, Any]] = []
        work = len(self.book) + _OFFERS_PER_CURVE * len(self.market.demands)
        self.trials_left = min(MAX_SWAP_TRIALS, max(MIN_SWAP_TRIALS, _WORK // work))

    def run(self) -> Result:
        ids, limit = self.book.offer, self.case.max_removals
        self._record(self.now, action="clear")
        while self.now.shortfalls.any() and (limit is None or len(self.now.removed) < limit):
            shortfalls = self.now.shortfalls
            worst = int(np.argmax(shortfalls[::-1] >= shortfalls.max() - _MILLS_NOISE))
            worst = len(ids) - 1 - worst  # Of equal shortfalls, the lower id stays.
            after = self._clear((*self.now.removed, worst))
            self._record(after, action="remove", out=ids[worst], shortfall=_dollars(shortfalls[worst]))
        while self._swap():
            pass
        now = self.now
        committed_days = np.maximum(self.days @ (now.outcome.cleared > 0), self.days.min())
        result = seasonal_result(
            self.case, self.market, now.outcome, now.gone, half_up(now.shortfalls / committed_days)
        )
        result.summary.update(
            removed=[ids[offer] for offer in now.removed],
            unwanted=labels(ids, np.flatnonzero(now.shortfalls)),
            rounds=self.log,
            swaps_complete=self.trials_left >= 0,
        )
        return result

    def _clear(self, removed: tuple[int, ...]) -> _Round:
        gone = np.zeros(len(self.book), bool)
        gone[np.array(removed, np.int64)] = True
        outcome = rounded(self.market, self.seasons.clear(gone))
        floors, cleared = self.floors, outcome.cleared[:, self.floored].T
        icap = cleared / np.maximum(floors.ucap, 1) * floors.icap[:, None]
        revenue = (cleared * outcome.prices[floors.area] - icap * floors.noncontributing) @ self.days
        short = floors.annual_minimum * icap.max(axis=1) * self.days.sum() - revenue
        shortfalls = np.zeros(len(self.book))
        shortfalls[self.floored] = short * (short > _HALF_CENT * (cleared @ self.days) + _MILLS_NOISE)
        return _Round(removed, gone, outcome, shortfalls)

    def _record(self, after: _Round, **change: Any) -> None:
        self.now = after
        self.log.append(
            {
                **change,
                "prices": dict(zip(self.case.seasons, (after.outcome.prices[0] / 100).tolist(), strict=True)),
                "unwanted": int(np.count_nonzero(after.shortfalls)),
                "total_shortfall": _dollars(after.shortfalls.sum()),
                "surplus": _dollars(self.surplus.of(after.outcome.solution) * self.days.sum()),
            }
        )

    def _swap(self) -> bool:
        """Make the first change that raises surplus without raising the total shortfall, if there is one."""
        now, ids = self.now, self.book.offer
        surplus = self.surplus.of(now.outcome.solution)
        to_beat = surplus + _MILLS_NOISE + 1e-12 * abs(surplus)
        for back, out in self._changes(to_beat):
            self.trials_left -= 1
            if self.trials_left < 0:
                break
            after = self._clear((*(offer for offer in now.removed if offer != back), *out))
            no_worse = after.shortfalls.sum() <= now.shortfalls.sum() * (1 + 1e-12) + _MILLS_NOISE
            if no_worse and self.surplus.of(after.outcome.solution) > to_beat:
                exchange = {"action": "swap", "out": ids[out[0]]} if out else {"action": "restore"}
                self._record(after, **exchange, back=ids[back])
                return True
        return False

    def _changes(self, to_beat: float) -> Iterator[tuple[int, tuple[int, ...]]]:
        """Each removed offer alone, then in exchange for each cleared one, the least profitable first.

        Changes that a bound on surplus rules out are left out.
        """
        now = self.now
        buyers, profits = min(
            self.surplus.bounds(now.outcome.solution), key=lambda bound: bound[0] + bound[1][~now.gone].sum()
        )
        headroom = buyers + profits[~now.gone].sum() - to_beat
        cleared = np.flatnonzero(now.outcome.cleared.any(axis=0))[::-1]
        cleared = cleared[np.argsort(profits[cleared], kind="stable")]
        for back in now.removed:
            if profits[back] + headroom > 0:
                yield back, ()
        for back in now.removed:
            for out in cleared[profits[cleared] < profits[back] + headroom].tolist():
                yield back, (out,)


def _dollars(mills: float) -> float:
    return round(float(mills) / 1000, 2)
