"""The engine for systems and nonlinear equations on one piece: Newton's method on the Tau system, as a solver.

Each has one form for a solution. Where conditions away from the left end are to fix initial values, further forms
start with other values, and their differences from the first are the free solutions.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from math import ceil
from typing import NamedTuple

import sympy as sp
from flint import arb

from fctau_sym.arithmetic.ball_field import BallField
from fctau_sym.arithmetic.balls import BITS_PER_DIGIT, largest, precision
from fctau_sym.arithmetic.exponents import Exponent
from fctau_sym.arithmetic.flint_field import exactly
from fctau_sym.budget import Budget
from fctau_sym.errors import InvalidInput, TooLarge
from fctau_sym.functions.powers.chebyshev import Model
from fctau_sym.functions.powers.segments import Segment
from fctau_sym.functions.powers.sums import Terms
from fctau_sym.operators.systems.finite import finite_solution
from fctau_sym.operators.systems.form import Form, start_values
from fctau_sym.operators.systems.initial import Place
from fctau_sym.proof.bound import Bound, estimated, highest
from fctau_sym.proof.resampling import Stretch
from fctau_sym.solving.approximation import Approximation, of_stretches
from fctau_sym.solving.exact_forms import Discretisation, ExactForm, Forms, exact_sum, numerical
from fctau_sym.solving.finite import FiniteSum
from fctau_sym.solving.newton.degree import TauRoot
from fctau_sym.solving.newton.jacobian import as_doubles
from fctau_sym.solving.newton.quadrature import Array
from fctau_sym.solving.newton.refinement import RootAttempt, RootSearch
from fctau_sym.solving.solver import FIRST_DIGITS, Solver
from fctau_sym.tau.coupled import exact_tau
from fctau_sym.tau.lattice import Scheme

# Past this degree, a value near zero is not worth two more solves.
COSTLY_DEGREE = 100
# Where seven digits need more, pieces are quicker.
_HIGHEST_UNCUT_DEGREE = 135
# A series that falls by this much at one place, and for good, may have ended there.
_CLIFF = 2**16
# Newton's method for a degree starts from the true solution, to this accuracy.
_NEAR_DIGITS = 12
_SPARE_BITS = 48
NUMERICAL_SYSTEM = numerical(
    "For a request for digits, the Tau system of several unknowns is solved numerically."
)


class Outputs(NamedTuple):
    """The outputs of a form, with a bound on each."""

    form: Form
    models: Mapping[Place, Model]
    bounds: Mapping[Place, Bound]

    def approximation(self, bits: int, starts: Sequence[sp.Expr | None] = ()) -> Approximation:
        form, powers = self.form, {place: step.power for place, step in self.form.outputs.items()}
        stretches = {
            place: [Stretch(sp.S.Zero, form.length, powers[place], form.alpha, model, form.is_real)]
            for place, model in self.models.items()
        }
        return of_stretches(stretches, highest(list(self.bounds.values())), bits, form.length, starts)


def tau_outputs(tau: TauRoot, bits: int) -> tuple[Outputs, bool]:
    """Those of the Tau-solution; and whether its residual is so small that it may be a true solution."""
    (root, doubt), form = tau.root(bits), tau.form
    models = {place: root.models[step] for place, step in form.outputs.items()}
    with precision(bits):
        sizes = {place: x.error + doubt * _growth(form, place[0]) for place, x in models.items()}
    bounds = {place: estimated(size, "it is a numerical root") for place, size in sizes.items()}
    return Outputs(form, models, bounds), bool(root.residual < doubt)


def finite_sum(forms: Sequence[Form]) -> FiniteSum | None:
    form = forms[0]
    if forms[1:] or form.equation.distant_conditions or (found := finite_solution(form.branch)) is None:
        return None
    family = [tuple(ExactForm(terms, ()) for terms in found)]
    return FiniteSum.of_least_degree(family, form.length, form.is_real, form.degree_alpha)


def rests(forms: Sequence[Form]) -> bool:
    """Whether the solution is zero, which has no size to measure errors against."""
    if forms[1:] or not forms[0].branch.is_flat:
        return False
    found = finite_solution(forms[0].branch)
    return found is not None and not any(found)


class NewtonToDigits(Solver):
    """The true solution, through Tau-solutions of rising degree."""

    affordable_digits = 320

    def __init__(self, forms: Sequence[Form]) -> None:
        self._refinements = list(map(RootSearch, forms))
        self.conditions = forms[0].equation.distant_conditions if forms[1:] else ()

    def is_short(self, digits: float) -> bool:
        """Whether one polynomial of a moderate degree follows the solution to the right end."""
        paths = (x.follow(goal_in_bits(digits), _HIGHEST_UNCUT_DEGREE) for x in self._refinements)
        return all(path is None or path.share == 1 for path in paths)

    def approximate(self, digits: float) -> Approximation:
        self._attempts = [x.refine(goal_in_bits(digits)) for x in self._refinements]
        first, *others = (_member(*pair, digits) for pair in zip(self._refinements, self._attempts))
        return first.with_others(others)

    @property
    def discretisation(self) -> Discretisation:
        degree = max(attempt.degree for attempt in self._attempts)
        return Discretisation(
            Scheme(self._refinements[0].form.alpha, degree, Exponent(0)), 0, NUMERICAL_SYSTEM
        )

    @property
    def may_be_finite(self) -> bool:
        return all(map(may_end, self._attempts[0].root.z))

    def in_doubles(self) -> list[Array]:
        self.refine(_NEAR_DIGITS)
        is_real = self._refinements[0].form.is_real
        return [as_doubles(model.coefficients, is_real) for model in self._attempts[0].root.z]


def goal_in_bits(digits: float) -> float:
    return digits * BITS_PER_DIGIT + 1


def _member(refinement: RootSearch, attempt: RootAttempt, digits: float) -> Approximation:
    form = refinement.form
    return replace(
        Outputs(form, attempt.outputs, attempt.bounds).approximation(attempt.bits, start_values(form.branch)),
        digits=attempt.accuracy / BITS_PER_DIGIT,
        obstacle=refinement.obstacle if attempt.accuracy < goal_in_bits(digits) else "",
        is_costly=attempt.degree > COSTLY_DEGREE,
    )


def may_end(series: Model) -> bool:
    with precision(64):
        later = largest(map(abs, series.coefficients[-2:]))
        for coefficient in reversed(series.coefficients[:-2]):
            if abs(coefficient) > _CLIFF * later:
                return True
            later = later.max(abs(coefficient))
    return bool(later == arb(0))


class NewtonOfDegree(Solver):
    """The Tau-solution y_n. `forms` are on the request's lattice, and `coarse` on their own."""

    def __init__(self, forms: Sequence[Form], coarse: Sequence[Form], degree: int, is_taylor: bool) -> None:
        self._forms, self._form, self._coarse = forms, forms[0], coarse
        self._degree, self._is_taylor = degree, is_taylor
        self._counts = self._form.counts(degree)
        self.conditions = self._form.equation.distant_conditions if forms[1:] else ()
        self._truth = None if self._form.is_linear else NewtonToDigits(coarse)
        self._family: list[Forms] = []
        self._may_be_exact = True

    @cached_property
    def _roots(self) -> list[TauRoot]:
        near = self._truth.in_doubles() if self._truth else None
        return [TauRoot(x, self._degree, self._is_taylor, near, self._coarse[0].alpha) for x in self._forms]

    def true_solver(self) -> Solver | None:
        return self._truth

    def approximate(self, digits: float) -> Approximation:
        bits = ceil(digits * BITS_PER_DIGIT) + _SPARE_BITS + self._degree
        found = [tau_outputs(root, bits) for root in self._roots]
        self._may_be_exact = all(is_small for _, is_small in found)
        first, *others = (outputs.approximation(bits).measured() for outputs, _ in found)
        return first.with_others(others)

    @property
    def discretisation(self) -> Discretisation:
        steps = tuple(self._roots[0].steps) if self.best else ()
        scheme = Scheme(self._form.alpha, self._degree, Exponent(0))
        return Discretisation(scheme, 0, self._exact, newton_steps=steps)

    def _exact(self, budget: Budget) -> list[Forms]:
        if not self._form.is_linear:
            if names := ", ".join(sorted(map(str, self._form.equation.parameters))):
                raise InvalidInput(
                    f"The solution depends on {names}; numbers need a value for each symbol. The series keeps them."
                )
            raise TooLarge("The Tau system is nonlinear.")
        if not self._family:
            found = (exact_tau(form, self._degree, budget, self._is_taylor) for form in self._forms)
            first, *others = (self._with_taus(x.terms, x.tau) for x in found)
            self._family = [first, *(_difference(x, first, budget) for x in others)]
        return self._family

    def _with_taus(self, unknowns: Sequence[Terms], taus: Sequence[Mapping[int, sp.Expr]]) -> Forms:
        """As in the paper, tau_0 belongs to the highest Legendre polynomial."""
        forms = []
        for terms, own, partner in zip(unknowns, taus, self._form.partners):
            degrees = range(max(own, default=self._counts[partner]), self._counts[partner] - 1, -1)
            keyed = {(k,): own.get(k, sp.S.Zero) for k in degrees}
            forms.append(ExactForm.of([Segment(sp.S.Zero, None, terms)], keyed))
        return tuple(forms)

    def solves_exactly(self) -> bool:
        if self._form.is_linear and self._may_be_exact and not self._has_analytic_data:
            with suppress(TooLarge):
                return not any(tau for forms in self._exact(Budget()) for form in forms for tau in form.tau)
        return False

    @property
    def _has_analytic_data(self) -> bool:
        return any(x.data.analytic for x in self._form.summands)

    def finite_sum(self) -> FiniteSum | None:
        """The true solution, if it is a finite sum that the degree holds; it then solves the Tau system."""
        form = self._form
        if not (form.equation.parameters or rests(self._forms)):
            self.refine(FIRST_DIGITS)
            if not self._may_be_exact:
                return None
        if self._forms[1:] or (self._is_taylor and self._has_analytic_data):
            return None
        found, reach = finite_solution(form.branch), form.alpha * self._degree
        if not found or any(p > reach or logs for terms in found for p, logs in terms):
            return None
        family = [self._with_taus(found, [{}] * len(found))]
        return FiniteSum(
            family, form.length, not form.equation.parameters and form.is_real, self.discretisation
        )


def _difference(minuend: Forms, subtrahend: Forms, budget: Budget) -> Forms:
    return exactly(lambda field: exact_sum(field, [field.one, -field.one], [minuend, subtrahend]), budget)


def _growth(form: Form, index: int) -> arb:
    """About the most that integrating z up to its unknown multiplies it by."""
    return 2 * BallField().convert(sp.Max(1, form.length)) ** form.orders[index].ball
