"""Among the quantities that fit the prices, the largest, shared pro rata as far as the areas' needs allow."""

import math
from dataclasses import dataclass

import numpy as np

from auctions.clearing.result import ClearingFailed
from auctions.clearing.solver.demand import MW_NOISE, PRICE_NOISE
from auctions.clearing.solver.glop import Program
from auctions.clearing.solver.market import Flags, Floats, Market, Solution
from auctions.clearing.solver.window import Window, near_margin


@dataclass(frozen=True)
class Claim:
    """Variables that count as one offer of `size` MW, of which `held` MW clear before any change."""

    variables: list[int]
    held: float
    size: float


def share_ties(market: Market, solution: Solution, noise: float = PRICE_NOISE) -> Solution:
    """The variables are changes in MW: first the tied offers', then each curve's."""
    margins = market.margins(solution.values)
    window = Window(market, margins, *near_margin(market, margins, noise))
    amounts = window.read(solution.share)
    totals = market.totals(window.write(amounts))
    matrix, floors, exact, bounds = _limits(market, solution, window, amounts, totals)
    loose = _loose(matrix[exact], np.array([high > low for low, high in bounds]))
    if not loose[: len(window)].any() and not floors[exact].any():
        return Solution(solution.values, window.write(amounts))

    program = Program()
    for low, high in bounds:
        program.variable(low, high)
    for row, floor, is_exact in zip(matrix, floors.tolist(), exact.tolist(), strict=True):
        used = np.flatnonzero(row)
        program.row(
            zip(used.tolist(), row[used].tolist(), strict=True), floor, floor if is_exact else math.inf
        )
    program.solve()
    changes = program.values(range(len(window)))
    for costs in _quantity_aims(market, solution, window):
        if any(loose[variable] for variable, _ in costs):
            program.aim(costs)
            program.solve()
            changes = program.values(range(len(window)))
            program.hold_optimum()
    for claims in _claims(market, solution, window, amounts, totals):
        claims = [claim for claim in claims if loose[claim.variables].any()]
        while claims:
            changes, claims = _level(program, claims, len(window))
    return Solution(solution.values, window.write(amounts + changes))


def _limits(
    market: Market, solution: Solution, window: Window, amounts: Floats, totals: Floats
) -> tuple[Floats, Floats, Flags, list[tuple[float, float]]]:
    """Rows, what each must reach, which must reach it exactly, and each variable's bounds."""
    adders = market.nest.adders(solution.values)
    bounds = list(zip((-amounts).tolist(), (window.size - amounts).tolist(), strict=True))
    width = len(window) + len(market.demands)
    rows, floors, exact = [], [], []
    for demand in market.demands:
        price, mw = market.price(demand, solution.values), market.counted(demand, totals)
        least, most = demand.least(price), demand.most(price)
        sets_price = demand.area == 0 or market.price(demand, adders) > PRICE_NOISE
        if not sets_price:
            bounds.append((min(least - mw, 0),) * 2)
        elif most - least > MW_NOISE:
            bounds.append((min(least - mw, 0), max(most - mw, 0)))
        else:
            bounds.append((0, 0))
        for s in market.seasons_of(demand):
            row = np.zeros(width)
            row[: len(window)] = market.nest.holds[demand.area, window.area] * window.mw[s]
            row[len(bounds) - 1] = -1
            surplus = totals[demand.area, s] - mw
            rows.append(row)
            floors.append(-surplus if surplus > MW_NOISE else 0)
            exact.append(demand.area == 0 or adders[demand.area, s] > PRICE_NOISE)
    for season, leader in window.links:
        row = np.zeros(width)
        row[season], row[leader] = -1, window.size[season] / window.size[leader]
        rows.append(row)
        floors.append(min(-row[: len(window)] @ amounts, 0))
        exact.append(False)
    return np.array(rows), np.array(floors, float), np.array(exact), bounds


def _loose(equations: Floats, movable: Flags) -> Flags:
    """The variables that the equations leave free to change."""
    loose = movable.copy()
    if movable.any():
        _, strengths, directions = np.linalg.svd(equations[:, movable], full_matrices=False)
        loose[movable] = (directions[strengths > 1e-9] ** 2).sum(axis=0) < 1 - 1e-12
    return loose


def _quantity_aims(market: Market, solution: Solution, window: Window) -> list[list[tuple[int, float]]]:
    """As much as possible of bids and of curves that pay; at a price of zero, as little as possible."""
    more = [(bid, -1.0) for bid in np.flatnonzero(window.mw[0] < 0).tolist()]
    less = []
    for variable, demand in enumerate(market.demands, len(window)):
        if market.price(demand, solution.values) > PRICE_NOISE:
            more.append((variable, -float(market.weights[market.seasons_of(demand)].sum())))
        else:
            less.append((variable, 1.0))
    return [more, less]


def _claims(
    market: Market, solution: Solution, window: Window, amounts: Floats, totals: Floats
) -> tuple[list[Claim], list[Claim]]:
    """What shares a tie, with a price zone's matched seasons as one offer; then the members of those."""
    singles = {v: Claim([v], float(amounts[v]), float(window.size[v])) for v in range(len(window))}
    if not market.matches_seasons:
        return list(singles.values()), []
    adders = market.nest.adders(solution.values)
    seasonal = ~window.mw.all(axis=0)
    pairs = []
    for top in sorted({0, *np.flatnonzero(adders.sum(axis=1) > PRICE_NOISE).tolist()}):
        # The season that an inner zone has to spare bears none of its adder, so it can pair up out here.
        same_value = (solution.values[window.area] - solution.values[top] <= PRICE_NOISE).T
        sides = (window.mw > 0) & seasonal & (market.nest.holds[top, window.area] > 0) & same_value
        unpaired = totals[top] - sides @ amounts
        size = (unpaired + sides @ window.size).min() - unpaired.max()
        if size > MW_NOISE:
            scarce = int(adders[top].argmax())
            held = totals[top, scarce] - unpaired.max()
            pairs.append(Claim(np.flatnonzero(sides[scarce]).tolist(), float(held), float(size)))
    members = [singles.pop(v) for v in np.flatnonzero(seasonal).tolist()]
    return [*singles.values(), *pairs], members


def _level(program: Program, claims: list[Claim], variables: int) -> tuple[Floats, list[Claim]]:
    """Make the largest share as small as it can be. Returns the changes, and the claims that can go lower."""
    level, whole = program.variable(), sum(claim.size for claim in claims)
    rows = [
        program.row([*((v, 1.0) for v in claim.variables), (level, -claim.size / whole)], high=-claim.held)
        for claim in claims
    ]
    program.aim([(level, 1)])
    program.solve()
    changes, held = program.values(range(variables)), program.hold_optimum()
    if held.isdisjoint(rows):
        raise ClearingFailed("the tied offers could not be shared out")
    for row in set(rows) - held:
        program.release(row)
    return changes, [claim for claim, row in zip(claims, rows, strict=True) if row not in held]
