"""The solver of a solution that has a closed form: it only evaluates."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from math import ceil

import sympy as sp
from flint import arb

from fctau_sym import limits
from fctau_sym.arithmetic.balls import BITS_PER_DIGIT, Ball, evaluate, precision
from fctau_sym.arithmetic.exponents import Exponent
from fctau_sym.equations.model import Condition, Equation
from fctau_sym.equations.piecewise import cases_of_piecewise
from fctau_sym.errors import Inaccurate
from fctau_sym.functions.powers.enclosure import Enclosure
from fctau_sym.functions.powers.segments import Segment
from fctau_sym.operators.irrational import irrational_numbers
from fctau_sym.proof.bound import NO_ERROR
from fctau_sym.solving.approximation import Approximation
from fctau_sym.solving.exact_forms import Discretisation, ExactForm
from fctau_sym.solving.solver import Solver
from fctau_sym.symbols import t
from fctau_sym.tau.lattice import Scheme

_SPARE_BITS = 64


class ClosedForm(Solver):
    """`formulas` has each unknown in the user's variable. `refine` fails unless all can be evaluated."""

    affordable_digits = limits.DIGITS

    def __init__(self, equation: Equation, formulas: tuple[sp.Expr, ...], is_real: bool) -> None:
        self._equation, self._formulas, self._is_real = equation, formulas, is_real
        obstacle = (
            "There is no Tau-solution" if irrational_numbers(equation) else "A Tau-solution would take long"
        )
        self.warnings = (f"{obstacle}, so the values are those of the closed form.",)

    @property
    def discretisation(self) -> Discretisation:
        forms = tuple(ExactForm({}, (), formula=x) for x in self._formulas)
        return Discretisation(Scheme(Exponent(1), 0, Exponent(0)), 0, lambda budget: [forms])

    def solves_exactly(self) -> bool:
        return True

    def approximate(self, digits: float) -> Approximation:
        """How many digits a value loses differs from point to point, so those who ask for values see to that."""
        bits = 2 * ceil(digits * BITS_PER_DIGIT) + _SPARE_BITS
        with precision(bits):
            unknowns = tuple(self._enclosure(formula, bits) for formula in self._formulas)
        return Approximation(unknowns, NO_ERROR, self._equation.length, _met_already, self._is_real, digits)

    def _enclosure(self, formula: sp.Expr, bits: int) -> Enclosure:
        equation = self._equation
        cases = cases_of_piecewise(equation, formula)
        ends = [*(start for start, _ in cases[1:]), None]
        enclosure = Enclosure(
            {},
            arb(0),
            bits,
            self._is_real,
            segments=tuple(Segment(start, end, {}) for (start, _), end in zip(cases, ends)),
            formulas=tuple(
                x.xreplace({equation.variable: equation.place_at(start + t)}) for start, x in cases
            ),
        )
        for place in (*(start for start, _ in cases[1:]), equation.length):
            enclosure.at(place, equation.length)
        return replace(enclosure, left=self._start_of(enclosure.formulas[0]))

    def _start_of(self, formula: sp.Expr) -> Ball:
        """A singularity such as that of sin(t)/t is removed."""
        value = evaluate(formula, {t: arb(0)})
        if not value.is_finite():
            with suppress(NotImplementedError, ValueError, sp.PoleError):
                value = evaluate(sp.limit(formula, t, 0))
        if not value.is_finite():
            raise Inaccurate("The closed form has no value at the left end.")
        return value.real if self._is_real else value


def _met_already(condition: Condition) -> Ball:
    raise NotImplementedError("A closed form meets all conditions, and is never a part of a border.")
