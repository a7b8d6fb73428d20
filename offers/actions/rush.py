"""Offers that arrive together share one turn at the journal's lock, its queries and its commit.

Only a plain case is taken this way: a trader's first sending of a valid offer of its own resource. Anything
else, every refusal included, goes through `submit_offers` alone.
"""

import threading
from collections import deque
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass, field

from django.db import connection

from journal import log
from journal.calls import Call, Receipt
from journal.errors import Refused
from journal.sql import marks
from market.rules.names import is_code
from market.rules.roles import Role
from offers import queries
from offers.actions.sell_offers import accept, guarded_offers, submit_offers
from offers.events import OfferSubmitted, offer_stream
from offers.models import Resource
from offers.positions import Positions
from offers.rules.terms import OfferDraft


@dataclass(frozen=True, eq=False)
class _Waiting:
    by: Call
    window: str
    draft: OfferDraft
    receipt: Future[Receipt | None] = field(default_factory=Future)


_waiting: deque[_Waiting] = deque()
_turn = threading.Lock()


def submit_offer(by: Call, *, window: str, offer: OfferDraft) -> Receipt:
    """The same as `submit_offers` of this one offer. It returns only after its commit."""
    request = {"window": window, "offers": [offer]}
    if by.role == Role.TRADER and is_code(offer.resource) and not connection.in_atomic_block:
        mine = _Waiting(log.keyed(by, submit_offers.__name__, (), request), window, offer)
        _waiting.append(mine)
        with _turn:
            if not mine.receipt.done():
                _serve([_waiting.popleft() for _ in range(len(_waiting))], window)
        if receipt := mine.receipt.result():
            return receipt
    return submit_offers(by, window=window, offers=[offer])


def _serve(batch: list[_Waiting], window: str) -> None:
    try:
        with log.locked():
            receipts = _submit([waiting for waiting in batch if waiting.window == window], window)
    except BaseException as error:
        for waiting in batch:
            waiting.receipt.set_exception(error)
    else:
        for waiting in batch:
            waiting.receipt.set_result(receipts.get(waiting))


def _submit(batch: list[_Waiting], code: str) -> dict[_Waiting, Receipt]:
    try:
        window = queries.window(code)
    except Refused:
        return {}
    codes = [waiting.draft.resource for waiting in batch]
    resources = Resource.objects.raw(f"SELECT * FROM offers_resource WHERE code IN ({marks(codes)})", codes)
    positions = Positions(window.rules.calendar, list(resources))
    standing = guarded_offers(code, [(waiting.by.party, waiting.draft) for waiting in batch])
    used = log.used_keys([waiting.by for waiting in batch])
    # Positions were read once, so a resource or a key may be taken once.
    unoffered, accepted = dict(positions.resources), {}
    for waiting in batch:
        by, draft = waiting.by, waiting.draft
        resource = unoffered.get(draft.resource)
        if resource is None or resource.seller_id != by.party or (by.key and (by.actor, by.key) in used):
            continue
        with suppress(Refused):
            window.rules.require_open(by.at)
            terms = accept(
                by, window, draft, positions, standing.get(offer_stream(code, by.party, resource.code))
            )
            accepted[waiting] = OfferSubmitted(
                window=code, seller=by.party, resource=resource.code, terms=terms
            )
            del unoffered[resource.code]
            used[by.actor, by.key] = 0
    receipts = (
        log.append_each([(waiting.by, event) for waiting, event in accepted.items()]) if accepted else []
    )
    return dict(zip(accepted, receipts, strict=True))
