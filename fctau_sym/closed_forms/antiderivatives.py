"""Antiderivatives by the rules of a first course: partial fractions, substitution and parts.

Signs under roots and logarithms are only guessed, so a result is verified before it is used. sympy's rules of this
kind miss sin·tan and take seconds over 1/(1 + x²)², and its general ones may take minutes.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from itertools import permutations
from math import lcm

import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.integrals.rationaltools import ratint
from sympy.simplify.fu import TR8

from fctau_sym.arithmetic.degrees import degree_bound, factored
from fctau_sym.budget import Budget
from fctau_sym.closed_forms.diagonals import NoClosedForm
from fctau_sym.closed_forms.expansion import is_analytic, value_at_start
from fctau_sym.closed_forms.identities import is_zero_function, products
from fctau_sym.closed_forms.integration import by_beta, from_zero
from fctau_sym.closed_forms.shortening import is_small, shortest, size, with_sines, without_squares
from fctau_sym.functions.catalogue import WAVES
from fctau_sym.functions.facts import is_real
from fctau_sym.symbols import s, t

# Work is counted in the integrals that the rules meet.
_BUDGET = Budget(100)
_DEEPEST = 7
_MOST_OPERATIONS = 120
_HIGHEST_DEGREE = 10
_OF_RECIPROCALS = {sp.cos: lambda z: (1 + sp.sin(z)) / sp.cos(z), sp.sin: lambda z: sp.tan(z / 2)}
# Their derivatives are simpler than they are.
_DIFFERENTIATED = (sp.log, sp.atan, sp.asin, sp.acos, sp.asinh, sp.atanh, sp.erf, sp.erfc, sp.erfi)


def primitive(function: sp.Expr, x: sp.Symbol, start: sp.Expr) -> sp.Expr:
    """An antiderivative whose logarithms are real where x is near `start`. Raises `NoClosedForm`."""
    if function.has(AppliedUndef, sp.Integral):
        raise NoClosedForm
    try:
        found = _Rules().total(with_sines(function).xreplace({x: s}), 0).xreplace({s: x})
    except (sp.BasePolynomialError, NotImplementedError):
        raise NoClosedForm from None
    new = {call for call in found.atoms(sp.log) if call.has(x)} - function.atoms(sp.log)
    found = found.xreplace({call: _real_logarithm(call.args[0], x, start) for call in new})
    return shortest(_with_quotients(sp.expand_mul(found).as_independent(x, as_Add=True)[1], x))


def _with_quotients(total: sp.Expr, x: sp.Symbol) -> sp.Expr:
    """log a - log b as log(a/b)."""
    weights = {call: total.coeff(call) for call in sorted(total.atoms(sp.log), key=str) if call.has(x)}
    for (a, weight), (b, other) in permutations(weights.items(), 2):
        if weight == -other != 0 and not weight.could_extract_minus_sign() and total.has(a) and total.has(b):
            total = sp.expand_mul(total - weight * (a - b)) + weight * sp.log(a.args[0] / b.args[0])
    return total


def sure_primitive(function: sp.Expr, length: sp.Expr) -> sp.Expr:
    """Of a function of t, from 0. It is shown to be one, without a jump, up to the length. Raises `NoClosedForm`."""
    found = primitive(function, t, sp.S.Zero)
    if not (is_analytic(found, length) and is_zero_function(found.diff(t) - function, length)):
        raise NoClosedForm
    return found - value_at_start(found)


def volterra_integral(integrand: sp.Expr, length: sp.Expr) -> sp.Expr | None:
    """Over s from 0 to t, for t up to the length. None unless a value is found that is sure."""
    done, rest = by_beta(integrand, s, t)
    if rest == 0 or not (quick := from_zero(rest)).has(sp.Integral):
        return done if rest == 0 else done + quick
    with suppress(NoClosedForm):
        parts = products(rest, t, s).items()
        return done + sp.Add(*(a * sure_primitive(b.xreplace({s: t}), length) for a, b in parts))
    return None


def _real_logarithm(argument: sp.Expr, x: sp.Symbol, start: sp.Expr) -> sp.Expr:
    """Up to a constant."""
    value = argument.subs(x, start)
    if value == 0:
        value = argument.diff(x).subs(x, start)
    if value == 0 or value.is_positive or value.has(sp.nan, sp.zoo):
        return sp.log(argument)
    return sp.log(-argument if value.is_negative else sp.expand_mul(argument / value))


def of_fraction(function: sp.Expr, x: sp.Symbol) -> sp.Expr:
    """Of a rational function whose poles solve quadratics. Raises `NoClosedForm`."""
    factors = [f for f, _ in sp.factor_list(sp.denom(sp.together(function)), x)[1]]
    # sympy has an arctangent only where it sees the sign of the discriminant; a complex quadratic may cross a cut.
    for factor in (f for f in factors if sp.degree(f, x) > 1):
        if sp.degree(factor, x) > 2 or not is_real(factor.subs(x, sp.pi)):
            raise NoClosedForm
    # With symbols, sympy leaves the roots as nested fractions.
    return ratint(function, x).replace(sp.log, lambda argument: sp.log(sp.cancel(argument)))


class _Rules:
    """Each takes a function of s, and gives an antiderivative or raises `NoClosedForm`."""

    def __init__(self) -> None:
        self._budget = _BUDGET.share()
        # None for an integral that failed or is still open, so that no rule goes round in a circle.
        self._found: dict[sp.Expr, sp.Expr | None] = {}

    def total(self, function: sp.Expr, depth: int) -> sp.Expr:
        is_too_large = size(function) > _MOST_OPERATIONS or not is_small(function)
        if is_too_large or depth > _DEEPEST or not self._budget.spend(1):
            raise NoClosedForm
        if function.is_rational_function(s):
            return _rational(function)
        terms = _terms(function)
        if not terms[1:]:
            factor, rest = sp.factor_terms(terms[0]).as_independent(s, as_Add=False)
            if (product := sp.powsimp(rest)) not in self._found:
                self._found[product] = None
                self._found[product] = self._product(product, depth + 1)
            if (found := self._found[product]) is None:
                raise NoClosedForm
            return factor * found
        with suppress(NoClosedForm):
            return sp.Add(*(self.total(term, depth) for term in terms))
        return self._by_substitution(function, depth + 1)

    def _product(self, product: sp.Expr, depth: int) -> sp.Expr:
        if product.is_rational_function(s):
            return _rational(product)
        if (found := _from_table(product)) is not None:
            return found
        for rule in (self._of_waves, self._by_parts, self._by_substitution):
            with suppress(NoClosedForm):
                return rule(product, depth)
        raise NoClosedForm

    def _of_waves(self, product: sp.Expr, depth: int) -> sp.Expr:
        """Products of sines become sums, and hyperbolic functions become exponentials."""
        calls = [x for x in product.atoms(*WAVES) if x.has(s)]
        marked = product.xreplace({x: sp.Dummy() for x in calls})
        if not calls or not marked.is_polynomial(*(marked.free_symbols - product.free_symbols)):
            raise NoClosedForm
        if any(_slope(x.args[0]) is None for x in calls):
            raise NoClosedForm
        plain = TR8(
            product.xreplace({x: x.rewrite(sp.exp) for x in calls if isinstance(x, (sp.sinh, sp.cosh))})
        )
        if plain == product:
            raise NoClosedForm
        return self.total(plain, depth)

    def _by_parts(self, product: sp.Expr, depth: int) -> sp.Expr:
        factors = sp.Mul.make_args(product)
        bases = {x: x.base if x.is_Pow and x.exp.is_Integer and x.exp > 0 else x for x in factors}
        first = [x for x in factors if isinstance(bases[x], _DIFFERENTIATED)]
        outer = sp.Mul(*(first[:1] or [x for x in factors if x.is_polynomial(s)]))
        if outer == 1:
            raise NoClosedForm
        inner = self.total(product / outer, depth)
        return outer * inner - self.total(outer.diff(s) * inner, depth)

    def _by_substitution(self, function: sp.Expr, depth: int) -> sp.Expr:
        for inner, rest in _substitutions(function):
            if not self._budget.spend(1):
                break
            with suppress(NoClosedForm):
                found = self.total(rest, depth).xreplace({s: inner})
                return found.replace(lambda x: x.func is sp.atan and x.args[0].func is sp.tan, _angle)
        raise NoClosedForm


def _angle(call: sp.Expr) -> sp.Expr:
    return call.args[0].args[0]


def _terms(function: sp.Expr) -> list[sp.Expr]:
    """Multiplied out, but for the denominators."""
    if function.is_Add:
        return [term for part in function.args for term in _terms(part)]
    bottom, top = sp.sift(
        sp.Mul.make_args(function), lambda x: bool(x.is_Pow and x.exp.is_negative), binary=True
    )
    marks = {x: sp.Dummy() for x in sp.Mul(*top).atoms(sp.Function)}
    whole = sp.expand(sp.Mul(*top).xreplace(marks), power_base=False).xreplace(
        {v: k for k, v in marks.items()}
    )
    return [term * sp.Mul(*bottom) for term in sp.Add.make_args(whole)]


def _rational(function: sp.Expr) -> sp.Expr:
    if degree_bound(function, s) > 2 * _HIGHEST_DEGREE:
        raise NoClosedForm
    if function.is_polynomial(s):
        return sp.Poly(function, s).integrate().as_expr()
    # Constants count as positive, for which sympy has arctangents.
    names = {x: sp.Dummy(positive=True) for x in function.atoms(sp.Function) | function.free_symbols - {s}}
    plain = sp.cancel(function.xreplace(names))
    found = _by_chain_rule(plain) or of_fraction(plain, s)
    if found.has(sp.RootSum):
        raise NoClosedForm
    return found.xreplace({name: x for x, name in names.items()})


def _by_chain_rule(product: sp.Expr) -> sp.Expr | None:
    """u' uⁿ."""
    for base, exponent in (x.as_base_exp() for x in sp.Mul.make_args(product) if x.has(s)):
        if not exponent.has(s) and not (weight := sp.cancel(product / base**exponent / base.diff(s))).has(s):
            return weight * (sp.log(base) if exponent == -1 else base ** (exponent + 1) / (exponent + 1))
    return None


