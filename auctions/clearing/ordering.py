"""Books in natural order of id, O2 before O10, so that input order never changes a result."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np

from auctions.clearing.case import Case, Columns, Ints

_Book = TypeVar("_Book", bound=Columns)
_NUMBERS = re.compile(r"([0-9]+)")


def in_order(case: Case) -> Case:
    bids = case.bids and _sorted(case.bids, case.bids.bid)
    return replace(case, offers=_sorted(case.offers, case.offers.offer), bids=bids)


def natural_order(ids: Sequence[str]) -> Ints:
    if not ids:
        return np.zeros(0, np.int64)
    stem, lines = "\n" + ids[0].rstrip("0123456789"), "\n" + "\n".join(ids)
    # Most books number their offers after one stem, and those sort without a key for each id.
    if lines.count("\n") == len(ids) and re.fullmatch(f"(?:{re.escape(stem)}[0-9]{{1,18}})++", lines):
        numbers = np.fromstring(lines.replace(stem, " "), np.int64, sep=" ")
        order = np.argsort(numbers)
        if np.diff(numbers[order]).all():
            return order
    keys = [_key(name) for name in ids]
    return np.array(sorted(range(len(ids)), key=keys.__getitem__))


def _key(name: str) -> str:
    """Each number is led by its length, so that text order is natural order."""
    parts = _NUMBERS.split(name)
    for k in range(1, len(parts), 2):
        digits = parts[k].lstrip("0")
        parts[k] = f"\x01{chr(min(len(digits), 50_000))}{digits}"
    return f"{''.join(parts)}\0{name}"


def _sorted(book: _Book, ids: Sequence[str]) -> _Book:
    order = natural_order(ids)
    return book if (np.diff(order) > 0).all() else book.take(order)
