"""The closed form of an equation with a separable Fredholm kernel, and its verdict at an eigenvalue."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import count

import sympy as sp

from fctau_sym.budget import Budget
from fctau_sym.equations.binding import with_clear_variables
from fctau_sym.equations.model import Equation
from fctau_sym.errors import NoSolution, NotUnique, TooLarge, Unsupported
from fctau_sym.formulas import expression_text
from fctau_sym.fredholm.exact import Constants, constants_of, is_shown_not_zero, matrix_of
from fctau_sym.fredholm.parts import Pair, all_pairs, volterra_part
from fctau_sym.operators.problem import Problem
from fctau_sym.symbols import s, t
from fctau_sym.systems.completion import TooFewConditions, settling_too_few_conditions

ClosedForm = Callable[[Equation], tuple[sp.Expr | None, tuple[str, ...]]]

# Longer constants make a formula that nobody can use, and a longer sum is not multiplied out.
_USEFUL = Budget(terms=10_000)
_MOST_EXPANDED_OPERATIONS = 1500
_FIRST_KIND = (
    "This equation has a Fredholm term and is of the first kind. Such equations are as a rule ill-posed, and are "
    "not solved."
)
_INNER_DERIVATIVE = (
    "Beside Fredholm terms, a derivative under an integral up to the variable, or under a kernel that jumps on the "
    "diagonal, is solved only if a term outside the integrals outweighs it."
)
NEAR_EIGENVALUE = (
    "The Fredholm term is at an eigenvalue, or so near to one that it cannot be told; there may be no "
    "solution, or many."
)


class IrregularPart(Unsupported):
    """The equation without its Fredholm terms has no solution, or many."""


@contextmanager
def without_advice() -> Iterator[None]:
    """An interval cannot be shortened below the range of its integral."""
    try:
        yield
    except Unsupported as refusal:
        reason, advice, _ = str(refusal).partition("; shorten the interval")
        if not advice:
            raise
        raise Unsupported(f"{reason}; with Fredholm terms, that is solved at the left end only.") from None


@contextmanager
def for_the_volterra_part(equation: Equation) -> Iterator[None]:
    """A verdict on the equation without its Fredholm terms is none on the whole, unless conditions are missing."""
    try:
        with without_advice():
            if not Problem(volterra_part(equation, sp.S.Zero)).principal.is_local:
                raise Unsupported(_INNER_DERIVATIVE if any(x.order for x in equation.terms) else _FIRST_KIND)
            yield
    except Unsupported as refusal:
        if "would have to behave" not in str(refusal):
            raise
        raise Unsupported(
            f"The method first solves the equation without its Fredholm terms. {refusal}"
        ) from None
    except (NoSolution, NotUnique) as refusal:
        order = max(term.order for term in equation.terms).expr
        needed = int(sp.ceiling(order)) if order.is_number else 1
        if isinstance(refusal, NotUnique) and (missing := needed - len(equation.conditions)) > 0:
            verdict = str(refusal).partition(" The solutions are ")[0]
            raise TooFewConditions(verdict, ((0, k) for k in range(needed)), missing) from None
        raise IrregularPart(
            "Without its Fredholm terms, the equation and its conditions do not have exactly one solution for each "
            "right side, and the method needs that."
        ) from None


@dataclass(frozen=True)
class Separable:
    """`functions` are y_0, y_1, ... in t, and `rows` their integrals against each ψ.

    The integrals converge where the `margins` are positive.
    """

    equation: Equation
    pairs: list[Pair]
    functions: list[sp.Expr]
    rows: list[list[sp.Expr]]
    constants: Constants
    own_assumptions: tuple[str, ...]
    margins: list[sp.Expr]

    @property
    def assumptions(self) -> tuple[str, ...]:
        return (*self.own_assumptions, *(f"{expression_text(x)} > 0" for x in self.margins))

    def _sum(self, weights: list[sp.Expr], start: sp.Expr) -> sp.Expr:
        total = start + sp.Add(*(c * function for c, function in zip(weights, self.functions[1:])))
        if sp.count_ops(total) > _MOST_EXPANDED_OPERATIONS:
            return total
        return min(total, sp.expand_mul(total), key=sp.count_ops)

    @property
    def is_sure(self) -> bool:
        """Whether all integrals are done, so that what is not zero is known not to be."""
        return not any(entry.has(sp.Integral) for row in self.rows for entry in row)

    @property
    def is_sure_of_operator(self) -> bool:
        """The same, for the integrals that do not depend on the right side."""
        return not any(entry.has(sp.Integral) for row in self.rows for entry in row[1:])

    def formula(self, is_general: bool) -> sp.Expr:
        """In the user's variable. Raises at an eigenvalue, unless a family `is_general` enough."""
        constants, equation = self.constants, self.equation
        at_eigenvalue = "The Fredholm term is at an eigenvalue"
        if constants.values is None:
            if not self.is_sure or equation.parameters:
                raise Unsupported(f"{at_eigenvalue}, so there is a solution for special data only.")
            raise NoSolution(
                f"{at_eigenvalue}, and the data does not meet the condition for that; there is no solution."
            )
        determinant = constants.determinant
        is_open = determinant.has(sp.Integral) and not determinant.free_symbols
        if (is_open and not is_shown_not_zero(determinant)) or (
            constants.free and not self.is_sure_of_operator
        ):
            raise Unsupported(NEAR_EIGENVALUE)
        taken = set(map(str, equation.parameters))
        names = (sp.Symbol(f"C{k}") for k in count(1) if f"C{k}" not in taken)
        family = [(next(names), self._sum(vector, sp.S.Zero)) for vector in constants.free]
        total = self._sum(constants.values, self.functions[0]) + sp.Add(
            *(c * function for c, function in family)
        )
        written = _in_user_terms(equation, total)
        if family and not is_general:
            raise NotUnique(
                f"The solution is not unique. {at_eigenvalue}. The solutions are "
                f"{equation.unknown}({equation.variable}) = {expression_text(written)}, "
                f"for any {', '.join(str(c) for c, _ in family)}."
            )
        return written

    @property
    def needs(self) -> tuple[str, ...]:
        determinant = sp.numer(sp.together(self.constants.determinant))
        if not determinant.free_symbols & self.equation.parameters:
            return self.assumptions
        return (*self.assumptions, f"{expression_text(_in_user_terms(self.equation, determinant))} != 0")


