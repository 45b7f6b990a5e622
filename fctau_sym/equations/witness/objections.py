"""The veto on an answer: the first thing that surely fails, within a small amount of work."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress

import sympy as sp

from fctau_sym.arithmetic.balls import Ball
from fctau_sym.budget import Budget
from fctau_sym.equations.witness.examination import GOLDEN, Examination, Finding, Masses
from fctau_sym.equations.witness.typed import Candidate, Typed
from fctau_sym.errors import FctauError
from fctau_sym.formulas import expression_text, with_primes

VETO_DIGITS = 7
# Evaluations for points that hold, and more for each piece. A point in doubt may take the last figure.
_WORK, _WORK_PER_PIECE, _WORK_IN_DOUBT = 1500, 40, 30_000
# Few pieces get these points too.
_EARLY, _LATE = 0.2137, 0.9653
_FEW_PIECES = 8


def objection(typed: Typed, candidates: Sequence[Candidate]) -> Finding | None:
    with suppress(FctauError):
        findings = findings_on(Examination(typed, candidates, VETO_DIGITS))
        return next((x for x in findings if x.holds is False), None)
    return None


def findings_on(examination: Examination) -> Iterator[Finding]:
    """With more pieces than the work allows, those that are examined are spread over the interval."""
    pieces = examination.pieces
    spread = sorted(range(len(pieces)), key=lambda k: (k * GOLDEN) % 1)
    points = [(pieces[-1], _LATE), *((pieces[k], GOLDEN) for k in spread)]
    points += [(piece, _EARLY) for piece in pieces if len(pieces) <= _FEW_PIECES]
    budget = Budget(_WORK + _WORK_PER_PIECE * len(pieces))
    examination.allow(_WORK_IN_DOUBT)
    yield from examination.conditions()
    examination.allow(budget.left)
    yield from examination.joints()
    for piece, share in points:
        at_point = examination.allow(_WORK_IN_DOUBT)
        yield from examination.equations(piece, share)
        if not budget.spend(at_point.spent):
            return


def described(finding: Finding, variable: sp.Symbol) -> str:
    """What fails, as a clause."""
    subject, place = named(finding, variable)
    if isinstance(finding.subject, Masses):
        return f"the jumps and the impulses of {subject} differ by {_rough(finding.residual)}{place}"
    if not isinstance(finding.subject, sp.Eq):
        return f"{subject} jumps{place}, but the equation differentiates it"
    return f"the sides of {subject} differ by {_rough(finding.residual)}{place}"


def named(finding: Finding, variable: sp.Symbol) -> tuple[str, str]:
    """Its subject as text, and its place as " at t = 0.5" if it has one."""
    subject = finding.subject.args[0] if isinstance(finding.subject, Masses) else finding.subject
    sides = map(with_primes, subject.args) if isinstance(subject, sp.Eq) else [subject]
    place = "" if finding.place is None else f" at {variable} = {float(finding.place):.6g}"
    return " = ".join(map(expression_text, sides)), place


def _rough(residual: Ball) -> str:
    size = float(abs(residual.mid()))
    return f"about {size:.2g}" if 0 < size < 1e60 else "less than 1e-300" if size == 0 else "more than 1e60"
