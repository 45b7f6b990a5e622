"""What `fc.verify` returns, and the problems that it and `fc.manufacture` take."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import sympy as sp

from fctau_sym.equations.building import build_equation
from fctau_sym.equations.posing import conditions_of
from fctau_sym.equations.witness.typed import Typed
from fctau_sym.interface.equation import EquationLike, UserEquation, as_general_equation, held
from fctau_sym.interface.rendering import Renders
from fctau_sym.output.document import Document
from fctau_sym.output.reports import verification_report
from fctau_sym.reading.candidates import read_candidates
from fctau_sym.reading.statements import Posed, Setting, read_posed
from fctau_sym.solutions import verification
from fctau_sym.solutions.manufacture import manufactured


@dataclass(frozen=True, repr=False)
class Verification(Renders, verification.VerificationRecord):
    """`verdict` is exact, numeric, fails or unknown; `reason` says why, and `residual` what is left over."""

    def document(self) -> Document:
        return verification_report(self)


def as_posed(source: EquationLike) -> Posed:
    if isinstance(source, UserEquation):
        return Posed(as_general_equation(source).typed, source, source.notes, {})
    return read_posed(source, Setting())


def verification_of(posed: Posed, solution: object) -> Verification:
    forms, notes = read_candidates(solution, posed)
    found = verification.verified(posed.typed, forms, posed.equation, notes)
    return Verification(**vars(found))


def manufactured_from(posed: Posed, solution: object) -> tuple[Typed, list[str]]:
    """With the notes on the reading, less that a function was taken for a general one, as it is meant here."""
    forms, notes = read_candidates(solution, posed)
    return manufactured(posed.typed, forms), [x for x in notes if "general function" not in x]


def equation_of(typed: Typed, notes: Sequence[str]) -> UserEquation:
    shown = sp.Symbol(typed.variable.name, positive=True)
    parts = (typed.equations, typed.variable, conditions_of(typed), typed.interval)
    return held(build_equation(*parts, notes=notes, answer_variable=shown, order=typed.unknowns))
