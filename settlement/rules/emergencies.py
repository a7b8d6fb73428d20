"""An assessment as ledger lines, and the part of it that each participant may see."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from market.rules.units import dollars
from settlement.rules.lines import BONUS, CHARGE, PAYMENT, UNCLAIMED_ACCOUNT, Kind, Line
from settlement.rules.money import plain
from settlement.rules.obligations import Asset, Obligations
from settlement.rules.performance import Assessed, Carried


class Holdings(NamedTuple):
    """A participant's inputs, which repeat its assessment given the readings and the market's totals."""

    assets: tuple[Asset, ...]
    carried: dict[str, Carried]
    """By resource or aggregate."""


class DayCharge(NamedTuple):
    account: str
    unit: str
    day: date
    cents: int


def unit_lines(
    owed: Obligations, result: Assessed, emergency: str, assessment: str = "", events: tuple[int, ...] = ()
) -> Iterator[tuple[str, Line]]:
    """Each (participant, line)."""
    for i, (participant, unit) in enumerate(owed.units):
        if charge := int(result.charge[i]):
            short, in_full = (
                plain(Decimal(result.shortfall_mwh[i])),
                str(dollars(int(result.before_stop_loss[i]))),
            )
            inputs = (assessment, short, in_full)
            yield participant, Line(Kind.NON_PERFORMANCE, unit, emergency, CHARGE, inputs, -charge, events)
        if bonus := int(result.bonus[i]):
            earned = (assessment, plain(Decimal(result.bonus_mwh[i])))
            yield participant, Line(Kind.BONUS, unit, emergency, BONUS, earned, bonus, events)


def unclaimed_line(emergency: str, cents: int, events: tuple[int, ...]) -> Line:
    return PAYMENT.line((Kind.UNCLAIMED, "", emergency), ("0", "0", str(dollars(cents))), events)


def day_charges(owed: Obligations, result: Assessed) -> Iterator[DayCharge]:
    for day, charges in result.charge_by_day.items():
        for i in charges.nonzero()[0].tolist():
            yield DayCharge(*owed.units[i], day, int(charges[i]))
    for day, cents in result.unclaimed.items():
        yield DayCharge(UNCLAIMED_ACCOUNT, "", day, cents)


def holdings(
    owed: Obligations, result: Assessed, carried: Mapping[tuple[str, str], Carried]
) -> dict[str, Holdings]:
    assets: dict[str, list[Asset]] = defaultdict(list)
    for asset in owed.assets:
        assets[asset.participant].append(asset)
    found = {participant: Holdings(tuple(held), {}) for participant, held in assets.items()}
    for unit, odd_cent in zip(owed.units, result.odd_cent.tolist(), strict=True):
        if odd_cent or unit in carried:
            found[unit[0]].carried[unit[1]] = Carried(carried.get(unit, Carried()).charged, int(odd_cent))
    return found


def by_unit(participant: str, carried: Mapping[str, Carried]) -> dict[tuple[str, str], Carried]:
    return {(participant, unit): brought for unit, brought in carried.items()}


def in_order(assets: Sequence[Asset]) -> list[Asset]:
    return sorted(assets, key=lambda asset: (asset.participant, asset.resource))
