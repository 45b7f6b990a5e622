"""The functions that data may be built from: their Taylor coefficients, and where they are analytic."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from math import prod

import sympy as sp
from flint import acb

from fctau_sym.arithmetic.balls import Ball, evaluate
from fctau_sym.arithmetic.exponents import Exponent
from fctau_sym.arithmetic.field import Element, Field
from fctau_sym.errors import Unsupported
from fctau_sym.functions.special import MittagLeffler
from fctau_sym.symbols import t

_HALF = sp.S.Half
# Functions with f'' = sign * f.
CYCLIC = {sp.exp: 1, sp.sinh: 1, sp.cosh: 1, sp.sin: -1, sp.cos: -1}
# Functions with f' = (1 + sign * z**2) ** exponent.
_INVERSE = {
    sp.atan: (1, Exponent(-1)),
    sp.atanh: (-1, Exponent(-1)),
    sp.asinh: (1, Exponent(-1, 2)),
    sp.asin: (-1, Exponent(-1, 2)),
}
# Functions with f'' = 2 * sign * z * f'.
_GAUSSIAN = {sp.erf: -1, sp.erfc: -1, sp.erfi: 1}
PRIMITIVES = (*CYCLIC, *_INVERSE, *_GAUSSIAN, sp.log, sp.hyper, MittagLeffler)

REWRITES: dict[type, Callable[..., sp.Expr]] = {
    sp.tan: lambda z: sp.sin(z) / sp.cos(z),
    sp.cot: lambda z: sp.cos(z) / sp.sin(z),
    sp.sec: lambda z: 1 / sp.cos(z),
    sp.csc: lambda z: 1 / sp.sin(z),
    sp.tanh: lambda z: sp.sinh(z) / sp.cosh(z),
    sp.coth: lambda z: sp.cosh(z) / sp.sinh(z),
    sp.sech: lambda z: 1 / sp.cosh(z),
    sp.csch: lambda z: 1 / sp.sinh(z),
    sp.acos: lambda z: sp.pi / 2 - sp.asin(z),
    sp.acosh: lambda z: sp.log(z + sp.sqrt(z + 1) * sp.sqrt(z - 1)),
    sp.sinc: lambda z: sp.sin(z) / z,
    sp.besselj: lambda n, z: (z / 2) ** n * sp.hyper([], [n + 1], -(z**2) / 4) / sp.gamma(n + 1),
    sp.besseli: lambda n, z: (z / 2) ** n * sp.hyper([], [n + 1], z**2 / 4) / sp.gamma(n + 1),
    sp.Si: lambda z: z * sp.hyper([_HALF], [3 * _HALF, 3 * _HALF], -(z**2) / 4),
    sp.lowergamma: lambda a, z: z**a / a * sp.hyper([a], [a + 1], -z),
    sp.uppergamma: lambda a, z: sp.gamma(a) - z**a / a * sp.hyper([a], [a + 1], -z),
}


def called(function: type, parameters: Sequence[sp.Basic], argument: sp.Expr) -> sp.Expr:
    if function is sp.hyper and argument == 0:
        return sp.S.One
    return function(*parameters, argument)


def taylor_coefficients(
    field: Field, function: type, parameters: Sequence[sp.Basic], centre: sp.Expr, count: int
) -> list[Element]:
    """The first `count` coefficients of function(*parameters, centre + h) in h."""
    if function is MittagLeffler:
        if centre != 0:
            raise Unsupported("The argument of a Mittag-Leffler function must vanish at the left end.")
        a, b = parameters
        return [field.convert(1 / sp.gamma(a * k + b)) for k in range(count)]
    if function is sp.hyper:
        return _hypergeometric_coefficients(field, parameters, centre, count)
    values = [field.convert(function(centre)), field.convert(function(t).fdiff().xreplace({t: centre}))]
    c = field.convert(centre)
    for k in range(1, count - 1):
        # The recurrence is that of the derivative's coefficients w_k = (k+1) values[k+1].
        w, before = values[k] * k, values[k - 1] * (k - 1)
        if function in CYCLIC:
            following = values[k - 1] * CYCLIC[function]
        elif function in _GAUSSIAN:
            following = (c * w + before) * 2 * _GAUSSIAN[function]
        elif function is sp.log:
            following = -w * k / c
        else:
            sign, exponent = _INVERSE[function]
            e = field.number(exponent)
            following = ((e - k + 1) * 2 * c * w + (2 * e - k + 2) * before) * sign / (1 + c * c * sign)
        values.append(following / (k * (k + 1)))
    return values[:count]


def _hypergeometric_coefficients(
    field: Field, parameters: Sequence[sp.Basic], centre: sp.Expr, count: int
) -> list[Element]:
    upper, lower = parameters
    values, factor = [], field.one
    for k in range(count):
        shifted = ([a + k for a in upper], [b + k for b in lower])
        values.append(factor * field.convert(called(sp.hyper, shifted, centre)))
        above, below = (prod(map(field.convert, row), start=field.one) for row in shifted)
        factor = factor * above / (below * (k + 1))
    return values


def off_cut(z: acb) -> bool:
    """Whether the ball avoids the real numbers up to 0."""
    return z.real > 0 or abs(z.imag) > 0


def analytic_evaluator(function: type, parameters: Sequence[sp.Basic]) -> Callable[[acb], Ball]:
    """The function on complex balls; not finite on a ball that touches a branch cut."""
    undefined = acb("nan")
    if function is sp.hyper:
        upper, lower = ([acb(evaluate(entry)) for entry in row] for row in parameters)
        is_polynomial = any(a.is_Integer and a <= 0 for a in parameters[0])
        if len(upper) > len(lower) + 1 and not is_polynomial:
            raise Unsupported("A hypergeometric series with p > q + 1 diverges.")
        has_cut = len(upper) > len(lower) and not is_polynomial
        return lambda z: undefined if has_cut and not off_cut(1 - z) else _hypergeometric(z, upper, lower)
    if function is MittagLeffler:
        a, b = map(evaluate, parameters)
        return lambda z: acb(MittagLeffler.series_sum(a, b, z))
    method = getattr(acb, function.__name__)
    if function is sp.log:
        return lambda z: method(z) if off_cut(z) else undefined
    if function in _INVERSE:
        direction = acb(0, 1) if _INVERSE[function][0] > 0 else 1
        return lambda z: method(z) if off_cut(1 + direction * z) and off_cut(1 - direction * z) else undefined
    return method


def _hypergeometric(z: acb, upper: list[acb], lower: list[acb]) -> acb:
    return z.hypgeom_2f1(*upper, *lower) if (len(upper), len(lower)) == (2, 1) else z.hypgeom(upper, lower)


def is_entire(function: sp.Expr, x: sp.Symbol) -> bool:
    """By its form alone."""
    if function == x or not function.has(x):
        return True
    if function.is_Pow:
        base, exponent = function.args
        is_natural = exponent.is_Integer and exponent >= 0
        return is_entire(base, x) if is_natural else not base.has(x) and is_entire(exponent, x)
    kinds = (sp.Add, sp.Mul, sp.exp, sp.sin, sp.cos, sp.sinh, sp.cosh, sp.erf, sp.erfc, sp.erfi)
    return isinstance(function, kinds) and all(is_entire(part, x) for part in function.args)
