"""Splits a known function into data terms: constant * monomial * analytic function.

One variable, the carrier, may also have an irrational power and a power of its logarithm. That
is how a right side reaches shifted lattices.

>>> [(term.powers[0], term.analytic.origin) for term in split((1 - sp.cos(t)) / sp.sqrt(t))]
[(3/2, 1/2)]
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace
from math import floor

import sympy as sp

from fctau_sym import limits
from fctau_sym.arithmetic.exact import ExactField
from fctau_sym.arithmetic.exponents import Exponent
from fctau_sym.arithmetic.flint_field import exactly, vanishes
from fctau_sym.errors import InvalidInput, Unsupported
from fctau_sym.functions.analytic import (
    NO_POWERS,
    VARIABLES,
    Analytic,
    AnalyticCall,
    AnalyticPower,
    AnalyticSum,
    EdgeQuotient,
    Powers,
    Quotient,
    added,
    monomial,
    on_axis,
)
from fctau_sym.functions.catalogue import PRIMITIVES, REWRITES
from fctau_sym.symbols import lag, s, t

# (powers, irrational exponent of the carrier, power of its logarithm, analytic factors)
_Shape = tuple[Powers, Exponent, int, tuple[Analytic, ...]]
_Terms = dict[_Shape, sp.Expr]
NO_OFFSET = Exponent(0)
_CONSTANT: _Shape = (NO_POWERS, NO_OFFSET, 0, ())
_SEARCHED_ORDERS = (3, 12, 48)
_DEEPEST_EDGE_ZERO = 8
# sympy is asked to simplify only what has at most this many operations.
_SIMPLE = 200
WHERE_CUT = (
    "Data is cut into pieces only in an equation whose integrals run forward, at breakpoints that have an exact "
    "formula."
)


class BadData(Unsupported):
    """A part of the data cannot be handled. The caller rewrites `part` in the user's names.

    `share` says how far along the interval the trouble lies; the complaint then has a field {place}.
    """

    def __init__(self, part: sp.Expr, complaint: str, share: float | None = None) -> None:
        super().__init__(f"{part} {complaint}")
        self.part, self.complaint, self.share = part, complaint, share


@dataclass(frozen=True)
class DataTerm:
    """A *data term*: coefficient * t**a s**b (t - s)**c * analytic, with (a, b, c) the `powers`.

    The carrier x, which is t or s, gives it the further factor x**offset log(x)**logs.
    """

    coefficient: sp.Expr
    powers: Powers
    analytic: Analytic | None = None
    offset: Exponent = NO_OFFSET
    logs: int = 0

    @property
    def expr(self) -> sp.Expr:
        """The data term without the carrier's irrational power and logarithm."""
        return self.coefficient * monomial(self.powers) * (self.analytic.expr if self.analytic else 1)


def split(
    expression: sp.Expr, carrier: sp.Symbol | None = None, on_both_sides: bool = False
) -> list[DataTerm]:
    """The terms hold for s <= t; or, `on_both_sides` of the diagonal, for any sign of t - s."""
    classes: dict[tuple[object, ...], _Terms] = defaultdict(dict)
    for shape, coefficient in _Splitter(carrier, on_both_sides).terms(expression).items():
        if not vanishes(coefficient):
            classes[(*(power - floor(power.rational) for power in shape[0]), *shape[1:3])][shape] = (
                coefficient
            )
    return [data_term for terms in classes.values() for data_term in _data_terms(terms)]


def _data_terms(terms: _Terms) -> list[DataTerm]:
    _, offset, logs, _ = next(iter(terms))
    if len(terms) > 1 and any(shape[3] for shape in terms):
        powers, whole = _factored(terms)
        # Terms that cancel at the origin, as in (1 - cos t)/t, only make sense together.
        if len(whole.axes) == 1 and vanishes(whole.origin):
            quotient = _without_zero(whole)
            return [DataTerm(sp.S.One, added(powers, quotient.divisor), quotient, offset, logs)]
    return [DataTerm(c, shape[0], _product(shape[3]), offset, logs) for shape, c in terms.items()]


def without_removable_poles(data_terms: list[DataTerm]) -> list[DataTerm]:
    """Joins the data terms whose poles at s = 0 or at s = t cancel, as in (exp(t) - exp(s))/(t - s)."""
    classes: dict[tuple[object, ...], list[DataTerm]] = defaultdict(list)
    for data_term in data_terms:
        is_polar = min(data_term.powers[1:]) <= -1
        fractions = (power % 1 for power in data_term.powers)
        classes[(is_polar, *fractions, data_term.offset, data_term.logs)].append(data_term)
    result = []
    for (has_pole, *_), group in classes.items():
        result += _joined(group) if has_pole else group
    return result


