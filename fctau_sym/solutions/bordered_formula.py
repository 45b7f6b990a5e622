"""The closed form where a separable Fredholm kernel or conditions fix constants, and the verdict where they cannot."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import count
from operator import methodcaller

import sympy as sp

from fctau_sym.budget import Budget
from fctau_sym.equations.binding import with_clear_variables
from fctau_sym.equations.model import Equation
from fctau_sym.equations.piecewise import Cases, case_at, cases_of_piecewise, piecewise
from fctau_sym.equations.switches import in_order
from fctau_sym.errors import NoSolution, NotUnique, TooLarge, Unsupported
from fctau_sym.formulas import expression_text
from fctau_sym.operators.systems.completion import require_one_each, settling_too_few_conditions
from fctau_sym.solving.fredholm.exact import Constants, exact_constants, is_shown_not_zero, matrix_of
from fctau_sym.solving.fredholm.parts import Pair, all_pairs, volterra_part
from fctau_sym.solving.fredholm.refusals import NEAR_EIGENVALUE, for_the_volterra_part
from fctau_sym.solving.pieces.breakpoints import require_sound_border
from fctau_sym.symbols import s, t

ClosedForm = Callable[[Equation, bool], tuple[sp.Expr | None, tuple[str, ...]]]
"""Gives the formula, which may be a general one, and its assumptions."""

# Longer constants make a formula that nobody can use, and a longer sum is not multiplied out.
_USEFUL = Budget(terms=10_000)
_MOST_EXPANDED_OPERATIONS = 1500
UNDETERMINED = (
    "The conditions away from the left end do not fix the initial values, or so nearly fail to that it "
    "cannot be told; there may be no solution, or many."
)


@dataclass(frozen=True)
class BorderedFormula:
    """`functions` are y_0, y_1, ..., each with every unknown in t.

    `rows` have each condition away from the left end on them, and then their integrals against each ψ. These
    converge where the `margins` are positive.
    """

    equation: Equation
    pairs: list[Pair]
    functions: list[list[Cases]]
    rows: list[list[sp.Expr]]
    constants: Constants
    own_assumptions: tuple[str, ...]
    margins: list[sp.Expr]

    @property
    def assumptions(self) -> tuple[str, ...]:
        return (*self.own_assumptions, *(f"{expression_text(x)} > 0" for x in self.margins))

    def _written(self, values: list[sp.Expr], family: list[tuple[sp.Symbol, list[sp.Expr]]]) -> list[sp.Expr]:
        """Each unknown in the user's variable."""
        forms = []
        for own in zip(*self.functions):
            cases = []
            for start in in_order(start for function in own for start, _ in function):
                first, *others = (case_at(function, start) for function in own)
                free = (c * _sum(vector, others, sp.S.Zero) for c, vector in family)
                cases.append(
                    (start, _in_user_terms(self.equation, _sum(values, others, first) + sp.Add(*free)))
                )
            forms.append(piecewise(self.equation, cases))
        return forms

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
        if not self.pairs:
            at_eigenvalue = "With zero data, the conditions hold for more than the zero solution"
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
            raise Unsupported(NEAR_EIGENVALUE if self.pairs else UNDETERMINED)
        taken = set(map(str, equation.parameters))
        names = (sp.Symbol(f"C{k}") for k in count(1) if f"C{k}" not in taken)
        family = [(next(names), vector) for vector in constants.free]
        forms = self._written(constants.values, family)
        if family and not is_general:
            shown = (
                f"{y}({equation.variable}) = {expression_text(x)}" for y, x in zip(equation.unknowns, forms)
            )
            raise NotUnique(
                f"The solution is not unique. {at_eigenvalue}.",
                f"{', '.join(shown)}, for any {', '.join(str(c) for c, _ in family)}.",
            )
        return sp.Tuple(*forms) if forms[1:] else forms[0]

    @property
    def needs(self) -> tuple[str, ...]:
        determinant = sp.numer(sp.together(self.constants.determinant))
        if not determinant.free_symbols & self.equation.parameters:
            return self.assumptions
        return (*self.assumptions, f"{expression_text(_in_user_terms(self.equation, determinant))} != 0")


def _sum(weights: Sequence[sp.Expr], functions: Sequence[sp.Expr], start: sp.Expr) -> sp.Expr:
    total = start + sp.Add(*(c * function for c, function in zip(weights, functions)))
    if sp.count_ops(total) > _MOST_EXPANDED_OPERATIONS:
        return total
    return min(total, sp.expand_mul(total), key=sp.count_ops)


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


def _in_own_variable(equation: Equation, formula: sp.Expr) -> list[Cases]:
    """Each unknown of a closed form, in t."""
    bound = {x for integral in formula.atoms(sp.Integral) for x in integral.variables}
    formula = formula.xreplace({x: sp.Dummy(x.name, **x.assumptions0) for x in bound})
    place = {equation.variable: equation.place}
    names = {x: x.subs(place) for x in formula.atoms(sp.Derivative)} | place
    forms = formula if isinstance(formula, sp.Tuple) else [formula]
    return [[(start, x.xreplace(names)) for start, x in cases_of_piecewise(equation, form)] for form in forms]


def _with_values(unknowns: list[Cases], change: Callable[[sp.Expr], sp.Expr]) -> list[Cases]:
    return [[(start, change(formula)) for start, formula in cases] for cases in unknowns]


def bordered_formula(equation: Equation, closed_form: ClosedForm) -> BorderedFormula | None:
    """None unless the kernel is separable and each Volterra part has a closed form of a useful size."""

    def is_solved(completed: Equation) -> bool:
        found = bordered_formula(completed, closed_form)
        return found is not None and found.formula(is_general=False) is not None

    distant, opened = equation.distant_conditions, equation.changed(conditions=equation.initial_conditions)
    if equation.system.has_pieces:
        require_sound_border(equation)
    with settling_too_few_conditions(equation, is_solved), for_the_volterra_part(equation):
        pairs, functions, assumptions = all_pairs(equation), list[list[Cases]](), list[str]()
        if pairs is None or equation.change:
            return None
        for forcing in (None, *(pair.forcing for pair in pairs)):
            part = volterra_part(equation if forcing else opened, forcing)
            formula, needs = closed_form(part.changed(conditions=part.initial_conditions), bool(distant))
            # No integral of a sum over roots is done or enclosed.
            if formula is None or (pairs and formula.has(sp.RootSum)):
                return None
            free = (
                sorted(formula.free_symbols - part.parameters - {equation.variable}, key=str)
                if distant
                else []
            )
            general, zeros = _in_own_variable(equation, formula), dict.fromkeys(free, sp.S.Zero)
            functions.append(_with_values(general, methodcaller("xreplace", zeros)))
            assumptions += needs
            if forcing is None:
                require_one_each(equation, len(free))
                functions += [_with_values(general, methodcaller("diff", c)) for c in free]
    rows, margins = matrix_of(pairs, functions, distant)
    try:
        constants = exact_constants(rows, [condition.value for condition in distant], _USEFUL)
    except TooLarge:
        return None
    nested = any(
        x.function.has(sp.Integral) or x.limits[1:] for x in constants.determinant.atoms(sp.Integral)
    )
    if nested and not constants.determinant.free_symbols:
        # Such a determinant cannot be enclosed, so it might be zero.
        return None
    return BorderedFormula(
        equation, pairs, functions, rows, constants, tuple(dict.fromkeys(assumptions)), margins
    )