def _slope(function: sp.Expr) -> sp.Expr | None:
    """Of a linear function."""
    slope = function.diff(s)
    return None if slope.has(s) or slope == 0 else slope


def _from_table(product: sp.Expr) -> sp.Expr | None:
    base, exponent = product.as_base_exp()
    if (found := _by_chain_rule(product)) is not None:
        return found
    if not base.has(s) and (slope := _slope(exponent)) is not None:
        return product / (slope * sp.log(base))
    if abs(exponent) == sp.S.Half:
        return _of_root(base, exponent > 0)
    for growth in product.atoms(sp.exp):
        if (product / growth).is_polynomial(s) and _is_quadratic(growth.exp):
            return _of_bell(product / growth, growth.exp)
    for wave in product.atoms(sp.sin, sp.cos):
        growth, turn = product / wave, _slope(wave.args[0])
        rate = growth.diff(s) / growth
        if turn is not None and not rate.has(s):
            return growth * (rate * wave - turn * wave.fdiff()) / (rate**2 + turn**2)
        if isinstance(wave, sp.sin) and not (weight := growth * wave.args[0]).has(s) and turn is not None:
            return weight * sp.Si(wave.args[0]) / turn
    if type(base) in _OF_RECIPROCALS and exponent == -1 and (slope := _slope(base.args[0])) is not None:
        return sp.log(_OF_RECIPROCALS[type(base)](*base.args)) / slope
    return None


