"""Clear, check and compare capacity auctions from Python, with no database. See docs/analysis.md."""

import warnings as _warnings
from collections.abc import Iterable as _Iterable
from os import PathLike as _PathLike

from auctions.analysis.changes import ChangeCetl, Drop, Reprice, ScaleCurve, ShiftCurve, what_if
from auctions.analysis.comparison import compare
from auctions.analysis.outcome import Outcome
from auctions.analysis.report import report_html as _report_html
from auctions.clearing import certificate as _certificate
from auctions.clearing import engine as _engine
from auctions.clearing import files as _files
from auctions.clearing.case import Case
from auctions.clearing.result import ClearingFailed
from market.rules.errors import BadInput
from market.tables import write_file as _write_file

__all__ = [
    "BadInput",
    "Case",
    "ChangeCetl",
    "ClearingFailed",
    "Drop",
    "Outcome",
    "Reprice",
    "ScaleCurve",
    "ShiftCurve",
    "clear",
    "compare",
    "load_case",
    "load_outcome",
    "verify",
    "what_if",
    "write_report",
]


def load_case(folder: str | _PathLike[str]) -> Case:
    """Read a case folder. Raises `BadInput` with every problem, and warns of anything that goes unused."""
    notes: list[str] = []
    case = _files.read_case(folder, warn=notes.append)
    for note in notes:
        _warnings.warn(note, stacklevel=2)
    return case


def clear(case: Case) -> Outcome:
    """Clear the auction and certify the result, or raise `ClearingFailed`."""
    return Outcome(case, _engine.clear(case))


def load_outcome(case: Case, folder: str | _PathLike[str]) -> Outcome:
    """Read a result folder as it stands. `verify` says whether it is right."""
    return Outcome(case, _files.read_result(folder, case))


def verify(outcome: Outcome) -> list[str]:
    """The rules that the result breaks, found without solving; empty if it keeps them all."""
    return [str(violation) for violation in _certificate.check(outcome.case, outcome.result)]


def write_report(
    path: str | _PathLike[str], *outcomes: Outcome, labels: _Iterable[str] | None = None
) -> None:
    """One self-contained HTML page with the results' figures and their supply and demand charts."""
    _write_file(path, _report_html(outcomes, labels))
