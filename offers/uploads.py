"""Offers from a CSV or xlsx file: the template, the preview of what would change, and saving all or none.

A row is one block or segment. A resource's rows together replace its offer; other offers stay as they are.
"""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, Literal

import numpy as np

from journal.calls import Call, Receipt
from journal.errors import Refused
from journal.log import action
from market.rules.designs import Design
from market.rules.errors import BadInput, Problem
from market.rules.names import is_code
from market.rules.roles import Role, require
from market.rules.units import dollars, mw
from market.rules.years import ANNUAL
from market.tables import MAX_UPLOAD_BYTES, Source, Table, read_table, to_csv, to_xlsx
from market.tables.sources import keyword, shown
from market.tables.table import MAX_PROBLEMS
from offers import queries
from offers.actions import OffersRefused, review_offers, submit_offers
from offers.holdings import holdings
from offers.models import Offer
from offers.rules.acceptance import WindowRules
from offers.rules.terms import Block, OfferDraft, Segment, Terms

MAX_ROWS = 100_000

_ALIASES = {"revision": "replaces", "minimum_mw": "min_mw", "resource_code": "resource"}
_OTHER_NAMES = {
    "season": "(?:offer|capacity|delivery)?(?:season|period|product)(?:type|name)?",
    "min_mw": "(?:block|offer|ucap|mw)?min(?:imum)?(?:block|offer|ucap|mw|size|quantity|qty)*",
    "self_scheduled": "self(?:sched.*)?|pricetak.*",
}
_PART = re.compile(r"[^ ]+, (?:block|segment) (\d+):")


@dataclass(frozen=True)
class OfferFile:
    """A resource with a problem in any of its rows has no draft."""

    name: str
    drafts: list[OfferDraft]
    rows: dict[str, list[int]]
    """By resource, the row of each block or segment."""
    blank: list[str]
    """Resources whose rows hold neither MW nor a price."""
    unread: list[str]
    """Columns that are neither read nor the template's."""
    problems: list[Problem]

    def problem(self, resource: str, refusal: Refused) -> Problem:
        """A refusal, at the row of the block that it names or else at the resource's first."""
        part = _PART.match(refusal.message)
        return Problem(str(refusal), self.name, self.rows[resource][int(part[1]) - 1 if part else 0])


@dataclass(frozen=True)
class Change:
    resource: str
    kind: Literal["new", "changed", "unchanged"]
    before: Offer | None
    """The standing revision, which may be a withdrawal."""
    after: Terms
    overtaken: bool
    """The offer was revised after the revision that the file started from."""

    @property
    def draft(self) -> OfferDraft:
        """Submitting this is refused if the offer has changed since the preview."""
        return OfferDraft(
            resource=self.resource, terms=self.after, replaces=self.before.revision if self.before else 0
        )


@dataclass(frozen=True)
class Preview:
    changes: list[Change]
    blank: list[str]
    unread_columns: list[str]
    problems: list[Problem]
    """If there is any, nothing can be saved."""


def _annual_column(rules: WindowRules) -> str:
    return "annual_minimum" if rules.design == Design.REVENUE_FLOOR else "annual_price"


def columns_of(rules: WindowRules) -> list[str]:
    """The columns that hold a block or a segment."""
    if not rules.design.is_seasonal:
        return ["season", "ucap_mw", "price", "min_mw", "self_scheduled"]
    seasons, floor = rules.calendar.seasons, rules.design == Design.REVENUE_FLOOR
    parts = [f"{season}_noncontributing" for season in seasons if floor]
    return ["icap_mw", *(f"{season}_price" for season in seasons), _annual_column(rules), *parts]


def _notes_of(rules: WindowRules) -> list[str]:
    """The template's columns that are only for the eye."""
    return ["name", "lda", *(f"available_in_{season}" for season in (ANNUAL, *rules.calendar.seasons))]


def cells_of(rules: WindowRules, terms: Terms) -> list[dict[str, Any]]:
    """Each block or segment by column, leaving out what is not set."""
    blocks = (
        {
            "season": block.season,
            "ucap_mw": mw(block.ucap),
            "price": dollars(block.price),
            "min_mw": mw(block.minimum) if block.minimum and not block.self_scheduled else None,
            "self_scheduled": block.self_scheduled or None,
        }
        for block in terms.blocks
    )
    segments = (
        {
            "icap_mw": mw(segment.icap),
            **{f"{season}_price": dollars(cents) for season, cents in segment.prices.items()},
            _annual_column(rules): dollars(segment.annual_price or segment.annual_minimum) or None,
            **{f"{season}_noncontributing": dollars(c) for season, c in segment.noncontributing.items()},
        }
        for segment in terms.segments
    )
    return [*blocks, *segments]