def _joined(data_terms: list[DataTerm]) -> list[DataTerm]:
    common = lowest_powers(data_term.powers for data_term in data_terms)
    whole = AnalyticSum(
        tuple(
            (x.coefficient, added(x.powers, common, -1), (x.analytic,) if x.analytic else ())
            for x in data_terms
        )
    )
    divisor, quotient = _without_edge_zeros(whole)
    if not any(divisor):
        return data_terms
    powers = added(common, divisor)
    if any(data_term.analytic for data_term in data_terms):
        return [replace(data_terms[0], coefficient=sp.S.One, powers=powers, analytic=quotient)]
    polynomial = split(sp.cancel(quotient.expr.subs(lag, t - s)))
    return [
        replace(data_terms[0], coefficient=x.coefficient, powers=added(powers, x.powers)) for x in polynomial
    ]


def _without_edge_zeros(analytic: Analytic) -> tuple[Powers, Analytic]:
    """The function as a monomial in s and t - s, times a function that does not vanish on a whole edge."""
    divisor = NO_POWERS
    for axis in (2, 1) if analytic.roots[1:] == (1, 1) else ():
        quotient = _edge_quotient(analytic, axis)
        if quotient is not None:
            divisor, analytic = added(divisor, on_axis(axis, Exponent(quotient.order))), quotient
    return divisor, analytic


def _edge_quotient(analytic: Analytic, axis: int) -> EdgeQuotient | None:
    distance, other = VARIABLES[axis], VARIABLES[3 - axis]
    derivative = analytic.expr.subs(other, t - distance)
    order = 0
    while order < _DEEPEST_EDGE_ZERO and _is_identically_zero(derivative.subs(distance, 0)):
        derivative, order = derivative.diff(distance), order + 1
    if order in (0, _DEEPEST_EDGE_ZERO):
        return None
    data_terms = without_removable_poles(
        split((derivative / sp.factorial(order)).xreplace({t - distance: other}))
    )
    if any(min(data_term.powers) < 0 for data_term in data_terms):
        return None
    slope = AnalyticSum(
        tuple((x.coefficient, x.powers, (x.analytic,) if x.analytic else ()) for x in data_terms)
    )
    return EdgeQuotient(analytic, axis, order, slope)


def _is_identically_zero(function: sp.Expr) -> bool:
    return bool(function == 0 or (sp.count_ops(function) <= _SIMPLE and sp.simplify(function) == 0))


def _product(factors: tuple[Analytic, ...]) -> Analytic | None:
    if len(factors) > 1:
        return AnalyticSum(((sp.S.One, NO_POWERS, factors),))
    return factors[0] if factors else None


def lowest_powers(all_powers: Iterable[Powers]) -> Powers:
    a, b, c = map(min, zip(*all_powers))
    return (a, b, c)


def _factored(terms: _Terms) -> tuple[Powers, AnalyticSum]:
    common = lowest_powers(shape[0] for shape in terms)
    return common, AnalyticSum(
        tuple((c, added(shape[0], common, -1), shape[3]) for shape, c in terms.items())
    )


def _without_zero(analytic: Analytic) -> Quotient:
    """A function of one variable that vanishes at 0, over its leading power."""

    def search(field: ExactField) -> Quotient:
        for order in _SEARCHED_ORDERS:
            for powers, value in sorted(analytic.taylor(field, order * analytic.root).items()):
                if not field.is_zero(value):
                    return Quotient(analytic, powers, field.to_sympy(value))
        return Quotient(analytic, on_axis(analytic.axes[0], Exponent(order)), sp.S.Zero)

    return exactly(search)


def leading_power(expression: sp.Expr) -> tuple[Powers, Analytic]:
    """The expression as a monomial times a function that does not vanish at the origin."""
    return _Splitter(None).nonvanishing(expression, expression)


