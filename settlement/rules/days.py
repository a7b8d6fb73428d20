"""What each day should have posted to each account. Load pays what everyone else is due."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from market.rules.units import dollars
from market.rules.years import season_of
from offers.rules.positions import Period
from settlement.rules.auctioned import Auctioned
from settlement.rules.lines import LOAD_ACCOUNT, PAYMENT, SHARE, Kind, Line, Sheet, zone_account
from settlement.rules.load import LoadPrices, ZonePrice, price_load
from settlement.rules.money import cents_of, figure, odd_cents, plain, split
from settlement.rules.sellers import Due

WATTS = 1_000_000

# Who gets back what a kind of line takes. Everything else is part of the capacity price.
_RETURNED_AS: dict[str, Kind] = {
    Kind.DEFICIENCY: Kind.DEFICIENCY_REVENUE,
    Kind.DEFICIENCY_WAIVED: Kind.DEFICIENCY_REVENUE,
    Kind.UNCLAIMED: Kind.UNCLAIMED,
}


class PeakLoad(NamedTuple):
    """An LSE's obligation peak load in a zone. On its days it replaces any given earlier."""

    lse: str
    zone: str
    start: date
    end: date
    watts: int


class Served(NamedTuple):
    lse: str
    watts: int
    position: int


class Days:
    """Days that are alike share their sheets, so a year costs little more than its changes."""

    def __init__(
        self,
        auctioned: Auctioned,
        dues: Iterable[Due],
        uplift: Mapping[str, int],
        peak_loads: Iterable[tuple[int, PeakLoad]],
    ) -> None:
        """`uplift` is cents a day by season. Peak loads come in order, each with its event's position."""
        self.auctioned, self.calendar, self.uplift = auctioned, auctioned.calendar, uplift
        self.prices = {season: price_load(auctioned.case(season)) for season in self.calendar.seasons}
        periods: dict[Period, int] = {}
        self._lines: dict[str, dict[int, list[Line]]] = defaultdict(lambda: defaultdict(list))
        self._pools: dict[int, Counter[Kind]] = defaultdict(Counter)
        for account, period, line in (*dues, *self._credits()):
            if line.cents:
                number = periods.setdefault(period, len(periods))
                self._lines[account][number].append(line)
                self._pools[number][_RETURNED_AS.get(line.kind, Kind.RELIABILITY_CHARGE)] -= line.cents
        shape = (len(periods), self.calendar.year.days)
        self._current = np.array([self.calendar.days(period) for period in periods], bool).reshape(shape)
        self._loads: dict[tuple[str, str], np.ndarray] = {}
        for position, load in peak_loads:
            if (load.zone, load.lse) not in self._loads:
                self._loads[load.zone, load.lse] = np.zeros((shape[1], 2), np.int64)
            days = slice(self.calendar.index(load.start), self.calendar.index(load.end))
            self._loads[load.zone, load.lse][days] = load.watts, position
        self._loads = dict(sorted(self._loads.items()))
        self._last: tuple[object, dict[str, Sheet]] = None, {}
        self._sheets: dict[str, tuple[object, Sheet]] = {}

    def _credits(self) -> Iterator[Due]:
        for season, prices in self.prices.items():
            for kind, credits, pot in (
                (Kind.TRANSFER_RIGHT, prices.rights, "rights"),
                (Kind.PRD, prices.prd, "prd"),
            ):
                for credit in credits:
                    inputs = (plain(credit.mw), plain(credit.price), "")
                    line = PAYMENT.line((kind, credit.place, credit.source), inputs, self.auctioned.events)
                    yield Due(credit.holder or f"{pot}:{credit.place}", self.calendar.period(season), line)

    def sheets(self, day: date) -> dict[str, Sheet]:
        """By account. The same object as the day before's, if nothing changed."""
        index, season = self.calendar.index(day), season_of(day, self.calendar.seasons)
        current = frozenset(np.flatnonzero(self._current[:, index]).tolist())
        served: dict[str, list[Served]] = defaultdict(list)
        for (zone, lse), daily in self._loads.items():
            if daily[index, 0]:
                served[zone].append(Served(lse, *daily[index].tolist()))
        state = season, current, dict(served)
        if state != self._last[0]:
            charges: dict[str, list[Line]] = defaultdict(list)
            for account, line in self._load_lines(season, current, served):
                if line.cents:
                    charges[account].append(line)
            accounts = sorted(self._lines.keys() | charges.keys())
            found = {account: self._sheet(account, current, charges[account]) for account in accounts}
            self._last = state, {account: sheet for account, sheet in found.items() if sheet.lines}
        return self._last[1]

    def _sheet(self, account: str, current: frozenset[int], charges: list[Line]) -> Sheet:
        by_period = self._lines.get(account, {})
        own = [number for number in by_period if number in current]
        if account not in self._sheets or self._sheets[account][0] != (own, charges):
            lines = [*charges, *(line for number in own for line in by_period[number])]
            self._sheets[account] = (own, charges), Sheet.of(str(self.calendar.year), account, lines)
        return self._sheets[account][1]

    def _load_lines(
        self, season: str, current: frozenset[int], served: Mapping[str, Sequence[Served]]
    ) -> Iterator[tuple[str, Line]]:
        pools: Counter[Kind] = Counter(
            {Kind.UPLIFT: -self.uplift[season], Kind.RELIABILITY_CHARGE: self.uplift[season]}
        )
        for number in current:
            pools.update(self._pools[number])
        prices, events = self.prices[season], self.auctioned.events
        if not prices.zones:
            for kind, cents in pools.items():
                inputs = (str(dollars(cents)), "1", "1", "0", "", "")
                yield LOAD_ACCOUNT, SHARE.line((kind, self.auctioned.tree.root, ""), inputs, events)
            return
        for kind, amounts, rates in zonal_amounts(prices, pools):
            for zone, cents, rate in zip(prices.zones, amounts, rates, strict=True):
                if cents:
                    whole = [Served(zone_account(zone.zone), max(1, int(zone.obligation_mw * WATTS)), 0)]
                    yield from _shares(kind, zone, cents, rate, served.get(zone.zone) or whole, events)