def read_offers(
    source: Source, rules: WindowRules, codes: Iterable[str] = (), *, typed: bool = False
) -> OfferFile:
    """`codes` are the seller's resources, which the file may write in any letter case."""
    seasonal = rules.design.is_seasonal
    required = ["resource", "icap_mw"] if seasonal else ["resource", "ucap_mw", "price"]
    # Both annual columns are read, so that the wrong one is refused and not ignored.
    known = ["replaces", *columns_of(rules), *(["annual_price", "annual_minimum"] if seasonal else [])]
    optional = [column for column in dict.fromkeys(known) if column not in required]
    table = read_table(source, required, optional, aliases=_ALIASES, max_bytes=MAX_UPLOAD_BYTES)
    if len(table) > MAX_ROWS:
        raise BadInput(
            Problem(f"its {len(table):,} rows are more than the limit of {MAX_ROWS:,}", table.file)
        )
    table.is_typed = typed
    _refuse_lost_terms(table, rules)
    spelling = {code.lower(): code for code in codes}
    resources = [spelling.get(text.lower(), text) for text in table.text("resource")]
    used = np.any(
        [table.filled(c) for c in known if c not in ("replaces", "season", "self_scheduled")], axis=0
    )
    parts: Sequence[Block | Segment] = (_segments if seasonal else _blocks)(table, rules, used)
    indexes = defaultdict(list)
    for i in np.flatnonzero(used).tolist():
        indexes[resources[i]].append(i)
    revisions = _revisions(table, indexes)
    bad = np.any([table.bad(column) for column in (*required, *optional)], axis=0)
    drafts = [
        OfferDraft(
            resource=code,
            terms=Terms.model_validate({"segments" if seasonal else "blocks": [parts[i] for i in own]}),
            replaces=revisions[code],
        )
        for code, own in indexes.items()
        if not bad[own].any()
    ]
    if not indexes:
        table.refuse_table("no row holds an offer; fill in MW and a price")
    rows = {code: [table.rows[i] for i in own] for code, own in indexes.items()}
    blank = [code for code in dict.fromkeys(resources) if is_code(code) and code not in indexes]
    unread = [column for column in table.ignored if keyword(column) not in map(keyword, _notes_of(rules))]
    return OfferFile(table.file, drafts, rows, blank, unread, table.problems)


def _refuse_lost_terms(table: Table, rules: WindowRules) -> None:
    """A column of notes is harmless, but `Min block` in place of `min_mw` would save other terms."""
    by_season = {f"{s}_price": re.escape(keyword(s)) for s in rules.calendar.seasons}
    other_names = _OTHER_NAMES | by_season | {_annual_column(rules): "annual|annualmin.*"}
    for given in table.ignored:
        if keyword(given).startswith(("withdraw", "delete")):
            table.refuse_table(
                f"an upload never withdraws an offer; remove {shown(given)}, and use the editor"
            )
    for column in columns_of(rules):
        if column in other_names:
            table.refuse_misnamed(column, other_names[column])


def _revisions(table: Table, indexes: dict[str, list[int]]) -> dict[str, int | None]:
    numbers, filled = table.integers("replaces", required=False).tolist(), table.filled("replaces")
    revisions = {}
    for code, own in indexes.items():
        given = [i for i in own if filled[i]]
        revisions[code] = numbers[given[0]] if given else None
        if differing := [i for i in given if numbers[i] != revisions[code]]:
            table.refuse(
                differing, "replaces", f"it differs from row {table.rows[given[0]]} of the same offer"
            )
    return revisions


def _blocks(table: Table, rules: WindowRules, used: np.ndarray) -> list[Block]:
    scheduled = table.flags("self_scheduled")
    used |= np.array(scheduled, bool)
    table.refuse(used & ~table.filled("ucap_mw"), "ucap_mw", "the cell is empty")
    table.refuse(used & ~table.filled("price") & ~np.array(scheduled, bool), "price", "the cell is empty")
    columns = (
        table.choice("season", [ANNUAL, *rules.calendar.seasons], ANNUAL, required=False),
        table.tenths("ucap_mw", required=False).tolist(),
        table.cents("price", required=False).tolist(),
        table.tenths("min_mw", required=False).tolist(),
        scheduled,
    )
    return [
        Block(season=season, ucap=ucap, price=price, minimum=minimum, self_scheduled=taker)
        for season, ucap, price, minimum, taker in zip(*columns, strict=True)
    ]


