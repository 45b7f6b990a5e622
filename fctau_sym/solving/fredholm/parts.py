"""A separable kernel as Σ φ_i(t) ψ_i(s), and the Volterra equation for each right side."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import sympy as sp

from fctau_sym.equations.building import build_equation
from fctau_sym.equations.fredholm_kernels import SWITCHES
from fctau_sym.equations.history import Until
from fctau_sym.equations.model import Condition, Equation, FredholmTerm
from fctau_sym.functions.catalogue import WAVES
from fctau_sym.functions.special import caputo
from fctau_sym.symbols import s, t, variable_symbol

# A kernel of higher rank is approximated like any other.
_MOST_PRODUCTS = 200
_HIGHEST_RANK = 24


class Forcing(NamedTuple):
    """A right side, in t, for the equation `row`; the others have none."""

    row: int
    formula: sp.Expr


class Pair(NamedTuple):
    """φ(t) times the integral of ψ(s) y(s) from low to high; or, where the two are equal, times y there.

    It stands in the equation `row`, and y is the unknown `unknown`.
    """

    phi: sp.Expr
    psi: sp.Expr
    low: sp.Expr
    high: sp.Expr
    row: int = 0
    unknown: int = 0

    @property
    def forcing(self) -> Forcing:
        return Forcing(self.row, self.phi)


class _Mixed(Exception):
    pass


def separated(term: FredholmTerm) -> list[Pair] | None:
    groups: dict[sp.Expr, sp.Expr] = defaultdict(lambda: sp.S.Zero)
    try:
        for count, product in enumerate(_products(term.kernel)):
            if count > _MOST_PRODUCTS:
                return None
            psi, phi = product.as_independent(t, as_Add=False)
            groups[phi] += psi
    except _Mixed:
        return None
    pairs = [
        Pair(phi, psi, term.low, term.high, term.row, term.index) for phi, psi in groups.items() if psi != 0
    ]
    return pairs if len(pairs) <= _HIGHEST_RANK else None


def all_pairs(equation: Equation) -> list[Pair] | None:
    """None unless all kernels are separable."""
    found = list(map(separated, equation.fredholm.terms if equation.fredholm else ()))
    return None if None in found else [pair for pairs in found for pair in pairs or ()]


def _products(kernel: sp.Expr) -> Iterator[sp.Expr]:
    factors = sp.Mul.make_args(kernel)
    for k, factor in enumerate(factors):
        if factor.has(t) and factor.has(s):
            rest = sp.Mul(*factors[:k], *factors[k + 1 :])
            for term in _opened(factor):
                yield from _products(rest * term)
            return
    yield kernel


def _opened(factor: sp.Expr) -> tuple[sp.Expr, ...]:
    base, exponent = factor.as_base_exp()
    if factor.is_Add:
        return factor.args
    if isinstance(factor, sp.log) and (logarithms := sp.expand_log(factor)).is_Add:
        return logarithms.args
    if exponent.is_Integer and 1 < exponent <= _HIGHEST_RANK:
        terms = _opened(base)
        if len(terms) ** min(exponent, 3) * exponent <= 10 * _MOST_PRODUCTS:
            marks = sp.symbols(f"x:{len(terms)}", cls=sp.Dummy)
            return sp.Add.make_args(sp.expand(sp.Add(*marks) ** exponent).xreplace(dict(zip(marks, terms))))
    is_exponential = not base.has(t, s)
    if is_exponential or isinstance(factor, WAVES):
        in_s, in_t = sp.expand_mul(exponent if is_exponential else factor.args[0]).as_independent(
            t, as_Add=True
        )
        if not in_t.has(s):
            if is_exponential:
                return (base**in_s * base**in_t,)
            a, b = sp.Dummy(), sp.Dummy()
            return sp.Add.make_args(sp.expand_trig(factor.func(a + b)).xreplace({a: in_s, b: in_t}))
    raise _Mixed


def volterra_part(equation: Equation, forcing: Forcing | None = None) -> Equation:
    """The equation without its Fredholm terms; or with this right side alone, and zero conditions and histories."""
    if equation.fredholm is None:
        return equation
    volterra = equation.fredholm.volterra
    if forcing is None:
        return equation.with_relations(*volterra).changed(fredholm=None)
    unknowns = list(map(sp.Function, equation.unknowns))
    relations = tuple(sp.Eq(_linear_part(x.lhs, unknowns), 0, evaluate=False) for x in volterra)
    # Any other graph is out of date now, and is built again from the relations.
    homogeneous = (equation.with_terms(right=sp.S.Zero) if equation.has_terms else equation).changed(
        conditions=tuple(map(_homogeneous, equation.conditions)),
        histories=tuple(sp.Eq(x.lhs, Until(0, *x.rhs.args[1:]), evaluate=False) for x in equation.histories),
        fredholm=None,
    )
    return with_added_forcings(homogeneous.with_relations(*relations), [forcing])


def with_added_forcings(equation: Equation, forcings: Sequence[Forcing]) -> Equation:
    """A Volterra equation with more on its right sides."""
    if not forcings:
        return equation
    x, relations = variable_symbol(equation.variable.name), list(equation.equations)
    for row, formula in forcings:
        added = formula.xreplace({t: x - equation.interval[0]})
        relations[row] = sp.Eq(relations[row].lhs, relations[row].rhs + added, evaluate=False)
    if equation.has_terms and not sp.Tuple(*(formula for _, formula in forcings)).has(*SWITCHES):
        return equation.with_relations(*relations).with_terms(
            right=equation.right + sp.Add(*(x for _, x in forcings))
        )
    stated = [*(c.relation for c in equation.conditions if not c.is_implied), *equation.histories]
    return build_equation(
        relations,
        x,
        stated,
        equation.interval,
        (),
        (),
        equation.variable,
        order=equation.unknowns,
        needs_history=False,
    )


def _linear_part(expression: sp.Expr, unknowns: Sequence[sp.FunctionClass]) -> sp.Expr:
    """Of an expression that is linear in the unknowns, but for known terms at any depth."""
    if not expression.has(*unknowns):
        return sp.S.Zero
    if expression.is_Add:
        return sp.Add(*(_linear_part(x, unknowns) for x in expression.args))
    if expression.is_Mul:
        known, rest = expression.as_independent(*unknowns, as_Add=False)
        return known * _linear_part(rest, unknowns)
    if isinstance(expression, (sp.Integral, sp.Derivative, sp.Subs, caputo)):
        return expression.func(_linear_part(expression.args[0], unknowns), *expression.args[1:])
    if isinstance(expression, sp.Piecewise):
        return sp.Piecewise(*((_linear_part(x.expr, unknowns), x.cond) for x in expression.args))
    return expression


def _homogeneous(condition: Condition) -> Condition:
    sides = condition.relation.lhs - condition.relation.rhs + condition.value
    return replace(condition, relation=sp.Eq(sides, 0, evaluate=False), value=sp.S.Zero)
