"""A synthetic fleet of fictional sellers whose offers add up to PJM's published cleared MW."""

import random
from collections.abc import Iterator
from dataclasses import dataclass, field
from decimal import Decimal
from itertools import product
from typing import NamedTuple

from config.demo.pjm_2025_26 import PARAMETERS, PUBLISHED
from market.rules.technologies import Technology
from market.rules.units import apportion, to_tenths
from market.rules.years import ANNUAL, SUMMER, WINTER
from offers.rules.resources import Rating, ResourceFacts
from offers.rules.terms import Block, Terms

BALANCING_RATIO = Decimal("0.8")
SEED = 2025


class _Kind(NamedTuple):
    tag: str
    share: int
    """Of cleared UCAP, per thousand."""
    typical_mw: int
    rating: float
    """UCAP per MW of ICAP."""
    dearest: int
    """$/MW-day. All are well under PJM's lowest price, so that none sets one."""


_KINDS = {
    Technology.COMBINED_CYCLE: _Kind("CC", 305, 180, 0.78, 110),
    Technology.NUCLEAR_MULTI: _Kind("NUC", 205, 1000, 0.95, 0),
    Technology.COAL: _Kind("COAL", 185, 240, 0.83, 200),
    Technology.COMBUSTION_TURBINE: _Kind("CT", 130, 55, 0.63, 150),
    Technology.STEAM: _Kind("ST", 50, 90, 0.74, 190),
    Technology.DEMAND_RESPONSE: _Kind("DR", 45, 18, 0.77, 230),
    Technology.HYDRO: _Kind("HYD", 12, 12, 0.37, 20),
    Technology.STORAGE: _Kind("BAT", 20, 30, 0.55, 120),
    Technology.ONSHORE_WIND: _Kind("WIND", 18, 25, 0.38, 10),
    Technology.SOLAR: _Kind("PV", 11, 5, 0.14, 10),
    Technology.ENERGY_EFFICIENCY: _Kind("EE", 10, 15, 1.0, 60),
    Technology.DIESEL: _Kind("DSL", 9, 8, 0.92, 170),
}
_NAMES = ("Alderwick", "Brindlemoor", "Corvane", "Dunmarrow", "Elmscar", "Fennick", "Gorsewell", "Halloway")
_TRADES = ("Power", "Generation", "Energy", "Capacity", "Resources")
SELLERS = {
    f"{name[:3]}-{trade[:3]}".upper(): f"{name} {trade} (fictional)"
    for trade, name in product(_TRADES, _NAMES)
}
AFFILIATES = dict.fromkeys(("ALD-POW", "ALD-GEN", "ALD-ENE"), "ALDERWICK")
SHOWCASE = "FEN-ENE"
"""The seller whose trader and viewer get a login."""

# Wind and solar members, with their UCAP in tenths. The first is the aggregation proposal's example.
_AGGREGATES = (
    (SHOWCASE, ("COMED", 130), ("JCPL", 380), 420),
    ("COR-POW", ("PECO", 200), ("PS", 100), 250),
    ("DUN-GEN", ("AE", 150), ("BGE", 90), 200),
)


@dataclass(frozen=True)
class Unit:
    facts: ResourceFacts
    rating: Rating
    terms: Terms | None
    """None for an aggregate's member."""
    spare: int = 0
    """UCAP that it keeps out of the base auction."""


@dataclass(frozen=True)
class Aggregate:
    code: str
    seller: str
    members: dict[str, int]
    offered: int


