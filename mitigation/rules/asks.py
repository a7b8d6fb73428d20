"""The priced parts of offers, by column, and what a cap does to them. MW are tenths and prices cents."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from market.rules.years import ANNUAL
from offers.rules.terms import Block, Segment

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]

NO_CAP = 2**62
# A published price may lie this far below the offer that set it.
_HALF_CENT = 0.5


@dataclass(frozen=True, eq=False)
class Blocks:
    seasons: tuple[str, ...]
    season: Ints
    """An index into `seasons`, or -1 for an annual block."""
    ucap: Ints
    price: Ints
    by_season: bool = False

    @classmethod
    def of(cls, blocks: Sequence[Block], seasons: Sequence[str]) -> Self:
        index = {ANNUAL: -1, **{season: i for i, season in enumerate(seasons)}}
        table = np.array([(index.get(b.season, -1), b.ucap, b.price) for b in blocks], np.int64).reshape(
            -1, 3
        )
        return cls(tuple(seasons), table[:, 0], table[:, 1], table[:, 2])

    def parts(self) -> dict[str, Ints]:
        return {"price": self.price}

    def capped(self, caps: Ints) -> Self:
        return replace(self, price=np.minimum(self.price, caps))

    def sells_in(self, s: int) -> Flags:
        """`s` indexes the seasons that have prices of their own."""
        return self.season == s if self.by_season else np.ones(len(self.price), bool)

    def willing(self, prices: Floats, s: int) -> Flags:
        """Which would sell in a season at these prices, given by row and priced season."""
        return self.sells_in(s) & (self.price <= prices[:, s])

    def counted(self, rows: Flags, s: int) -> Floats:
        """The MW that these rows add up to. Summer and winter MW share what they can match."""
        mw = (self.ucap * rows).astype(float)
        if not self.by_season:
            sides = [self.season == side for side in (0, 1)]
            totals = [mw[side].sum() for side in sides]
            for side, total in zip(sides, totals, strict=True):
                mw[side] *= min(totals) / (2 * total or 1)
        return mw


@dataclass(frozen=True, eq=False)
class Segments:
    """Prices are per MW of ICAP. Seasonal columns are rows by seasons."""

    season_days: Mapping[str, float]
    icap: Ints
    ucap: Ints
    price: Ints
    annual_price: Ints
    annual_minimum: Ints
    noncontributing: Ints

    @classmethod
    def of(cls, segments: Sequence[Segment], season_days: Mapping[str, float]) -> Self:
        def column(name: str) -> Ints:
            return np.array([getattr(segment, name) for segment in segments], np.int64)

        def table(name: str) -> Ints:
            rows = [[getattr(segment, name).get(s, 0) for s in season_days] for segment in segments]
            return np.array(rows, np.int64).reshape(-1, len(season_days))

        annual = column("annual_price"), column("annual_minimum")
        return cls(
            season_days, column("icap"), table("ucap"), table("prices"), *annual, table("noncontributing")
        )

    @property
    def _days(self) -> Floats:
        return np.array(list(self.season_days.values()), float)

    def parts(self) -> dict[str, Ints]:
        seasons = list(enumerate(self.season_days))
        return {
            **{f"{season} price": self.price[:, s] for s, season in seasons},
            "annual price": self.annual_price,
            "annual minimum": self.annual_minimum,
            **{f"{season} non-contributing part": self.noncontributing[:, s] for s, season in seasons},
        }

    def capped(self, caps: Ints) -> Self:
        """Cleared in full, an offer may ask no more in a year than its UCAP would earn at the cap."""
        days, year = self._days, self._days.sum()
        allowed = caps * (self.ucap @ days)
        asked = self.icap * ((self.price * (self.ucap > 0)) @ days + self.annual_price * year)
        over = np.flatnonzero(asked > allowed)

        def scaled(part: Ints) -> Ints:
            lowered = part.copy()
            lowered[over] = (part[over].T * allowed[over] // asked[over]).T
            return lowered

        noncontributing = scaled(self.noncontributing)
        left = (allowed - self.icap * ((noncontributing * (self.ucap > 0)) @ days)) // (self.icap * year)
        return replace(
            self,
            price=scaled(self.price),
            annual_price=scaled(self.annual_price),
            annual_minimum=np.minimum(self.annual_minimum, np.maximum(left, 0)).astype(np.int64),
            noncontributing=noncontributing,
        )

    def sells_in(self, s: int) -> Flags:
        """An offer's parts are capped together, so a failure in any season reaches all of it."""
        return np.ones(len(self.icap), bool)

    def willing(self, prices: Floats, s: int) -> Flags:
        icap, days = self.icap[:, None], self._days
        revenue = (prices + _HALF_CENT) * self.ucap
        sells = (revenue >= self.price * icap) & (self.ucap > 0)
        icap_days = self.icap * days.sum()
        covers = ((revenue - self.price * icap) * sells) @ days >= self.annual_price * icap_days
        enough = ((revenue - self.noncontributing * icap) * sells) @ days >= self.annual_minimum * icap_days
        return sells[:, s] & covers & enough

    def counted(self, rows: Flags, s: int) -> Floats:
        return (self.ucap[:, s] * rows).astype(float)


Asks = Blocks | Segments


def changed(before: Asks, after: Asks) -> Flags:
    pairs = zip(before.parts().values(), after.parts().values(), strict=True)
    return np.logical_or.reduce([old != new for old, new in pairs])
