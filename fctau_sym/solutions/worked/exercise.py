"""What all methods know of a problem, and how they decline it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import sympy as sp

from fctau_sym.arithmetic.exponents import Exponent
from fctau_sym.closed_forms.antiderivatives import volterra_integral
from fctau_sym.closed_forms.calculus import Calculus
from fctau_sym.closed_forms.diagonals import NoClosedForm
from fctau_sym.closed_forms.identities import products
from fctau_sym.closed_forms.shortening import shortest
from fctau_sym.closed_forms.working import Working
from fctau_sym.equations import graph
from fctau_sym.equations.model import Equation
from fctau_sym.equations.witness.typed import Typed
from fctau_sym.errors import Unsupported
from fctau_sym.solutions.closed_form import FoundFormula, formula_of
from fctau_sym.solutions.samples import order_ranges, sample_of
from fctau_sym.symbols import s, t


class Inapplicable(Exception):
    """Its text says why, as the end of a sentence."""


class Outcome(NamedTuple):
    """`forms` has a formula for each unknown, in the working's variable; none if the method ends without."""

    forms: Sequence[sp.Expr] = ()
    assumptions: Sequence[str] = ()
    iterates: Sequence[Sequence[sp.Expr]] = ()


class Exercise:
    """The closed form is sought once, for all methods that are tried."""

    def __init__(self, equation: Equation) -> None:
        self.equation = equation

    @cached_property
    def closed_form(self) -> FoundFormula:
        """Raises the verdict if there is no solution, or more than one."""
        try:
            return formula_of(self.equation)
        except Unsupported:
            return FoundFormula(None)

    def known(self, working: Working) -> Outcome:
        formula, assumptions = self.closed_form
        forms = [] if formula is None else formula if isinstance(formula, sp.Tuple) else [formula]
        return Outcome(list(map(working.own, forms)), assumptions)


def require(holds: object, reason: str) -> None:
    if not holds:
        raise Inapplicable(reason)


def require_plain(equation: Equation) -> None:
    """For a method that follows one formula from the left end."""
    require(not equation.fredholm, "the equation has a Fredholm term")
    require(not equation.system.has_pieces, "the equation has a step, an impulse or a constant delay")


def require_one_linear(equation: Equation) -> None:
    require(equation.system.is_linear, "the equation is not linear")
    require(not equation.unknowns[1:], "this is a system")


def ranged(equation: Equation) -> tuple[Equation, Mapping[sp.Symbol, sp.Expr]]:
    """Samples for the symbols, in the ranges that the conditions give the orders; and the equation with such orders."""
    typed, system = equation.typed, equation.system
    samples = sample_of(typed, [], next(iter(order_ranges(typed)))).numbers

    def with_samples(node: graph.Node) -> graph.Node:
        if isinstance(node, graph.Unknown):
            return replace(node, order=Exponent.of(node.order.expr.subs(samples)))
        return graph.with_children(node, map(with_samples, graph.children(node)))

    return equation.changed(
        system=replace(system, residuals=tuple(map(with_samples, system.residuals)))
    ), samples


def say_result(words: str, forms: Sequence[sp.Expr], working: Working) -> None:
    working.say(words, *((y(working.x), form) for y, form in zip(working.unknowns, forms)))


def value_of(expression: sp.Expr, typed: Typed, forms: Sequence[sp.Expr], working: Working) -> sp.Expr:
    """A part of the problem as typed, with formulas for its unknowns, and with the integrals done that can be.

    All are in the working's variable. Raises `Unsupported`.
    """
    forms = [form.xreplace({working.x: typed.variable}) for form in forms]
    calculus = Calculus(typed, forms, ranged(working.equation)[1])
    value = calculus.shown(calculus.value(expression.xreplace({working.x: typed.variable})))
    return shortest(with_integrals_done(working.own(value), working))


def with_integrals_done(formula: sp.Expr, working: Working) -> sp.Expr:
    def done(integral: sp.Integral) -> sp.Expr:
        inner, low, high = integral.limits[-1]
        if integral.limits[1:] or low != working.start or not (high == working.x or high.is_number):
            return integral
        integrand = integral.function.xreplace({inner: s + low, working.x: t + low})
        if not high.is_number:
            value = volterra_integral(integrand, working.equation.length)
            return integral if value is None else value.subs(t, high - low)
        with suppress(NoClosedForm):
            parts = [(a, volterra_integral(b, high - low)) for a, b in products(integrand, t, s).items()]
            if all(b is not None for _, b in parts):
                return sp.Add(*(a.subs(t, working.x - low) * sp.S(b).subs(t, high - low) for a, b in parts))
        return integral

    return formula.replace(lambda x: isinstance(x, sp.Integral), done)