def _is_quadratic(function: sp.Expr) -> bool:
    return bool(function.is_polynomial(s) and sp.degree(function, s) == 2)


def _completed_square(quadratic: sp.Expr) -> tuple[bool, sp.Expr, sp.Expr]:
    """Whether it is c - u², and not c + u²; with the linear u, and c."""
    a, b, c = sp.Poly(quadratic, s).all_coeffs()
    is_falling = a.could_extract_minus_sign()
    return is_falling, sp.sqrt(-a if is_falling else a) * (s + b / (2 * a)), c - b**2 / (4 * a)


def _of_bell(polynomial: sp.Expr, quadratic: sp.Expr) -> sp.Expr:
    """Of polynomial * exp(quadratic). Parts lower the degree by two."""
    if polynomial.has(s):
        share, rest = sp.div(polynomial, quadratic.diff(s), s)
        return share * sp.exp(quadratic) + _of_bell(rest - share.diff(s), quadratic)
    is_falling, u, c = _completed_square(quadratic)
    return polynomial * sp.exp(c) * sp.sqrt(sp.pi) / (2 * u.diff(s)) * (sp.erf if is_falling else sp.erfi)(u)


def _of_root(quadratic: sp.Expr, is_above: bool) -> sp.Expr | None:
    """Of its root, or of the reciprocal of that."""
    if not _is_quadratic(quadratic):
        return None
    (is_falling, u, c), root = _completed_square(quadratic), sp.sqrt(quadratic)
    if c == 0:
        return None
    angle = (
        sp.asin(u / sp.sqrt(c))
        if is_falling
        else sp.asinh(u / sp.sqrt(c))
        if c.is_positive
        else sp.log(u + root)
    )
    return ((u * root + c * angle) / 2 if is_above else angle) / u.diff(s)


