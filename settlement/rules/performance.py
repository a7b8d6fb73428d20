"""Capacity Performance: shortfalls, charges and bonuses, one interval after another."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from datetime import date
from typing import NamedTuple

import numpy as np

from market.rules.errors import BadInput
from market.rules.years import ANNUAL, season_of
from settlement.rules.obligations import Flags, Floats, Interval, Obligations, whole_cents

MAX_READINGS = 25_000_000
"""Resources times intervals."""
# Floats hold whole cents exactly well past this.
MAX_CENTS = 10**14


class Readings(NamedTuple):
    """MW by interval, then by asset. NaN where there is none."""

    mw: Floats
    excused: Floats
    scheduled: Floats

    @classmethod
    def none(cls, intervals: int, assets: int) -> "Readings":
        if intervals * assets > MAX_READINGS:
            raise BadInput(
                f"{intervals:,} intervals of {assets:,} resources pass the limit, {MAX_READINGS:,} readings"
            )
        return cls(*(np.full((intervals, assets), np.nan) for _ in range(3)))


class Carried(NamedTuple):
    """What a unit's assessment takes from outside it."""

    charged: dict[str, int] = {}
    """Cents by season in the year's earlier emergencies, which count towards the stop-loss."""
    odd_cent: int = 0
    """Whether largest remainder rounds its bonus up. Used only where the market's totals are given."""


class Step(NamedTuple):
    """One interval's working. The first six are by asset and the others by unit; money is cents."""

    inside: Flags
    committed: Floats
    expected: Floats
    actual: Floats
    excused: Floats
    performance: Floats
    net: Floats
    rate: Floats
    room: Floats
    charge: Floats
    bonus: Floats


@dataclass
class Assessed:
    """By unit. Money is whole cents."""

    shortfall_mwh: Floats
    bonus_mwh: Floats
    before_stop_loss: Floats
    charge: Floats
    bonus: Floats
    odd_cent: Floats
    _: KW_ONLY
    charge_by_day: dict[date, Floats] = field(default_factory=dict)
    unclaimed: dict[date, int] = field(default_factory=lambda: defaultdict(int))
    intervals: list[Interval] = field(default_factory=list)
    """With their balancing ratios and the market's totals."""
    steps: list[Step] = field(default_factory=list)


def _clean(megawatts: Floats) -> Floats:
    """Without this, a residue of 1e-14 MW could win an interval's whole bonus pool."""
    return np.round(megawatts, 9)


def _balancing_ratio(
    owed: Obligations, interval: Interval, committed: Floats, actual: Floats, creditable: Floats
) -> float:
    if interval.balancing_ratio is not None:
        return interval.balancing_ratio
    generation = owed.is_generation
    if not (total := committed[generation].sum()):
        return 1.0
    supply = actual[generation].sum() + np.maximum(creditable - committed, 0)[~generation].sum()
    if interval.lda == owed.terms.tree.root:
        supply += interval.net_imports_mw
    return float(np.clip(supply / total, 0, 1))


def _room(owed: Obligations, day: date, charged: Mapping[str, Floats]) -> Floats:
    """A season's charges use up its own stop-loss first, and then the annual one, which all seasons share."""
    limits, now = owed.stop_losses(day), season_of(day, owed.terms.seasons)
    shared = limits[ANNUAL] - sum(np.maximum(charged[s] - limits[s], 0) for s in charged if s != now)
    return np.maximum(np.maximum(shared, 0) + limits[now] - charged[now], 0)


def assess(
    owed: Obligations,
    readings: Readings,
    carried: Mapping[tuple[str, str], Carried],
    *,
    keep_steps: bool = False,
) -> Assessed:
    """The intervals are in order of time, and nothing that `owed` needs is missing."""
    brought = [carried.get(unit, Carried()) for unit in owed.units]
    charged = {s: np.array([c.charged.get(s, 0) for c in brought], np.float64) for s in owed.terms.seasons}
    result = Assessed(*(np.zeros(len(brought)) for _ in range(6)))
    dollars, shares, paid_out = np.zeros(len(brought)), np.zeros(len(brought)), 0
    for t, interval in enumerate(owed.intervals):
        inside, committed, hours = owed.inside(interval.lda), owed.committed(interval), interval.minutes / 60
        actual = np.fmax(readings.mw[t], 0) * inside
        excused = np.fmax(readings.excused[t], 0) * inside
        creditable = np.fmin(actual, readings.scheduled[t])
        ratio = _balancing_ratio(owed, interval, committed, actual, creditable)
        expected = committed * np.where(owed.is_generation, ratio, 1)
        short = np.maximum(_clean(expected - actual - excused), 0)
        performance = np.maximum(_clean(creditable - expected), 0) - short
        net = _clean(owed.by_unit(performance))
        shortfall, surplus, weights = np.maximum(-net, 0), np.maximum(net, 0), owed.by_unit(short)
        rate = owed.by_unit(short * owed.rates) / np.where(weights > 0, weights, 1)

        # The running total is what is rounded, so that 277 intervals do not add up 277 rounding errors.
        dollars += shortfall * hours * rate
        due = whole_cents(dollars) - result.before_stop_loss
        room = _room(owed, interval.day, charged)
        charge = np.minimum(due, room)
        charged[season_of(interval.day, owed.terms.seasons)] += charge
        result.before_stop_loss += due
        result.charge += charge
        result.charge_by_day[interval.day] = result.charge_by_day.get(interval.day, 0) + charge
        result.shortfall_mwh += shortfall * hours
        result.bonus_mwh += surplus * hours

        pool = int(charge.sum()) if interval.charges is None else interval.charges
        claims = float(_clean(surplus.sum())) if interval.bonus_mw is None else interval.bonus_mw
        bonus = pool * surplus / (claims or np.inf)
        shares += bonus
        if claims:
            paid_out += pool
        elif pool:
            result.unclaimed[interval.day] += pool
        totals = {"balancing_ratio": ratio, "charges": pool, "bonus_mw": claims}
        result.intervals.append(interval.model_copy(update=totals))
        if keep_steps:
            by_asset = (inside, committed, expected, actual, excused, performance)
            result.steps.append(Step(*by_asset, net, rate, room, charge, bonus))
    if max(result.before_stop_loss.sum(), shares.sum()) > MAX_CENTS:
        raise BadInput(
            f"the charges pass the limit of ${MAX_CENTS // 100:,}; check the units of MW and prices"
        )

    result.bonus = np.floor(shares)
    if any(interval.charges is not None for interval in owed.intervals):
        result.odd_cent += [c.odd_cent for c in brought]
    else:
        largest_first = np.argsort(np.round(result.bonus - shares, 5), kind="stable")
        result.odd_cent[largest_first[: paid_out - int(result.bonus.sum())]] = 1
    result.bonus += result.odd_cent
    return result
