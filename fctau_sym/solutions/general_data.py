"""Formulas that hold the right side under an integral, so that it may be a general function."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.solvers.solveset import NonlinearError

from fctau_sym.closed_forms.diagonals import NoClosedForm
from fctau_sym.closed_forms.guard import satisfies
from fctau_sym.closed_forms.inversions import inverse
from fctau_sym.closed_forms.resolvents import LeftSide, green_kernel
from fctau_sym.equations.model import Equation
from fctau_sym.errors import InvalidInput
from fctau_sym.formulas import expression_text, with_primes
from fctau_sym.operators.problem import Problem
from fctau_sym.symbols import s, t


def in_user_terms(equation: Equation, formula: sp.Expr) -> sp.Expr:
    """With each integral running from the interval's left end, in the user's variable of integration."""
    outer, inner, left = equation.variable, equation.inner_variable, equation.interval[0]
    if equation.change:
        moved = equation.in_user_terms(formula)
    else:
        moved = (
            formula.xreplace({t: outer - left, s: inner - left}) if left == 0 else _shifted(equation, formula)
        )
    moved = equation.apart_from_parameters(moved)
    return moved.replace(lambda x: isinstance(x, sp.Subs) and x.point[0].is_Symbol, lambda x: x.doit())


def _shifted(equation: Equation, formula: sp.Expr) -> sp.Expr:
    outer, inner, left = equation.variable, equation.inner_variable, equation.interval[0]
    names = {t: outer - left, s: inner - left}
    formula = formula.replace(lambda x: isinstance(x, sp.Derivative), lambda x: x.doit())
    integrals = {
        x: sp.Integral(x.function.xreplace(names), (inner, left, x.limits[0][2].xreplace(names) + left))
        for x in formula.atoms(sp.Integral)
    }
    if any(x.variables != [s] or x.function.has(sp.Integral) for x in integrals):
        raise NoClosedForm
    return formula.xreplace(integrals | names)


def assumption_texts(vanishing: Sequence[sp.Expr]) -> list[str]:
    """As "f(0) = 0", each reduced by those before it."""
    texts, zeros = [], dict[sp.Expr, sp.Expr]()
    for value in vanishing:
        reduced = sp.expand(with_primes(value).xreplace(zeros))
        _, call = reduced.as_independent(AppliedUndef, as_Add=False)
        if isinstance(call, AppliedUndef):
            zeros[call], reduced = sp.S.Zero, call
        if reduced != 0:
            texts.append(f"{expression_text(reduced)} = 0")
    return texts


def holds(
    equation: Equation, form: sp.Expr, vanishing: Sequence[sp.Expr], fixed: Mapping[sp.Symbol, sp.Expr]
) -> bool:
    """The guard, with sample functions in the place of the general ones."""
    samples = _sample_functions(equation, [value for value in vanishing if value != 0])
    if samples is None:
        return False
    relation = sp.Eq(*(_with_functions(side, samples) for side in equation.relation.args), evaluate=False)
    return satisfies(equation.with_relations(relation), _with_functions(form, samples), fixed)


def with_sample_data(equation: Equation, vanishing: Sequence[sp.Expr]) -> Problem:
    """The problem for typical functions in the place of the general ones; its exponents need the same ranges."""
    samples = _sample_functions(equation, [value for value in vanishing if value != 0])
    if samples is None:
        raise NoClosedForm
    return Problem(equation.with_terms(right=_with_functions(equation.right, samples)))


def without_general_functions(equation: Equation) -> Equation:
    """With 0 for each of them."""
    zeros = dict.fromkeys(equation.general_functions, sp.Lambda(sp.Dummy(), sp.S.Zero))

    def plain(relation: sp.Eq) -> sp.Eq:
        return sp.Eq(*(_with_functions(side, zeros) for side in relation.args), evaluate=False)

    fredholm = equation.fredholm and replace(
        equation.fredholm, volterra=tuple(map(plain, equation.fredholm.volterra))
    )
    right = _with_functions(equation.right, zeros).replace(
        lambda x: isinstance(x, sp.Integral) and x.function == 0, lambda _: sp.S.Zero
    )
    if right.has(sp.zoo, sp.nan):
        raise InvalidInput("The right side has no value where the general function is 0; give it a formula.")
    return (
        equation.with_relations(plain(equation.relation)).with_terms(right=right).changed(fredholm=fredholm)
    )


def formula_needs(formula: sp.Expr, exponent_symbols: Iterable[sp.Symbol]) -> list[str]:
    """That the formula's own integrals converge at 0, and that it does not divide by zero."""
    texts = []
    for integral in sorted(formula.atoms(sp.Integral), key=sp.default_sort_key):
        for term in sp.Add.make_args(sp.expand_mul(integral.function)):
            power = sp.expand(
                sp.Add(*(x.as_base_exp()[1] for x in sp.Mul.make_args(term) if x.as_base_exp()[0] == s))
            )
            if power.free_symbols:
                texts.append(f"-1 < {expression_text(power)}")
    return texts + nonzero_divisors(formula, exponent_symbols)