def zonal_amounts(
    prices: LoadPrices, pools: Mapping[Kind, int]
) -> Iterator[tuple[Kind, list[int], list[Decimal]]]:
    """Each kind of load's lines, with the cents and the rate of each zone."""
    weights = [zone.obligation_mw for zone in prices.zones]
    ctr_rates = [zone.ctr_credit_rate for zone in prices.zones]
    ctrs = [cents_of(mw * rate) for mw, rate in zip(weights, ctr_rates, strict=True)]
    yield Kind.CTR, ctrs, ctr_rates
    for kind, total in pools.items():
        if kind == Kind.RELIABILITY_CHARGE:
            total, rates = total - sum(ctrs), [-zone.final_capacity_price for zone in prices.zones]
        elif kind == Kind.UPLIFT:
            rates = [-zone.uplift_rate for zone in prices.zones]
        else:
            rates = [figure(dollars(total) / sum(weights))] * len(weights)
        estimates = [mw * rate * 100 for mw, rate in zip(weights, rates, strict=True)]
        # A zone that has no part in an amount takes none of its rounding either.
        bearers = [mw * bool(rate) for mw, rate in zip(weights, rates, strict=True)]
        yield kind, split(total, estimates, bearers if any(bearers) else weights), rates


def _shares(
    kind: Kind, zone: ZonePrice, cents: int, rate: Decimal, served: Sequence[Served], events: tuple[int, ...]
) -> Iterator[tuple[str, Line]]:
    """Sharing by peak load is the same as scaling the peak loads until they add up to the zone's."""
    total = sum(load.watts for load in served)
    pool, total_mw, per_mw = str(dollars(cents)), plain(Fraction(total, WATTS)), plain(rate)
    for load, odd in zip(served, odd_cents(cents, [load.watts for load in served]), strict=True):
        own_mw, obligation = (
            plain(Fraction(load.watts, WATTS)),
            plain(zone.obligation_mw * load.watts / total),
        )
        inputs = (pool, own_mw, total_mw, str(odd), obligation, per_mw)
        sources = (*events, load.position) if load.position else events
        yield load.lse, SHARE.line((kind, zone.zone, ""), inputs, sources)
