"""The closed form that meets an equation's conditions."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from operator import itemgetter
from typing import NamedTuple

import sympy as sp
from sympy.core.function import AppliedUndef

from fctau_sym.budget import Budget
from fctau_sym.closed_forms.diagonals import NoClosedForm
from fctau_sym.closed_forms.expansion import NO_POLE
from fctau_sym.closed_forms.guessing import NO_ZERO, from_series
from fctau_sym.closed_forms.integration import with_integrals_done
from fctau_sym.closed_forms.inversions import inverse
from fctau_sym.closed_forms.resolvents import LeftSide
from fctau_sym.closed_forms.routes import condition_rows, constants_for, general_solutions, hidden_divisors
from fctau_sym.closed_forms.shortening import shortened, size
from fctau_sym.equations.model import Condition, Equation
from fctau_sym.equations.structure import Family, structure_of
from fctau_sym.errors import FctauError, Inaccurate, NoSolution, NotUnique, OutOfReach, Unsupported
from fctau_sym.formulas import expression_text
from fctau_sym.functions.powers.sums import Terms
from fctau_sym.operators.assumptions import exponent_symbols
from fctau_sym.operators.complaints import in_user_directions
from fctau_sym.operators.irrational import irrational_numbers
from fctau_sym.operators.problem import Problem
from fctau_sym.operators.systems.roots import is_high_power
from fctau_sym.solutions.bordered_formula import bordered_formula
from fctau_sym.solutions.convolved import convolved_solution
from fctau_sym.solutions.general_data import (
    assumption_texts,
    formula_needs,
    holds,
    in_user_terms,
    nonzero_divisors,
    with_sample_data,
)
from fctau_sym.solutions.piecewise_formula import pieces_closed_form
from fctau_sym.solutions.veto import hold_formula_to_witness
from fctau_sym.solving.accuracy import cost
from fctau_sym.solving.verdicts.conditions import select_conditions
from fctau_sym.solving.verdicts.diagnosis import require_initial_values, settling
from fctau_sym.solving.verdicts.family import free_constants, leading_terms
from fctau_sym.solving.verdicts.poles import system_formula

# What a formula pays, beside its operations, for each part that a reader would rather not see.
_BURDENS = {sp.Integral: 200, sp.hyper: 30}
_UNDEFINED_BURDEN = 30


class FoundFormula(NamedTuple):
    """`expr` is None if no closed form was found; `assumptions` are what it takes for granted."""

    expr: sp.Expr | None
    assumptions: tuple[str, ...] = ()


class _Candidate(NamedTuple):
    """One solution and then the homogeneous ones, valid if all of `vanishing` are 0."""

    parts: list[sp.Expr]
    vanishing: tuple[sp.Expr, ...] = ()
    assumptions: tuple[str, ...] = ()


def formula_of(equation: Equation, general: bool = False) -> FoundFormula:
    """With `general`, the constants that the conditions leave free stay in the formula."""
    require_initial_values(equation, may_be_free=general)
    with settling(equation), in_user_directions(equation):
        formula = _formula_of(equation, general)
    if formula.expr is not None:
        try:
            hold_formula_to_witness(equation, formula.expr)
        except Unsupported:
            if {NO_POLE, NO_ZERO}.isdisjoint(formula.assumptions):
                raise
            hold_formula_to_witness(equation, formula.expr, is_local=True)
    return formula


def _formula_of(equation: Equation, general: bool = False) -> FoundFormula:
    structure = structure_of(equation)
    if equation.fredholm or (structure.is_bordered and structure.family is Family.PIECES):
        found = bordered_formula(equation, _formula_of)
        return FoundFormula(None) if found is None else FoundFormula(found.formula(general), found.needs)
    if structure.family is Family.PIECES:
        return FoundFormula(*pieces_closed_form(equation, general, _formula_of))
    if structure.family is Family.GRAPH:
        formula, assumptions = system_formula(equation, general)
        divisors = (
            []
            if formula is None
            else nonzero_divisors(formula, exponent_symbols(equation), equation.variable)
        )
        return FoundFormula(formula, (*dict.fromkeys([*assumptions, *divisors]),))
    is_general = bool(equation.general_functions)
    problem = Problem(equation.with_terms(right=sp.S.Zero) if is_general else equation)
    is_dear = equation.distant_conditions and not is_general and not _are_soon_judged(problem)
    if is_dear and (found := bordered_formula(equation, _formula_of)):
        return FoundFormula(found.formula(general), found.needs)
    try:
        conditions = select_conditions(problem).used
    except NoSolution:
        if not is_general:
            raise
        raise _depends_on_data(equation) from None
    except NotUnique as refusal:
        if is_general and equation.conditions and _is_overdetermined(problem, missing=1):
            raise _depends_on_data(equation) from None
        family = FoundFormula(None)
        with suppress(NotUnique):
            family = _plainest(equation, problem, problem.heads.open_conditions, is_family=True)
        if general:
            return family
        raise _with_family(refusal, equation, family.expr) from None
    if is_general and _is_overdetermined(problem, missing=0):
        raise _depends_on_data(equation)
    return _plainest(equation, problem, conditions, is_family=False)


def _are_soon_judged(problem: Problem) -> bool:
    """Conditions away from the left end are judged by digits of the free solutions, which may be dear."""
    if irrational_numbers(problem.equation):
        return False
    try:
        return cost.on_trial(lambda: select_conditions(problem), Budget(cost.CHEAP_WORK)) is not None
    except FctauError as refusal:
        return not isinstance(refusal, (Inaccurate, OutOfReach))


def _is_overdetermined(problem: Problem, missing: int) -> bool:
    """Whether a condition fixes no constant, and so restricts the right side."""
    heads = problem.heads
    return bool(heads.redundant) or len(problem.equation.conditions) + missing > heads.room


def _depends_on_data(equation: Equation) -> Unsupported:
    names = ", ".join(map(str, equation.general_functions))
    return Unsupported(
        f"The conditions are not ones that the equation takes for every {names}; leave some out, or give "
        f"a formula for {names}."
    )


def _with_family(refusal: NotUnique, equation: Equation, family: sp.Expr | None) -> NotUnique:
    if family is None:
        return NotUnique(refusal.cause) if equation.general_functions else refusal
    constants = sorted(map(str, family.free_symbols - equation.parameters - {equation.variable}))
    solution = f"{equation.unknown}({equation.variable}) = {expression_text(family)}"
    return NotUnique(refusal.cause, f"{solution}, for any {', '.join(constants)}.")


def _plainest(
    equation: Equation, problem: Problem, conditions: Sequence[Condition], is_family: bool
) -> FoundFormula:
    """Of the formulas up to the first that has no burden, the one that is easiest to read."""
    costs: list[tuple[int, FoundFormula]] = []
    for found in _formulas(equation, problem, conditions, is_family):
        assert found.expr is not None
        burden = _burden(found.expr)
        # A hypergeometric function has a value at the left end, where its elementary form may be 0/0.
        is_undefined = (
            costs and not burden and found.expr.subs(equation.variable, equation.origin).has(sp.nan)
        )
        costs.append((burden + size(found.expr) + _UNDEFINED_BURDEN * bool(is_undefined), found))
        if not burden or equation.general_functions:
            break
    return min(costs, key=itemgetter(0))[1] if costs else FoundFormula(None)


def _burden(formula: sp.Expr) -> int:
    bessels = [x for x in formula.atoms(sp.besselj, sp.besseli) if not x.order.is_Integer]
    return len(bessels) + sum(cost * len(formula.atoms(kind)) for kind, cost in _BURDENS.items())


def _formulas(
    equation: Equation, problem: Problem, conditions: Sequence[Condition], is_family: bool
) -> Iterator[FoundFormula]:
    for parts, vanishing, assumptions in _candidates(equation, problem):
        constants = _family(problem, parts, conditions) if is_family else constants_for(parts, conditions)
        if constants is None:
            continue
        solution = parts[0] + sp.Add(*(c * part for c, part in zip(constants, parts[1:])))
        solution = min(solution, sp.expand_mul(solution), key=sp.count_ops)
        try:
            form = in_user_terms(equation, solution)
        except NoClosedForm:
            form = equation.in_user_terms(solution)
        form, typical = shortened(form), problem
        if equation.general_functions and exponent_symbols(equation):
            try:
                typical = with_sample_data(equation, vanishing)
            except (NoClosedForm, FctauError):
                continue
        if holds(equation, form, vanishing, typical.exponent_values):
            needs = [
                *typical.assumptions,
                *problem.assumptions,
                *assumptions,
                *formula_needs(solution, typical.exponent_values),
                *([] if is_family else _regularity(parts, conditions, solution)),
            ]
            yield FoundFormula(form, (*dict.fromkeys(needs), *assumption_texts(vanishing)))


def _regularity(parts: list[sp.Expr], conditions: Sequence[Condition], solution: sp.Expr) -> list[str]:
    """Conditions away from the left end fix the constants only where their determinant does not vanish."""
    rows = condition_rows(parts, conditions) if conditions else None
    return [] if rows is None else hidden_divisors(rows[:, :-1].det(method="berkowitz"), solution)


def _family(problem: Problem, parts: list[sp.Expr], conditions: Sequence[Condition]) -> list[sp.Expr] | None:
    """The multiples of the homogeneous parts, in terms of the constants that stay free."""
    constants = free_constants(problem)
    if not conditions:
        return list(constants)
    rows = condition_rows(parts, conditions)
    for values in () if rows is None else sp.linsolve(rows, constants):
        free = [constant for constant in constants if values.has(constant)]
        if free:
            return list(values.xreplace(dict(zip(free, constants))))
    return None


def _candidates(equation: Equation, problem: Problem) -> Iterator[_Candidate]:
    if not equation.general_functions:
        yield from map(_Candidate, general_solutions(problem))
        right = with_integrals_done(equation.right)
        if equation.right.has(sp.Integral) and not right.has(sp.Integral):
            with suppress(FctauError):
                yield from map(_Candidate, general_solutions(Problem(equation.with_terms(right=right))))
    with suppress(NoClosedForm, FctauError):
        yield _Candidate([convolved_solution(equation)])
    with suppress(NoClosedForm, FctauError):
        yield from _by_inversion(equation, problem)
    if not equation.general_functions:
        with suppress(FctauError):
            yield from _guessed(problem)


def _guessed(problem: Problem) -> Iterator[_Candidate]:
    if problem.exponent_values or any(map(is_high_power, problem.equation.system.formulas.atoms(sp.exp))):
        return
    constants = free_constants(problem)

    def first_terms(count: int, budget: Budget) -> list[Terms]:
        terms, _ = leading_terms(problem, count + len(constants), constants, budget)
        if terms and max(p for p, _ in terms) < problem.head_end:
            raise Unsupported("The terms do not reach each power at which a constant is free.")
        return [terms]

    for (form,), assumptions, pole in from_series(problem.equation, first_terms):
        parts = [form.xreplace(dict.fromkeys(constants, sp.S.Zero)), *map(form.diff, constants)]
        if pole is None and not sp.Tuple(*parts).has(*constants, sp.nan, sp.zoo):
            yield _Candidate(parts, (), assumptions)


def _by_inversion(equation: Equation, problem: Problem) -> Iterator[_Candidate]:
    """The solution with zero initial values, plus the homogeneous one that has the given values."""
    side = LeftSide(equation, problem.exponent_values)
    is_differential = side.leading is not None and side.leading.order.expr != 0
    if equation.right == 0 or (problem.zeros and not is_differential):
        raise NoClosedForm
    particular, vanishing = inverse(side, with_integrals_done(equation.right))
    if any(value != 0 and not value.has(AppliedUndef) for value in vanishing):
        raise NoClosedForm
    if not is_differential:
        yield _Candidate([particular], vanishing)
        return
    for first, *free in general_solutions(Problem(equation.with_terms(right=sp.S.Zero))):
        yield _Candidate([first + particular, *free], vanishing)
