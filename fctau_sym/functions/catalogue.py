"""The functions that data may be built from: their Taylor coefficients, and where they are analytic."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from math import perm, prod

import sympy as sp
from flint import acb

from fctau_sym import limits
from fctau_sym.arithmetic.balls import FUNCTIONS_OF_ONE, Ball, evaluate
from fctau_sym.arithmetic.exponents import Exponent
from fctau_sym.arithmetic.field import Element, Field
from fctau_sym.errors import InvalidInput, Unsupported
from fctau_sym.functions.mittag_leffler import EntireSeries
from fctau_sym.functions.special import KilbasSaigo, MittagLeffler, Prabhakar
from fctau_sym.symbols import t

_HALF = sp.S.Half
# Functions with f'' = sign * f.
CYCLIC = {sp.exp: 1, sp.sinh: 1, sp.cosh: 1, sp.sin: -1, sp.cos: -1}
WAVES = (sp.sin, sp.cos, sp.sinh, sp.cosh)
# Functions with f' = (1 + sign * z**2) ** exponent.
_INVERSE = {
    sp.atan: (1, Exponent(-1)),
    sp.atanh: (-1, Exponent(-1)),
    sp.asinh: (1, Exponent(-1, 2)),
    sp.asin: (-1, Exponent(-1, 2)),
}
# Functions with f'' = 2 * sign * z * f'.
_GAUSSIAN = {sp.erf: -1, sp.erfc: -1, sp.erfi: 1}
# Functions with f'' = z * f, and their derivatives.
_AIRY = (sp.airyai, sp.airybi)
_AIRY_SLOPES = {sp.airyaiprime: sp.airyai, sp.airybiprime: sp.airybi}
_FRESNEL = (sp.fresnels, sp.fresnelc)
_SERIES: tuple[type[EntireSeries], ...] = (MittagLeffler, Prabhakar, KilbasSaigo)
_ENTIRE_IN_ONE = (*CYCLIC, *_GAUSSIAN, *_AIRY, *_AIRY_SLOPES, *_FRESNEL)
ENTIRE = (*_ENTIRE_IN_ONE, *_SERIES)
PRIMITIVES = (*ENTIRE, *_INVERSE, sp.log, sp.hyper)


def _exponential_integral(n: sp.Expr, z: sp.Expr) -> sp.Expr:
    """Its expansion at z = 0, which has a logarithm for a whole n."""
    if not n.is_number:
        raise Unsupported(f"The order {n} of expint needs a value, since a whole one brings a logarithm.")
    if not (n.is_Integer and n > 0):
        return z ** (n - 1) * sp.gamma(1 - n) - sp.hyper([1 - n], [2 - n], -z) / (1 - n)
    first = (-((-z) ** k) / ((k - n + 1) * sp.factorial(k)) for k in range(n - 1))
    middle = (-z) ** (n - 1) / sp.factorial(n - 1) * (sp.harmonic(n - 1) - sp.EulerGamma - sp.log(z))
    return sp.Add(*first, middle, -((-z) ** n) / sp.factorial(n) * sp.hyper([1, 1], [2, n + 1], -z))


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
    sp.expint: _exponential_integral,
}


def called(function: type, parameters: Sequence[sp.Basic], argument: sp.Expr) -> sp.Expr:
    if function is sp.hyper and argument == 0:
        return sp.S.One
    return function(*parameters, argument)


def _check_series(function: type, parameters: Sequence[sp.Basic]) -> None:
    """Refuses parameters for which one of the `_SERIES` is not defined."""
    if parameters[0].is_positive is False:
        raise InvalidInput(
            f"The first parameter of {function.__name__} must be positive, not {parameters[0]}."
        )
    if function is not KilbasSaigo:
        return
    a, m, shift = parameters[:3]
    if m.is_positive is False:
        raise InvalidInput(f"The second parameter of KilbasSaigo must be positive, not {m}.")
    for k in range(limits.TAYLOR_TERMS):
        if not (x := sp.expand(a * (k * m + shift) + 1)).is_nonpositive:
            return
        if x.is_Integer:
            raise InvalidInput(
                f"KilbasSaigo(a, m, l, z) has no value: a (k m + l) + 1 is a pole of Gamma for k = {k}."
            )


def taylor_coefficients(
    field: Field, function: type, parameters: Sequence[sp.Basic], centre: sp.Expr, count: int
) -> list[Element]:
    """The first `count` coefficients of function(*parameters, centre + h) in h."""
    if function in _SERIES:
        _check_series(function, parameters)
        expansion = _kilbas_saigo_coefficients if function is KilbasSaigo else _prabhakar_coefficients
        return expansion(field, parameters, centre, count)
    if function in _AIRY_SLOPES:
        values = _airy_coefficients(field, _AIRY_SLOPES[function], centre, count + 1)
        return [value * k for k, value in enumerate(values)][1:]
    if function in _AIRY:
        return _airy_coefficients(field, function, centre, count)
    if function in _FRESNEL:
        return _fresnel_coefficients(field, function, centre, count)
    if function is sp.expint:
        return _exponential_integral_coefficients(field, parameters[0], centre, count)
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


def _prabhakar_coefficients(
    field: Field, parameters: Sequence[sp.Basic], centre: sp.Expr, count: int
) -> list[Element]:
    """The derivative of order k is (c)_k Prabhakar(a, a k + b, c + k, z). Mittag-Leffler's function has c = 1."""
    a, b, c, *_ = (*parameters, sp.S.One)
    values, factor = [], field.one
    for k in range(count):
        value = field.convert(Prabhakar(a, a * k + b, c + k, centre))
        values.append(value if c == 1 else value * factor)
        factor = factor * field.convert(c + k) / (k + 1)
    return values