class _Splitter:
    def __init__(self, carrier: sp.Symbol | None, on_both_sides: bool = False) -> None:
        self._on_both_sides = on_both_sides
        self._carrier, self._products_left = carrier, 10 * limits.MONOMIALS

    def _times(self, a: _Terms, b: _Terms) -> _Terms:
        self._products_left -= len(a) * len(b)
        if self._products_left < 0 or max(len(a), len(b)) > limits.MONOMIALS:
            raise InvalidInput(f"Multiplied out, the data is past the limit of {limits.MONOMIALS} terms.")
        return _collected(
            ((added(x[0], y[0]), x[1] + y[1], x[2] + y[2], _merged(x[3], y[3])), c * d)
            for x, c in a.items()
            for y, d in b.items()
        )

    def terms(self, expression: sp.Expr) -> _Terms:
        if not expression.has(*VARIABLES):
            return {_CONSTANT: expression} if expression != 0 else {}
        if expression in VARIABLES:
            return {(on_axis(VARIABLES.index(expression), Exponent(1)), NO_OFFSET, 0, ()): sp.S.One}
        if expression.is_Add and self._on_both_sides and (factor := _multiple_of_difference(expression)):
            # Only here, as sympy would take a root of the positive symbol's square.
            return self.terms(factor * lag)
        if expression.is_Add:
            return _collected(item for term in expression.args for item in self.terms(term).items())
        if expression.is_Mul:
            result = {_CONSTANT: sp.S.One}
            for factor in expression.args:
                result = self._times(result, self.terms(factor))
            return result
        if expression.is_Pow:
            return self._power(expression)
        if isinstance(expression, sp.expint):
            return self._exponential_integral(expression)
        if type(expression) in REWRITES:
            return self.terms(REWRITES[type(expression)](*expression.args))
        if isinstance(expression, sp.log):
            return self._logarithm(expression)
        if isinstance(expression, PRIMITIVES):
            return self._call(expression)
        if isinstance(expression, (sp.Abs, sp.sign, sp.Heaviside, sp.Piecewise, sp.Max, sp.Min, sp.floor)):
            raise BadData(expression, f"may have a kink or a jump. {WHERE_CUT}")
        raise BadData(expression, "is not a function that can be expanded here; docs/input.md lists those.")

    def _analytic_terms(self, expression: sp.Expr, whole: sp.Expr) -> _Terms:
        terms = self.terms(expression)
        if any(offset != 0 or logs for _, offset, logs, _ in terms):
            raise BadData(whole, "has no expansion in rational powers at the left end.")
        return terms

    def nonvanishing(self, expression: sp.Expr, whole: sp.Expr) -> tuple[Powers, Analytic]:
        terms = self._analytic_terms(expression, whole)
        if not terms:
            raise BadData(whole, "divides by zero.")
        powers, analytic = _factored(terms)
        _require_numeric_powers(analytic, whole)
        if not vanishes(analytic.origin):
            return powers, analytic
        if len(analytic.axes) == 1:
            quotient = _without_zero(analytic)
            if quotient.origin != 0:
                return added(powers, quotient.divisor), quotient
        else:
            divisor, rest = _without_edge_zeros(analytic)
            if not vanishes(rest.origin):
                return added(powers, divisor), rest
        raise BadData(
            whole, "could not be expanded in powers of the variables and their difference at the left end."
        )

    def _power(self, power: sp.Pow) -> _Terms:
        base, exponent = power.args
        if exponent.has(*VARIABLES):
            return self._call(sp.exp(exponent * sp.log(base), evaluate=False), power)
        if exponent.is_Integer and exponent > 0 and base not in VARIABLES:
            terms, result = self.terms(base), {_CONSTANT: sp.S.One}
            for _ in range(exponent):
                result = self._times(result, terms)
            return result
        powers, analytic = self.nonvanishing(base, power)
        if self._on_both_sides and powers[2] and not exponent.is_Integer:
            raise BadData(power, "has a branch point on the diagonal.")
        whole = Exponent.of(exponent)
        # A symbol goes into the monomial; an irrational number only into the carrier's offset.
        kept = whole if whole.is_symbolic else whole.rational
        offset = (
            self._carried(powers, power, exponent) * (whole - kept)
            if whole != kept and any(powers)
            else NO_OFFSET
        )
        scaled, exponent = added(NO_POWERS, powers, kept), whole.expr
        if not analytic.axes:
            return {(scaled, offset, 0, ()): analytic.origin**exponent}
        if exponent.is_Integer and not analytic.is_real:
            return {(scaled, offset, 0, (AnalyticPower(analytic, exponent),)): sp.S.One}
        sign, analytic = _turned_positive(analytic, power)
        return {(scaled, offset, 0, (AnalyticPower(analytic, exponent),)): sign**exponent}

    def _carried(self, powers: Powers, whole: sp.Expr, exponent: sp.Expr | None = None) -> Exponent:
        """The exponent of the carrier, which alone may have an irrational power or a logarithm."""
        axis = VARIABLES.index(self._carrier) if self._carrier else 0
        if self._carrier is None or powers != on_axis(axis, powers[axis]):
            what = "a logarithmic singularity" if exponent is None else "an irrational exponent"
            raise BadData(whole, f"has {what}; kernels and coefficients must have rational powers only.")
        return powers[axis]

    def _is_positive(self, factor: sp.Expr, whole: sp.Expr) -> bool:
        """Whether it is a real function of one variable that starts above 0."""
        if sum(map(factor.has, VARIABLES)) != 1:
            return False
        powers, analytic = self.nonvanishing(factor, whole)
        return not any(powers) and analytic.is_real and bool(analytic.origin.is_positive)

    def _logarithm(self, call: sp.log) -> _Terms:
        # Functions of one variable are far cheaper to approximate than one of two.
        factors = call.args[0].as_independent(s, as_Add=False)
        if 1 not in factors and all(self._is_positive(factor, call) for factor in factors):
            return _collected(item for factor in factors for item in self.terms(sp.log(factor)).items())
        powers, analytic = self.nonvanishing(call.args[0], call)
        terms = {(NO_POWERS, NO_OFFSET, 1, ()): self._carried(powers, call).expr} if any(powers) else {}
        if not analytic.axes:
            return terms | self.terms(sp.log(analytic.origin))
        sign, analytic = _turned_positive(analytic, call)
        return terms | self.terms(sp.log(sign)) | _as_terms(AnalyticCall(analytic, sp.log, ()))

    def _exponential_integral(self, call: sp.expint) -> _Terms:
        order, argument = call.args
        if order.has(*VARIABLES):
            return self._call(call)
        powers, analytic = self.nonvanishing(argument, call)
        if not any(powers) and analytic.origin.is_positive:
            return self._call(call)
        try:
            return self.terms(REWRITES[sp.expint](order, argument))
        except BadData as bad:
            raise BadData(call, bad.complaint, bad.share) from None

    def _call(self, call: sp.Expr, whole: sp.Expr | None = None) -> _Terms:
        whole = call if whole is None else whole
        *parameters, argument = call.args
        if any(parameter.has(*VARIABLES) for parameter in parameters):
            raise BadData(whole, "has the variable in a parameter, which is not supported.")
        terms = self._analytic_terms(argument, whole)
        if any(power < 0 for shape in terms for power in shape[0]):
            raise BadData(
                whole, "has no expansion in powers at the left end, where its argument is infinite."
            )
        inner = AnalyticSum(tuple((c, shape[0], shape[3]) for shape, c in terms.items()))
        _require_numeric_powers(inner, whole)
        analytic = AnalyticCall(inner, type(call), tuple(parameters))
        is_inverse = type(call) in (sp.asin, sp.atanh, sp.atan, sp.asinh)
        if is_inverse and vanishes((1 / type(call)(t).fdiff()).xreplace({t: inner.origin})):
            raise BadData(whole, "has a branch point at the left end that cannot be expanded.")
        along_cut = inner.origin * (sp.I if type(call) in (sp.atan, sp.asinh) else 1)
        if is_inverse and along_cut.is_number and (along_cut**2 - 1).is_positive:
            raise BadData(whole, "has an argument that starts on its branch cut.")
        return _as_terms(analytic) if analytic.axes else self.terms(analytic.origin)