def nonzero_divisors(formula: sp.Basic, exponent_symbols: Iterable[sp.Symbol], x: sp.Symbol = t) -> list[str]:
    """That the constants with symbols by which a formula in x divides are not zero."""
    parameters = formula.free_symbols - {x, s, *exponent_symbols}
    divisors = {
        z.base for z in formula.atoms(sp.Pow) if z.exp.is_negative and z.base.free_symbols & parameters
    }
    constant = (
        z for z in divisors if z.free_symbols <= formula.free_symbols - {x, s} and not z.has(sp.Integral)
    )
    return sorted(f"{expression_text(z)} != 0" for z in constant)


def _sample_functions(equation: Equation, vanishing: list[sp.Expr]) -> dict[sp.Basic, sp.Lambda] | None:
    """Exponentials, the first with a polynomial added that makes the values vanish."""
    x = sp.Dummy("x")
    offset = equation.offset(x)
    weights = [sp.Dummy() for _ in range(len(vanishing) + 1)]
    polynomial = sp.Add(*(weight * offset**k for k, weight in enumerate(weights)))
    bodies = {f: sp.exp(offset / (k + 2)) + polynomial for k, f in enumerate(equation.general_functions)}
    open_samples = {f: sp.Lambda(x, body) for f, body in bodies.items()}
    demands = [_with_functions(value, open_samples) for value in vanishing]
    try:
        solutions = sp.linsolve(demands, weights) if demands else [weights]
    except NonlinearError:
        return None
    for solution in solutions:
        values = {w: value.subs(dict.fromkeys(weights, 1)) for w, value in zip(weights, solution)}
        return {f: sp.Lambda(x, body.subs(values)) for f, body in bodies.items()}
    return None


def _with_functions(expression: sp.Expr, functions: Mapping[sp.Basic, sp.Lambda]) -> sp.Expr:
    for function, formula in functions.items():
        expression = expression.replace(function, formula)
    return expression.replace(
        lambda x: isinstance(x, (sp.Derivative, sp.Subs)) and not x.has(AppliedUndef, sp.Integral),
        lambda x: x.doit(),
    )


def resolvent_of(equation: Equation) -> sp.Expr | None:
    symbolic_order = any(term.order.expr.free_symbols for term in equation.terms)
    # The number of conditions tells the range of a symbolic order.
    conditions = equation.conditions if symbolic_order else ()
    problem = Problem(equation.with_terms(right=sp.S.Zero).changed(conditions=conditions))
    side = LeftSide(equation, problem.exponent_values)
    try:
        leading, kernel = side.leading, green_kernel(side)
        if leading is None or not _solves(side, leading.factor):
            return None
    except NoClosedForm:
        return None
    if leading.order.expr == 0:
        kernel = sp.powsimp(kernel * leading.factor.subs(t, s))
    elif _is_negative(leading.factor, equation.length):
        kernel = -kernel
    if equation.change and leading.order.expr != 0:
        return None
    density = equation.change.density(equation.inner_variable) if equation.change else 1
    return equation.in_user_terms(kernel) * density


def _is_negative(coefficient: sp.Expr, length: sp.Expr) -> bool:
    """A leading coefficient keeps its sign inside the interval. With symbols, its form decides."""
    inside = coefficient.subs(t, length / 2)
    return bool(inside.could_extract_minus_sign() if inside.is_negative is None else inside.is_negative)


def _solves(side: LeftSide, coefficient: sp.Expr) -> bool:
    """The guard on the formula, with a sample in the place of the equation's right side."""
    equation, right = side.equation, coefficient * sp.cos(t)
    unknown = sp.Function(equation.unknown)
    difference = equation.relation.lhs - equation.relation.rhs
    operator = difference if equation.relation.lhs.has(unknown) else -difference
    change = in_user_terms(equation, equation.right - right)
    variable = next((x for x in difference.free_symbols if x.name == equation.variable.name), t)
    relation = sp.Eq(operator, -change.xreplace({equation.variable: variable}), evaluate=False)
    form = in_user_terms(equation, inverse(side, right).expr)
    return holds(equation.with_relations(relation).changed(conditions=()), form, (), side.samples)
