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
from fctau_sym.arithmetic.balls import BITS_PER_DIGIT, evaluate, largest, precision
from fctau_sym.arithmetic.exponents import Exponent
from fctau_sym.arithmetic.flint_field import exactly
from fctau_sym.budget import Budget
from fctau_sym.errors import InvalidInput, TooLarge
from fctau_sym.functions.powers.chebyshev import BITS_PER_COEFFICIENT, Model, to_powers
from fctau_sym.functions.powers.enclosure import Enclosure
from fctau_sym.functions.powers.segments import Segment
from fctau_sym.functions.powers.sums import Terms, derivative
from fctau_sym.operators.systems.finite import finite_solution
from fctau_sym.operators.systems.form import Form, start_values
from fctau_sym.operators.systems.initial import Place
from fctau_sym.proof.bound import Bound, estimated, highest
from fctau_sym.proof.resampling import Stretch
from fctau_sym.solving.approximation import Approximation, of_functions, of_stretches
from fctau_sym.solving.exact_forms import Discretisation, ExactForm, Forms, exact_sum, numerical
from fctau_sym.solving.finite import FiniteSum
from fctau_sym.solving.newton.degree import TauRoot
from fctau_sym.solving.newton.jacobian import as_doubles
from fctau_sym.solving.newton.quadrature import Array
from fctau_sym.solving.newton.refinement import RootAttempt, RootSearch
from fctau_sym.solving.solver import FIRST_DIGITS, Solver
from fctau_sym.tau.coupled import exact_tau
from fctau_sym.tau.functionals import NUMERICAL
from fctau_sym.tau.lattice import Scheme
from fctau_sym.tau.spaces import Spaces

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


def _on_coarse_lattice(tau: TauRoot, bits: int) -> tuple[Approximation, bool]:
    """As `tau_outputs`, for a scheme whose lattice is not the form's; the unknowns have no other powers."""
    (root, doubt), spaces, form = tau.root(bits), tau.spaces, tau.form
    with precision(bits + BITS_PER_COEFFICIENT * max(spaces.counts)):
        field, length, unknowns = BallField(), evaluate(form.length), []
        for j, z in enumerate(root.z):
            pairs = zip(spaces.powers(j), to_powers(z.coefficients))
            unknowns.append(spaces.unknown(field, j, [c / length**p.ball for p, c in pairs]))
        bound = estimated(
            largest(doubt * _growth(form, j) for j, _ in form.outputs), "it is a numerical root"
        )
        functions = {
            (j, k): Enclosure.of(form.is_real, derivative(field, unknowns[j], k), bound.size)
            for j, k in form.outputs
        }
    return of_functions(functions, bound, form.length), bool(root.residual < doubt)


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
    """The Tau-solution y_n. `forms` are on their own lattice."""

    def __init__(self, forms: Sequence[Form], scheme: Scheme, is_taylor: bool) -> None:
        self._forms, self._form, self._is_taylor = forms, forms[0], is_taylor
        self._spaces = [Spaces.of(form, scheme, is_taylor) for form in forms]
        self._scheme, self._symbols = (
            self._spaces[0].scheme,
            self._form.equation.parameters | scheme.basis.symbols,
        )
        self.conditions = self._form.equation.distant_conditions if forms[1:] else ()
        self._truth = None if self._form.is_linear else NewtonToDigits(forms)
        self._family: list[Forms] = []
        self._may_be_exact, self._is_own = True, all(x.is_own for x in self._spaces)

    @cached_property
    def _roots(self) -> list[TauRoot]:
        near = self._truth.in_doubles() if self._truth else None
        return [TauRoot(x, near, self._form.alpha) for x in self._spaces]

    def true_solver(self) -> Solver | None:
        return self._truth

    def approximate(self, digits: float) -> Approximation:
        bits = ceil(digits * BITS_PER_DIGIT) + _SPARE_BITS + self._scheme.degree
        if self._is_own:
            pairs = (tau_outputs(root, bits) for root in self._roots)
            found = [(outputs.approximation(bits), is_small) for outputs, is_small in pairs]
        else:
            found = [_on_coarse_lattice(root, bits) for root in self._roots]
        self._may_be_exact = all(is_small for _, is_small in found)
        first, *others = (x.measured() for x, _ in found)
        return first.with_others(others)

    @property
    def discretisation(self) -> Discretisation:
        return Discretisation(
            self._scheme,
            0,
            numerical(NUMERICAL) if self._scheme.is_collocation else self._exact,
            "exponential" if self._is_own else "algebraic",
            newton_steps=tuple(self._roots[0].steps) if self.best else (),
            matrix=lambda: self._roots[0].matrix(),
        )

    def _exact(self, budget: Budget) -> list[Forms]:
        if not self._form.is_linear:
            if names := ", ".join(sorted(map(str, self._symbols))):
                raise InvalidInput(
                    f"The solution depends on {names}; numbers need a value for each symbol. The series keeps them."
                )
            raise TooLarge("The Tau system is nonlinear.")
        if not self._family:
            found = (exact_tau(spaces, budget) for spaces in self._spaces)
            first, *others = (self._with_taus(x.terms, x.tau) for x in found)
            self._family = [first, *(_difference(x, first, budget) for x in others)]
        return self._family

    def _with_taus(self, unknowns: Sequence[Terms], taus: Sequence[Mapping[int, sp.Expr]]) -> Forms:
        """As in the paper, tau_0 belongs to the highest polynomial."""
        forms, counts = [], self._spaces[0].counts
        for terms, own, partner in zip(unknowns, taus, self._form.partners):
            degrees = range(max(own, default=counts[partner]), counts[partner] - 1, -1)
            keyed = {(k,): own.get(k, sp.S.Zero) for k in degrees if not self._scheme.is_dense}
            forms.append(ExactForm.of([Segment(sp.S.Zero, None, terms)], keyed))
        return tuple(forms)

    def solves_exactly(self) -> bool:
        if (
            self._form.is_linear
            and self._may_be_exact
            and not (self._has_analytic_data or self._scheme.is_dense)
        ):
            with suppress(TooLarge):
                return not any(tau for forms in self._exact(Budget()) for form in forms for tau in form.tau)
        return False

    @property
    def _has_analytic_data(self) -> bool:
        return any(x.data.analytic for x in self._form.summands)

    def finite_sum(self) -> FiniteSum | None:
        """The true solution, if it is a finite sum that the degree holds; it then solves the Tau system."""
        form = self._form
        if not (self._symbols or rests(self._forms)):
            self.refine(FIRST_DIGITS)
            if not self._may_be_exact:
                return None
        if self._forms[1:] or (self._is_taylor and self._has_analytic_data):
            return None
        found, reach = finite_solution(form.branch), self._scheme.alpha * self._scheme.degree
        if not found or any(p > reach or logs for terms in found for p, logs in terms):
            return None
        if not self._is_own and not all(self._spaces[0].holds(*pair) for pair in enumerate(found)):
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