def _substitutions(function: sp.Expr) -> Iterator[tuple[sp.Expr, sp.Expr]]:
    """Each u(s) that leaves a function of u alone, with that function in s."""
    v = sp.Dummy(positive=True)
    for inner, rest in _tried(function, v):
        if rest.has(s) and is_small(rest):
            rest = factored(rest)
        if not rest.has(s) and rest.xreplace({v: s}) != function:
            yield inner, rest.xreplace({v: s})


def _tried(function: sp.Expr, v: sp.Symbol) -> Iterator[tuple[sp.Expr, sp.Expr]]:
    calls = sorted((x for x in function.atoms(sp.Function, sp.Pow) if x.has(s)), key=sp.default_sort_key)
    waves = [x for x in calls if isinstance(x, (sp.sin, sp.cos))]
    if waves and (angle := _common_part([x.args[0] for x in waves])) is not None:
        plain = function.xreplace({x: _in_angle(x, angle) for x in waves}) / angle.diff(s)
        sine, cosine = sp.sin(angle), sp.cos(angle)
        yield cosine, without_squares(sp.together(-plain / sine), sp.sin).xreplace({cosine: v})
        yield sine, without_squares(sp.together(plain / cosine), sp.cos).xreplace({sine: v})
        even = sp.together(plain.xreplace({sine: v * cosine}))
        yield sp.tan(angle), even.subs(cosine**2, 1 / (1 + v**2)) / (1 + v**2)
        halved = {sine: 2 * v / (1 + v**2), cosine: (1 - v**2) / (1 + v**2)}
        yield sp.tan(angle / 2), 2 * plain.xreplace(halved) / (1 + v**2)
    growing = function.replace(
        lambda x: isinstance(x, (sp.sinh, sp.cosh)) and x.has(s), lambda x: x.rewrite(sp.exp)
    )
    rates = [x.args[0].diff(s) for x in growing.atoms(sp.exp) if _slope(x.args[0]) is not None]
    if rates and (rate := _common_part(rates)) is not None and not growing.has(sp.sin(s), sp.cos(s)):
        moved = sp.expand_power_exp(growing.subs(s, sp.log(v) / rate))
        if not moved.has(sp.log(v)):
            yield sp.exp(rate * s), moved / (rate * v)
    roots = [x for x in calls if x.is_Pow and x.exp.is_Rational and x.exp.q > 1]
    inners = [x.base ** sp.Rational(1, lcm(*(y.exp.q for y in roots if y.base == x.base))) for x in roots]
    inners += [x.base if x.is_Pow else x.args[-1] for x in calls] + [x for x in calls if x.is_Function]
    for inner in (x for x in dict.fromkeys([*inners, s**2]) if x != s and x.has(s)):
        base, exponent = inner.as_base_exp()
        if inner.is_Pow and inner.exp.is_Rational and inner.exp.q > 1 and (slope := _slope(base)) is not None:
            place = (v ** (1 / exponent) - base.subs(s, 0)) / slope
        elif isinstance(inner, sp.log) and (slope := _slope(inner.args[0])) is not None:
            place = (sp.exp(v) - inner.args[0].subs(s, 0)) / slope
        else:
            yield inner, (function / inner.diff(s)).subs(inner, v)
            continue
        yield inner, function.subs(s, place) * place.diff(v)


def _common_part(multiples: list[sp.Expr]) -> sp.Expr | None:
    """That of which all are small whole multiples."""
    first = -multiples[0] if multiples[0].could_extract_minus_sign() else multiples[0]
    ratios = [sp.cancel(x / first) for x in multiples]
    if not all(x.is_Rational for x in ratios):
        return None
    step = sp.gcd(ratios)
    return sp.expand_mul(first * step) if all(abs(x / step) <= _HIGHEST_DEGREE for x in ratios) else None


def _in_angle(wave: sp.Expr, angle: sp.Expr) -> sp.Expr:
    own = sp.Dummy()
    return sp.expand_trig(wave.func(sp.cancel(wave.args[0] / angle) * own)).xreplace({own: angle})
