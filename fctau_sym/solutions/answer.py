"""A solver's answer to one request: the Tau-solution that is shown, its error, and better approximations."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

import sympy as sp

from fctau_sym.arithmetic.field import SingularMatrix
from fctau_sym.budget import Budget
from fctau_sym.equations.model import Equation
from fctau_sym.equations.structure import Family, structure_of
from fctau_sym.errors import (
    FctauError,
    Inaccurate,
    InvalidInput,
    NoSolution,
    OutOfReach,
    TooLarge,
    Unsupported,
)
from fctau_sym.functions.powers.enclosure import Enclosure
from fctau_sym.operators.complaints import in_user_directions
from fctau_sym.operators.problem import Problem
from fctau_sym.operators.systems.completion import settling_too_few_conditions
from fctau_sym.operators.systems.data import has_real_data
from fctau_sym.proof.bound import EXACT, ErrorBound
from fctau_sym.solutions import veto
from fctau_sym.solutions.bordered_formula import UNDETERMINED, bordered_formula
from fctau_sym.solutions.closed_form import formula_of
from fctau_sym.solving.approximation import Approximation
from fctau_sym.solving.border import Border
from fctau_sym.solving.exact_forms import Forms
from fctau_sym.solving.finite import FiniteSum
from fctau_sym.solving.formula import ClosedForm
from fctau_sym.solving.fredholm.refusals import NEAR_EIGENVALUE
from fctau_sym.solving.methods import solver_for
from fctau_sym.solving.pieces.breakpoints import with_overhang
from fctau_sym.solving.request import DEFAULT_DIGITS, Request
from fctau_sym.solving.solver import FIRST_DIGITS, GUARD_DIGITS, Solver
from fctau_sym.solving.verdicts.diagnosis import diagnose, require_initial_values

if TYPE_CHECKING:
    from fctau_sym.solving.comparison import Comparison

_UNBOUNDED = ErrorBound.unknown(
    "the solution is unbounded at the left end, and so is any error in the multiple of its unbounded part"
)
# After a degree at which the Tau system is singular, so many more are tried for the advice.
_FURTHER_DEGREES = 8
_FIRST_COMPARED_DIGITS = 10


class Answer:
    """For a request for digits, `own` is y_n, and `refine` gives the true solution.

    For a degree or an exact solution, `own` is None, and `refine` gives y_n itself more precisely.
    """

    def __init__(self, equation: Equation, request: Request, may_be_formula: bool = True) -> None:
        """Raises `SingularMatrix` or `ZeroDivisionError` where the border or the Tau system is singular."""
        self._equation, self.request, self._symbols = equation, request, request.symbols(equation)
        self._forms: Forms = ()
        self._comparison: Comparison | None = None
        self.own: Approximation | None = None
        # A singular border is a verdict on the equation, and must not pass for a failure of the degree.
        if request.digits is None and structure_of(equation).is_bordered and not equation.parameters:
            with suppress(*(() if equation.fredholm else (Inaccurate, OutOfReach, TooLarge))):
                _ = self._truth
        solver = solver_for(equation, request, lambda: _closed_form(equation) if may_be_formula else None)
        self.warnings = _warnings(equation, solver)
        if request.digits is not None:
            own = solver.refine(request.digits + GUARD_DIGITS)
            solver = (solver.finite_sum() if isinstance(solver, Border) else None) or solver
            self.own = None if solver.solves_exactly() else own
        elif not self._symbols:
            solver.refine(FIRST_DIGITS)
        self._solver, self.discretisation = solver, solver.discretisation
        if self._symbols:
            self.exact_forms(Budget())

    def refine(self, digits: float) -> Approximation:
        if self._symbols:
            raise InvalidInput(
                f"The solution depends on {self._symbols}; numbers need a value for each symbol."
            )
        return self._solver.refine(digits)

    def exact_forms(self, budget: Budget) -> Forms:
        self._forms = self._forms or self.discretisation.exact(budget)[0]
        return self._forms

    @cached_property
    def _truth(self) -> Solver:
        """The distance from a closed form has no proved bound, so it is a sum of powers too."""
        own = None if structure_of(self._equation).is_bordered else self._solver.true_solver()
        return own or answer_to(self._equation, Request(None, _FIRST_COMPARED_DIGITS), False)._solver

    def true_solution(self, digits: float) -> Approximation:
        return self.refine(digits) if self.own or self.error.kind == "exact" else self._truth.refine(digits)

    @property
    def differences(self) -> list[Enclosure] | None:
        """For a degree, y_n - y for each unknown; None if that is zero or not known."""
        return self._comparison.differences if self.error.size and self._comparison else None

    @cached_property
    def error(self) -> ErrorBound:
        if self.own:
            return _UNBOUNDED if self.own.is_unbounded else ErrorBound.of(self.own.bound)
        if self.request.digits is not None or isinstance(self._solver, FiniteSum):
            return EXACT
        unknown = ErrorBound.unknown("it depends on the symbols")
        if not self._symbols:
            try:
                if (found := self._compared()) is not None:
                    return found
                unknown = _UNBOUNDED
            except (FctauError, SingularMatrix) as failure:
                unknown = ErrorBound.unknown(
                    f"no better solution was found to compare with. {failure}".rstrip(". ")
                )
        return EXACT if self._solver.solves_exactly() else unknown

    def face_witness(self) -> None:
        """Raises if the answer, within its error, does not fit an equation that was rewritten for the solver."""
        equation = self._equation
        # An unbounded solution has no bound on its error, but its enclosure has a radius that grows with it.
        is_enclosed = self.own is not None and bool(equation.integration or equation.system.impulses)
        if veto.is_rewritten(equation) and not self._symbols and (is_enclosed or self.error.size is not None):
            own, error = self.own or self.refine(FIRST_DIGITS), 0 if self.own else self.error.ball
            veto.hold_to_witness(self._equation, [replace(x, radius=x.radius + error) for x in own.unknowns])

    def _compared(self) -> ErrorBound | None:
        """None if the error is unbounded."""
        # Imported here, so that a request for digits does not wait for numpy.
        from fctau_sym.solving.comparison import Comparison

        if self.refine(FIRST_DIGITS).is_unbounded or self._truth.refine(1).is_unbounded:
            return None
        self._comparison = comparison = Comparison(self._solver, self._truth)
        if comparison.may_be_equal and self._solver.solves_exactly():
            return EXACT
        structure = structure_of(self._equation)
        return ErrorBound.of(comparison.error(structure.family is Family.TERMS and not structure.is_bordered))


def _closed_form(equation: Equation) -> Solver | None:
    """None unless there is one that assumes nothing, and that has a value at the ends of all its pieces."""
    with suppress(Unsupported, Inaccurate, InvalidInput):
        formula, assumptions = formula_of(equation)
        if formula is None or assumptions or formula.has(sp.Integral):
            return None
        formulas = tuple(formula) if isinstance(formula, sp.Tuple) else (formula,)
        solver = ClosedForm(equation, formulas, _has_real_solution(equation))
        solver.refine(FIRST_DIGITS)
        return solver
    return None


def _has_real_solution(equation: Equation) -> bool:
    """Where that is not known, a formula that goes through complex numbers keeps its imaginary part."""
    structure = structure_of(equation)
    if equation.fredholm or structure.family is Family.PIECES:
        return False
    return has_real_data(equation) if structure.family is Family.GRAPH else Problem(equation).is_real


def _warnings(equation: Equation, solver: Solver) -> tuple[str, ...]:
    warnings = [*equation.notes, *solver.warnings]
    if not equation.has_terms and with_overhang(equation) is not equation:
        warnings.append("The right end is a breakpoint; the value there is the limit from the right.")
    return tuple(dict.fromkeys(warnings))


def _check_symbols(equation: Equation, request: Request) -> None:
    taken = equation.names - set(map(str, equation.parameters & request.basis.symbols))
    if clashes := sorted(taken.intersection(map(str, request.basis.symbols))):
        raise InvalidInput(
            f"The basis has a parameter {clashes[0]}, and that name means something else in the equation."
        )
    if not (names := request.symbols(equation)):
        return
    if request.is_collocation:
        raise InvalidInput(f"Collocation is done in numbers, so it needs a value for {names}.")
    if request.digits is not None:
        raise InvalidInput(
            f"Digits need a value for {names}. Give one as a parameter, or ask for a degree to keep it a symbol."
        )


def answer_to(equation: Equation, request: Request, may_be_formula: bool = True) -> Answer:
    require_initial_values(equation)
    _check_symbols(equation, request)
    with settling_too_few_conditions(equation, _has_one_solution), in_user_directions(equation):
        try:
            return Answer(equation, request, may_be_formula)
        except SingularMatrix:
            raise _singular(equation, request) from None
        except ZeroDivisionError:
            if request.degree is None:
                raise
            raise _singular(equation, request) from None


def _has_one_solution(equation: Equation) -> bool:
    if structure_of(equation).is_bordered:
        return bool(answer_to(equation, Request(None, DEFAULT_DIGITS)))
    return diagnose(equation).verdict == "unique"


def _singular(equation: Equation, request: Request) -> FctauError:
    """Raises the verdict on the equation itself, where a closed form establishes one."""
    is_bordered = structure_of(equation).is_bordered
    if request.degree is None:
        if is_bordered and (found := bordered_formula(equation, formula_of)) is not None:
            found.formula(is_general=False)
        return Unsupported(NEAR_EIGENVALUE if equation.fredholm else UNDETERMINED)
    if is_bordered and not equation.parameters:
        return Unsupported("The Tau system is singular at this degree, or nearly so; try another.")
    for degree in range(request.degree + 1, request.degree + 1 + _FURTHER_DEGREES):
        with suppress(SingularMatrix, ZeroDivisionError):
            Answer(equation, replace(request, degree=degree))
            return NoSolution(
                f"The Tau system is singular at degree {request.degree}, so there is no Tau-solution of that degree; "
                f"degree {degree} works."
            )
    return NoSolution(
        f"The Tau system is singular at the degrees {request.degree} to {degree}; ask for digits instead."
    )