def _multiple_of_difference(total: sp.Add) -> sp.Expr | None:
    """c, for c (t - s). Seen as such, it is divided out of sin(t - s)/(t - s)."""
    ahead = total.coeff(t)
    return ahead if ahead.is_number and total == sp.expand(ahead * (t - s)) else None


def _require_numeric_powers(analytic: Analytic, whole: sp.Expr) -> None:
    names = sorted({str(x) for powers in analytic.monomials() for p in powers for x in p.expr.free_symbols})
    if names:
        raise BadData(
            whole, f"has {', '.join(names)} in an exponent inside a function or a sum; give a value."
        )


def _turned_positive(analytic: Analytic, whole: sp.Expr) -> tuple[sp.Expr, Analytic]:
    """Takes the sign out of a real function that starts on the branch cut."""
    if not analytic.origin.is_negative:
        return sp.S.One, analytic
    if not analytic.is_real:
        raise BadData(whole, "has a complex argument that starts on its branch cut, the negative numbers.")
    return sp.S.NegativeOne, AnalyticSum(((sp.S.NegativeOne, NO_POWERS, (analytic,)),))


def _as_terms(analytic: Analytic) -> _Terms:
    if len(analytic.axes) == 1 and vanishes(analytic.origin):
        quotient = _without_zero(analytic)
        return {(quotient.divisor, NO_OFFSET, 0, (quotient,)): sp.S.One}
    return {(NO_POWERS, NO_OFFSET, 0, (analytic,)): sp.S.One}


def _collected(items: Iterable[tuple[_Shape, sp.Expr]]) -> _Terms:
    summands: dict[_Shape, list[sp.Expr]] = defaultdict(list)
    for shape, coefficient in items:
        summands[shape].append(coefficient)
    totals = ((shape, sp.Add(*parts)) for shape, parts in summands.items())
    return {shape: total for shape, total in totals if total != 0}


def _merged(a: tuple[Analytic, ...], b: tuple[Analytic, ...]) -> tuple[Analytic, ...]:
    """The factors in a fixed order, so that like terms collect."""
    return tuple(sorted(a + b, key=lambda analytic: sp.default_sort_key(analytic.expr))) if a and b else a + b
