"""A seller's must-offer gaps, worked out again only for the resources whose offers have changed.

A large fleet takes half a second from scratch, and its trader comes back to this after every revision.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from django.db.models import Max

from journal.calls import Call
from journal.models import StoredEvent
from mitigation import queries
from mitigation.fleet import Fleet
from mitigation.models import SealedObligation
from mitigation.rules.must_offer import Obligation
from offers import events
from offers import queries as offer_queries
from offers.models import Offer, Resource, Window
from offers.positions import in_year

_SUBMISSIONS = [
    kind.__name__
    for kind in (events.OfferSubmitted, events.OfferWithdrawn, events.BidSubmitted, events.BidWithdrawn)
]
_MOST_NAMED = 500
_MOST_KEPT = 2000


class _Known(NamedTuple):
    basis: str | None
    """The hash of the last event that was no offer or bid. Any such event may change every gap."""
    revised: dict[str, int]
    """By resource, the position of its latest offer in the year, whoever made it."""
    gaps: list[Obligation]


_known: dict[tuple[str, str], _Known] = {}


def obligations_of(by: Call, window: Window, resources: Sequence[Resource]) -> dict[str, list[Obligation]]:
    """By resource, for these alone: as things stand, or as they stood at the close."""
    if window.state == Window.State.OPEN:
        owed = Fleet(window.rules.calendar, resources, by.party).obligations(window)
    else:
        sealed = SealedObligation.objects.filter(
            auction=window.code, seller=by.party, resource__in=[resource.code for resource in resources]
        )
        owed = (Obligation(**row) for row in sealed.order_by("row").values(*Obligation.model_fields))
    found = defaultdict(list)
    for obligation in owed:
        found[obligation.resource].append(obligation)
    return found


def gaps_in(by: Call, window: Window) -> list[Obligation]:
    held = in_year(offer_queries.resources(by), window.delivery_year)
    # Read first: a change that lands during the work below is then noticed next time.
    others = StoredEvent.objects.exclude(type__in=_SUBMISSIONS).order_by("-position")
    basis = others.values_list("hash", flat=True).first()
    offers = Offer.objects.filter(resource__in=held, window__delivery_year=window.delivery_year)
    revised = dict(offers.values_list("resource").annotate(Max("position")))
    known = _known.get((by.party, window.code), _Known(None, {}, []))
    stale = {code for code, position in revised.items() if known.revised.get(code) != position}
    if known.basis != basis or len(stale) > _MOST_NAMED or window.state != Window.State.OPEN:
        owed = queries.must_offer(by, window.code)
    else:
        fresh = obligations_of(by, window, list(held.filter(code__in=stale))) if stale else {}
        owed = [gap for gap in known.gaps if gap.resource not in stale] + [
            o for own in fresh.values() for o in own
        ]
    gaps = sorted((obligation for obligation in owed if obligation.withheld), key=lambda gap: gap.resource)
    if len(_known) >= _MOST_KEPT:
        _known.clear()
    _known[by.party, window.code] = _Known(basis, revised, gaps)
    return gaps