def _kilbas_saigo_coefficients(
    field: Field, parameters: Sequence[sp.Basic], centre: sp.Expr, count: int
) -> list[Element]:
    n = KilbasSaigo.order(parameters)
    if centre != 0:
        slopes = (KilbasSaigo(*parameters[:3], n + k, centre) for k in range(count))
        return [field.convert(slope / sp.factorial(k)) for k, slope in enumerate(slopes)]
    values = [field.one]
    for k in range(n + count - 1):
        values.append(values[-1] * field.convert(KilbasSaigo.ratio(parameters, k)))
    return [values[n + k] * perm(n + k, n) for k in range(count)]


def _airy_coefficients(field: Field, function: type, centre: sp.Expr, count: int) -> list[Element]:
    slope = function(t).fdiff().func
    c, values = field.convert(centre), [field.convert(function(centre)), field.convert(slope(centre))]
    for k in range(count - 2):
        values.append((c * values[k] + (values[k - 1] if k else field.zero)) / ((k + 1) * (k + 2)))
    return values[:count]


def _fresnel_coefficients(field: Field, function: type, centre: sp.Expr, count: int) -> list[Element]:
    """The slopes u = sin(pi z**2 / 2) and v = cos(pi z**2 / 2) have u' = pi z v and v' = -pi z u."""
    c, pi, phase = field.convert(centre), field.convert(sp.pi), sp.pi * centre**2 / 2
    u, v = [field.zero, field.convert(sp.sin(phase))], [field.zero, field.convert(sp.cos(phase))]
    for k in range(1, count - 1):
        u.append(pi * (c * v[k] + v[k - 1]) / k)
        v.append(-pi * (c * u[k] + u[k - 1]) / k)
    slopes = u if function is sp.fresnels else v
    return [field.convert(function(centre)), *(slopes[k] / k for k in range(1, count))][:count]


def _exponential_integral_coefficients(
    field: Field, n: sp.Expr, centre: sp.Expr, count: int
) -> list[Element]:
    """For a centre that is not 0, from z f' = (n - 1) f - exp(-z)."""
    c, order, decay = field.convert(centre), field.convert(n), field.convert(sp.exp(-centre))
    values = [field.convert(sp.expint(n, centre))]
    for k in range(count - 1):
        values.append(((order - 1 - k) * values[k] - decay) / (c * (k + 1)))
        decay = -decay / (k + 1)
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
    if function in _SERIES:
        _check_series(function, parameters)
        summed = partial(function.series_sum, *map(evaluate, parameters))
        return lambda z: acb(summed(z))
    if function is sp.expint:
        order = acb(evaluate(parameters[0]))
        return lambda z: z.expint(order) if off_cut(z) else undefined
    method = FUNCTIONS_OF_ONE[function.__name__]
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
    kinds = (sp.Add, sp.Mul, *_ENTIRE_IN_ONE)
    return isinstance(function, kinds) and all(is_entire(part, x) for part in function.args)