def _in_user_terms(equation: Equation, formula: sp.Expr) -> sp.Expr:
    left, inner = equation.interval[0], equation.inner_variable
    definite = {
        x: sp.Integral(
            x.function.xreplace({s: inner - left}), (inner, x.limits[-1][1] + left, x.limits[-1][2] + left)
        )
        for x in formula.atoms(sp.Integral)
        if x.variables == [s] and not x.limits[-1][2].has(t)
    }
    marks = {x: sp.Dummy() for x in definite}
    moved = formula.xreplace(marks).xreplace({t: equation.variable - left})
    written = moved.xreplace({marks[x]: integral for x, integral in definite.items()})
    written = written.replace(lambda x: isinstance(x, sp.Subs) and x.point[0].is_Symbol, lambda x: x.doit())
    return with_clear_variables(written, equation.names)


def separable_solution(equation: Equation, closed_form: ClosedForm) -> Separable | None:
    """None unless the kernel is separable and each Volterra part has a closed form of a useful size."""

    def is_solved(completed: Equation) -> bool:
        found = separable_solution(completed, closed_form)
        return found is not None and found.formula(is_general=False) is not None

    with settling_too_few_conditions(equation, is_solved), for_the_volterra_part(equation):
        pairs, functions, assumptions = all_pairs(equation), [], list[str]()
        if pairs is None:
            return None
        for right in (None, *(pair.phi for pair in pairs)):
            function, needs = closed_form(volterra_part(equation, right))
            # No integral of a sum over roots is done or enclosed.
            if function is None or function.has(sp.RootSum):
                return None
            bound = {x for integral in function.atoms(sp.Integral) for x in integral.variables}
            function = function.xreplace({x: sp.Dummy(x.name, **x.assumptions0) for x in bound})
            place = {equation.variable: t + equation.interval[0]}
            slopes = {x: x.subs(place) for x in function.atoms(sp.Derivative)}
            functions.append(function.xreplace(slopes | place))
            assumptions += needs
    rows, margins = matrix_of(pairs, functions)
    try:
        constants = constants_of(rows, _USEFUL)
    except TooLarge:
        return None
    nested = any(
        x.function.has(sp.Integral) or x.limits[1:] for x in constants.determinant.atoms(sp.Integral)
    )
    if nested and not constants.determinant.free_symbols:
        # Such a determinant cannot be enclosed, so it might be zero.
        return None
    return Separable(equation, pairs, functions, rows, constants, tuple(dict.fromkeys(assumptions)), margins)