@dataclass
class Fleet:
    units: list[Unit] = field(default_factory=list)
    aggregates: list[Aggregate] = field(default_factory=list)
    chance: random.Random = field(default_factory=lambda: random.Random(SEED))

    @classmethod
    def generate(cls) -> "Fleet":
        fleet, tree = cls(), PARAMETERS.tree
        annual = {lda: _own_mw(lda, ANNUAL) for lda in tree.names}
        for seller, wind, solar, offered in _AGGREGATES:
            annual[tree.smallest_common(tree.locate(place) for place, _ in (wind, solar))] -= offered
            fleet._add_aggregate(seller, {Technology.ONSHORE_WIND: wind, Technology.SOLAR: solar}, offered)
        for lda in tree.names:
            # Small areas have no nuclear plant.
            kinds = {name: kind for name, kind in _KINDS.items() if kind.typical_mw * 30 < annual[lda]}
            shares = apportion(annual[lda], [kind.share for kind in kinds.values()])
            for technology, tenths in zip(kinds, shares, strict=True):
                fleet._add_units(lda, technology, ANNUAL, tenths)
            fleet._add_units(lda, Technology.DEMAND_RESPONSE, SUMMER, _own_mw(lda, SUMMER))
            fleet._add_units(lda, Technology.ONSHORE_WIND, WINTER, _own_mw(lda, WINTER))
        return fleet

    def _facts(self, technology: Technology, seller: str, location: str, **marks: bool) -> ResourceFacts:
        number = len(self.units) + 1
        return ResourceFacts(
            code=f"{_KINDS[technology].tag}-{number:04}",
            name=f"Synthetic {technology.replace('-', ' ')} {number}",
            seller=seller,
            technology=technology,
            location=location,
            **marks,
        )

    def _add_aggregate(self, seller: str, members: dict[Technology, tuple[str, int]], offered: int) -> None:
        sizes = {}
        for technology, (place, tenths) in members.items():
            facts = self._facts(technology, seller, place)
            self.units.append(Unit(facts, _rating(facts, ANNUAL, tenths), None))
            sizes[facts.code] = tenths
        self.aggregates.append(Aggregate(f"AGG-{len(self.aggregates) + 1}", seller, sizes, offered))

    def _add_units(self, lda: str, technology: Technology, season: str, total: int) -> None:
        chance = self.chance
        zones = [zone.zone for zone in PARAMETERS.zones if PARAMETERS.tree.locate(zone.zone) == lda] or [lda]
        count = max(1, round(total / 10 / _KINDS[technology].typical_mw))
        weights = [round(1000 * chance.lognormvariate(0, 0.5)) for _ in range(count)]
        for tenths in filter(None, apportion(total, weights)):
            # A few large sellers and a long tail, as in the real market.
            seller = chance.choices(list(SELLERS), [1 / rank for rank in range(2, len(SELLERS) + 2)])[0]
            planned = technology.is_generation and tenths < 3000 and chance.random() < 0.05
            facts = self._facts(
                technology, seller, chance.choice(zones), planned=planned, summer_only=season == SUMMER
            )
            # Existing generation must offer all that it has.
            spare = tenths // 4 if season == ANNUAL and (planned or not technology.is_generation) else 0
            terms = Terms(blocks=tuple(self._blocks(facts, lda, season, tenths)))
            self.units.append(Unit(facts, _rating(facts, season, tenths + spare), terms, spare))

    def _blocks(self, facts: ResourceFacts, lda: str, season: str, tenths: int) -> Iterator[Block]:
        chance, dearest = self.chance, _KINDS[facts.technology].dearest * 100
        if not dearest:
            yield Block(ucap=tenths, price=0, self_scheduled=True)
            return
        capped = facts.technology.is_generation and not facts.planned
        if capped:
            dearest = min(dearest, int((PARAMETERS.area(lda).net_cone_icap or 0) * BALANCING_RATIO * 100))
        sizes = apportion(tenths, [6, 2, 1, 1][: chance.randint(1, 4) if tenths > 100 else 1])
        prices = sorted(chance.randint(0, dearest) for _ in sizes)
        # Some try to withhold by price. Mitigation brings them back to their cap, where they clear.
        if capped and len(sizes) > 1 and chance.random() < 0.06:
            prices[-1] = chance.randint(50_000, 70_000)
        for size, price in zip(sizes, prices, strict=True):
            yield Block(season=season, ucap=size, price=price)


def _own_mw(lda: str, season: str) -> int:
    """Cleared in the area but in none of the areas inside it."""
    own, *inner = (getattr(PUBLISHED[name], f"{season}_mw") for name in (lda, *PARAMETERS.tree.children(lda)))
    return to_tenths(own - sum(inner))


def _rating(facts: ResourceFacts, season: str, tenths: int) -> Rating:
    icap = max(tenths, round(tenths / _KINDS[facts.technology].rating))
    cir = tenths if facts.technology.is_generation else None
    return Rating(resource=facts.code, icap=icap, ucap={season: tenths}, cir=cir)