def _segments(table: Table, rules: WindowRules, used: np.ndarray) -> list[Segment]:
    def by_season(ending: str) -> list[dict[str, int]]:
        found: list[dict[str, int]] = [{} for _ in range(len(table))]
        for season in rules.calendar.seasons:
            if (column := f"{season}_{ending}") in table:
                cents = table.cents(column, required=False).tolist()
                for i in np.flatnonzero(table.filled(column)).tolist():
                    found[i][season] = cents[i]
        return found

    for column in table.ignored:
        if keyword(column).endswith(("price", "noncontributing")):
            table.refuse_table(f"this auction takes no {shown(column)}, so its prices would be lost")
    table.refuse(used & ~table.filled("icap_mw"), "icap_mw", "the cell is empty")
    columns = (
        table.tenths("icap_mw", required=False).tolist(),
        by_season("price"),
        table.cents("annual_price", required=False).tolist(),
        table.cents("annual_minimum", required=False).tolist(),
        by_season("noncontributing"),
    )
    return [
        Segment(icap=icap, prices=prices, annual_price=annual, annual_minimum=floor, noncontributing=apart)
        for icap, prices, annual, floor, apart in zip(*columns, strict=True)
    ]


def template(by: Call, *, window: str, kind: Literal["csv", "xlsx"] = "xlsx") -> bytes:
    """The caller's offers as they stand, and an empty row for each resource that could offer."""
    require(by, Role.TRADER, Role.VIEWER)
    opened = queries.window(window)
    columns, rows = columns_of(opened.rules), []
    periods = [ANNUAL, *opened.rules.calendar.seasons]
    for held in holdings(by, opened):
        limits: list[Decimal | None] = [mw(held.limits[s]) if s in held.limits else None for s in periods]
        terms = held.offer.terms if held.offer else Terms()
        for cells in cells_of(opened.rules, terms) or [{"season": held.seasons[0]}]:
            own = (held.resource.code, *map(cells.get, columns), held.revision)
            rows.append((*own, held.resource.name, held.lda, *limits))
    header = ["resource", *columns, "replaces", *_notes_of(opened.rules)]
    return (
        to_xlsx(header, rows, title="Offers") if kind == "xlsx" else to_csv(header, rows).encode("utf-8-sig")
    )


def _read(by: Call, window: str, source: Source) -> OfferFile:
    require(by, Role.TRADER)
    return read_offers(
        source, queries.window(window).rules, queries.resources(by).values_list("code", flat=True)
    )


def _standing(by: Call, window: str) -> dict[str, Offer]:
    return {offer.resource_id: offer for offer in queries.offers(by).filter(window=window)}


def _unguarded(drafts: Iterable[OfferDraft]) -> list[OfferDraft]:
    return [draft.model_copy(update={"replaces": None}) for draft in drafts]


def preview_upload(by: Call, *, window: str, source: Source) -> Preview:
    """Saves nothing. A file that cannot be read at all raises BadInput, and a closed window Refused."""
    file, standing = _read(by, window, source), _standing(by, window)
    accepted, refusals = review_offers(by, window=window, offers=_unguarded(file.drafts))
    changes = []
    for draft in file.drafts:
        if after := accepted.get(draft.resource):
            before = standing.get(draft.resource)
            same, is_new = before is not None and before.terms == after, before is None or before.withdrawn
            overtaken = not same and draft.replaces not in (None, before.revision if before else 0)
            kind: Any = "unchanged" if same else "new" if is_new else "changed"
            changes.append(Change(draft.resource, kind, before, after, overtaken))
    return Preview(changes, file.blank, file.unread, _problems(file, refusals))


def _problems(file: OfferFile, refusals: dict[str, Refused]) -> list[Problem]:
    listed = [file.problem(code, refusal) for code, refusal in list(refusals.items())[:MAX_PROBLEMS]]
    if more := len(refusals) - len(listed):
        listed.append(Problem(f"and {more:,} more refused offers", file.name))
    return sorted([*file.problems, *listed], key=lambda problem: problem.row or MAX_ROWS * 100)


def submit_upload(by: Call, *, window: str, source: Source) -> Receipt | None:
    """Save every offer that the file changes, or none; None if it changes nothing.

    Problems come as one BadInput, by row. An offer that was revised after the revision in its `replaces`
    column is one of them.
    """
    file = _read(by, window, source)  # outside the journal's lock
    if file.problems:
        raise BadInput(_problems(file, review_offers(by, window=window, offers=file.drafts)[1]))
    try:
        return _submit_changed(by, window=window, offers=file.drafts)
    except OffersRefused as refused:
        raise BadInput(_problems(file, refused.refusals)) from None


@action
def _submit_changed(by: Call, *, window: str, offers: Sequence[OfferDraft]) -> Receipt | None:
    standing = _standing(by, window)
    accepted, _ = review_offers(
        by, window=window, offers=_unguarded(d for d in offers if d.resource in standing)
    )
    changed = [
        d for d in offers if d.resource not in accepted or accepted[d.resource] != standing[d.resource].terms
    ]
    try:
        return submit_offers(by, window=window, offers=changed) if changed else None
    except Refused:
        # A lone refusal does not say whose it is.
        raise OffersRefused(review_offers(by, window=window, offers=changed)[1]) from None
