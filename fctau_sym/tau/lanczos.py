"""Lanczos's canonical polynomials of a differential operator D with polynomial coefficients, by Ortiz's recursion.

D Q_r = t**r, whatever the conditions and the interval. An index is *undefined* if no polynomial has an image of
that degree; such powers stay as a remainder.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from math import comb

import sympy as sp

from fctau_sym import limits
from fctau_sym.arithmetic.exact import ExactField
from fctau_sym.arithmetic.exponents import Exponent
from fctau_sym.arithmetic.field import Element
from fctau_sym.arithmetic.flint_field import exactly
from fctau_sym.functions.jacobi import geometric
from fctau_sym.functions.powers.sums import Terms, accumulate, combination, expression, to_sympy
from fctau_sym.operators.operator import Summand, images, tabulate, taylor_up_to
from fctau_sym.operators.problem import Problem
from fctau_sym.symbols import t


@dataclass(frozen=True)
class Lanczos:
    """D Q[r] = t**r - remainders[r] in the user's variable, for the indices asked for. An undefined Q[r] is 0."""

    Q: dict[int, sp.Expr]
    remainders: dict[int, sp.Expr]
    undefined: tuple[int, ...]


def _as_written(problem: Problem) -> list[Summand] | None:
    """The summands of D; None unless it is such an operator."""
    factor, power = problem.operator.divisor
    summands = [x.divided(-power, 1 / factor) for x in problem.operator.summands]
    is_plain = all(
        x.m is None
        and x.delay == 1
        and x.order.is_whole
        and x.data.powers[0].is_natural
        and not x.data.analytic
        for x in summands
    )
    return summands if is_plain and any(x.order for x in summands) and not problem.equation.change else None


def _last_drop(summands: Sequence[Summand], rise: Exponent) -> int:
    """The highest k for which D t**k has a lower degree than k + rise; 0 if there is none."""
    k = sp.Dummy("k")
    leading = sp.Add(*(x.data.coefficient * x.action.formula(k) for x in summands if x.shift == rise))
    factors = (factor for factor, _ in sp.factor_list(sp.numer(sp.together(sp.expand(leading))))[1])
    zeros = (-x.subs(k, 0) / x.diff(k) for x in factors if sp.degree(x, k) == 1)
    return max([0, *(int(zero) for zero in zeros if zero.is_Integer)])


def _moved(field: ExactField, polynomial: Terms, offset: sp.Expr) -> Terms:
    """p(t + offset)."""
    if offset == 0:
        return polynomial
    powers = geometric(field, field.convert(offset), 1 + int(max((p for p, _ in polynomial), default=0)))
    terms = (
        ((Exponent(j), 0), c * powers[int(p) - j] * comb(int(p), j))
        for (p, _), c in polynomial.items()
        for j in range(int(p) + 1)
    )
    return accumulate({}, terms)


def lanczos_polynomials(problem: Problem, indices: Sequence[int]) -> Lanczos | None:
    """None for any other operator."""
    if (summands := _as_written(problem)) is None:
        return None
    variable, left = problem.equation.variable, problem.equation.interval[0]

    def build(field: ExactField) -> Lanczos | None:
        table = tabulate(field, summands, taylor_up_to(Exponent(0)))
        rise = max(table)
        if (last := _last_drop(summands, rise)) > limits.DEGREE:
            return None
        last = max(last, max(indices) - int(rise))
        # By the degree of its image: a polynomial, and that image, whose highest coefficient is 1.
        found: dict[int, tuple[Terms, Terms]] = {}

        def reduced(polynomial: Terms, image: Terms) -> tuple[Terms, Terms]:
            """Less those multiples of the polynomials found that clear the image of their degrees."""
            for degree in range(int(max((p for p, _ in image), default=0)), -1, -1):
                weight: Element = image.get((Exponent(degree), 0), field.zero)
                if degree in found and not field.is_zero(weight):
                    polynomial = combination(polynomial, [(-weight, found[degree][0])])
                    image = combination(image, [(-weight, found[degree][1])])
            return polynomial, {key: c for key, c in image.items() if not field.is_zero(c)}

        for k in range(last + 1):
            power = {(Exponent(k), 0): field.one}
            # The operator acts on powers of the distance from the left end.
            image = accumulate({}, images(field, table, _moved(field, power, left)))
            polynomial, image = reduced(power, _moved(field, image, -left))
            if image:
                scale = 1 / image[top := max(image)]
                found[int(top[0])] = combination({}, [(scale, polynomial)]), combination({}, [(scale, image)])

        def formula(terms: Terms) -> sp.Expr:
            return expression(to_sympy(field, terms)).xreplace({t: variable})

        pairs = {r: reduced({}, {(Exponent(r), 0): field.one}) for r in indices}
        return Lanczos(
            {r: formula(combination({}, [(-1, polynomial)])) for r, (polynomial, _) in pairs.items()},
            {r: formula(rest) for r, (_, rest) in pairs.items()},
            tuple(degree for degree in range(last + int(rise) + 1) if degree not in found),
        )

    return exactly(build)
