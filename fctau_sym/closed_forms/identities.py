"""Shows exactly that a function of t vanishes for t > 0. Its integrals run over s from 0 to t."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress

import sympy as sp

from fctau_sym.arithmetic.balls import evaluate, precision
from fctau_sym.arithmetic.exact import ExactField
from fctau_sym.arithmetic.flint_field import exactly, is_known_zero
from fctau_sym.budget import Budget
from fctau_sym.closed_forms.diagonals import NoClosedForm
from fctau_sym.closed_forms.expansion import is_analytic, value_at_start
from fctau_sym.closed_forms.integration import from_zero
from fctau_sym.closed_forms.shortening import with_sines
from fctau_sym.errors import FctauError
from fctau_sym.functions.catalogue import WAVES
from fctau_sym.symbols import s, t

MOST_OPERATIONS = 400
_MOST_ELIMINATED = 4
_HIGHEST_BESSEL_ORDER = 12
_BUDGET = Budget(3_000_000)
_GLANCE_BITS, _GLANCE_PLACE = 128, sp.Rational(1, 73)
_INVERSES = (sp.log, sp.atan, sp.asin, sp.acos, sp.asinh, sp.atanh, sp.acosh)


def is_zero_function(function: sp.Expr, length: sp.Expr | None = None) -> bool:
    """With a `length`, it is enough that it vanishes up to there."""
    with suppress(NoClosedForm):
        function = function.replace(lambda x: isinstance(x, sp.Integral), known_integral)
        if vanishes(function, length):
            return True
        if not function.has(sp.Integral) and sp.count_ops(function) <= MOST_OPERATIONS:
            return is_plainly_zero(sp.expand_func(function)) or _has_zero_coefficients(function)
    return False


def _has_zero_coefficients(function: sp.Expr) -> bool:
    """The exact field knows identities between constants, as those of the Gamma function."""
    groups: dict[sp.Expr, sp.Expr] = {}
    for term in sp.Add.make_args(sp.expand(function)):
        constant, rest = term.as_independent(t, as_Add=False)
        groups[sp.powsimp(rest)] = groups.get(sp.powsimp(rest), 0) + constant
    return all(map(is_known_zero, groups.values()))


def known_integral(integral: sp.Integral) -> sp.Expr:
    if integral.limits != ((s, 0, t),):
        raise NoClosedForm
    return applied(integral.function, sp.S.One)


def applied(kernel: sp.Expr, function: sp.Expr) -> sp.Expr:
    """The integral of kernel(t, s) function(s): done, or else as factors in t times integrals without t."""
    integrand = kernel * function.subs(t, s)
    if sp.count_ops(integrand) > MOST_OPERATIONS:
        raise NoClosedForm
    done = from_zero(integrand)
    if not done.has(sp.Integral):
        return done
    return sp.Add(*(a * sp.Integral(b, (s, 0, t)) for a, b in products(integrand, t, s).items()))


def products(function: sp.Expr, x: sp.Symbol, other: sp.Symbol) -> dict[sp.Expr, sp.Expr]:
    """The function as a sum of a(x) b(other), with the b of each a. Raises `NoClosedForm`."""

    def apart(call: sp.Expr) -> sp.Expr:
        if isinstance(call, sp.log):
            return sp.expand_log(call)
        own, rest = sp.expand_mul(call.args[0]).as_independent(other, as_Add=True)
        a, b = sp.Dummy(), sp.Dummy()
        return sp.expand_trig(call.func(a + b)).xreplace({a: own, b: rest})

    function = function.replace(
        lambda z: isinstance(z, (*WAVES, sp.log)) and z.has(x) and z.has(other), apart
    )
    # Factors in one variable stay whole, so that nothing moves into their denominators.
    fixed, moving = function.as_independent(x, as_Add=False)
    common, moving = moving.as_independent(other, as_Add=False)
    below = {z: sp.Dummy() for z in moving.atoms(sp.Pow) if z.base.is_Add and z.exp.is_negative}
    whole = sp.expand(moving.xreplace(below))
    groups: dict[sp.Expr, sp.Expr] = {}
    for term in sp.Add.make_args(whole):
        outer, inner = term.xreplace({v: z for z, v in below.items()}).as_independent(other, as_Add=False)
        if inner.has(x):
            raise NoClosedForm
        constant, outer = (outer * common).as_independent(x, as_Add=False)
        groups[outer] = groups.get(outer, 0) + constant * inner
    return {outer: inner * fixed for outer, inner in groups.items()}


def vanishes(residual: sp.Expr, length: sp.Expr | None = None) -> bool:
    """For integrands without t. A function that is 0 at the left end vanishes if its derivative does.

    Each such derivative removes an integral; or a logarithm or an arc, if none has a jump up to the `length`.
    """
    with suppress(NoClosedForm):
        rest = _without(
            {x: (x.function.subs(s, t), sp.S.Zero) for x in residual.atoms(sp.Integral)}, residual
        )
        if is_plainly_zero(rest):
            return True
        calls = [x for x in rest.atoms(*_INVERSES) if x.has(t) and x != sp.log(t)]
        if calls and length is not None and all(is_analytic(x, length) for x in calls):
            marks = {x: sp.Dummy() for x in calls}
            outer = [x for x in calls if rest.xreplace(marks).has(marks[x])]
            return is_plainly_zero(_without({x: (x.diff(t), value_at_start(x)) for x in outer}, rest))
    return False


def _without(primitives: Mapping[sp.Expr, tuple[sp.Expr, sp.Expr]], residual: sp.Expr) -> sp.Expr:
    """What must vanish for the residual to. Each primitive comes with its slope and its value at the left end."""
    names = {x: sp.Dummy() for x in sorted(primitives, key=sp.default_sort_key)}
    slopes, starts = ({name: primitives[x][k] for x, name in names.items()} for k in (0, 1))
    rest, waiting = residual.xreplace(names), list(slopes)
    if len(names) > _MOST_ELIMINATED:
        raise NoClosedForm
    while waiting:
        # A factor that vanishes at the left end is divided by as late as possible.
        name = min(waiting, key=lambda x: rest.diff(x).subs(t, 0) == 0)
        waiting.remove(name)
        weight = rest.diff(name)
        if weight.has(*slopes) or sp.count_ops(rest) > 4 * MOST_OPERATIONS:
            raise NoClosedForm
        if is_plainly_zero(weight):
            rest = rest.subs(name, 0)
            continue
        rest = rest.subs(name, 0) / weight
        if any(rest.diff(other).has(*slopes) for other in waiting):
            raise NoClosedForm
        start = value_at_start(rest.xreplace(dict.fromkeys(slopes, sp.S.Zero))) + starts[name]
        start += sp.Add(*(value_at_start(rest.diff(other)) * starts[other] for other in waiting))
        if not is_known_zero(start):
            raise NoClosedForm
        rest = slopes[name] + rest.diff(t) + sp.Add(*(rest.diff(other) * x for other, x in slopes.items()))
    return rest


def is_plainly_zero(function: sp.Expr) -> bool:
    """By algebra alone, with sines as exponentials."""
    if function == 0 or sp.count_ops(function) > 16 * MOST_OPERATIONS:
        return bool(function == 0)
    if _is_seen_not_zero(function):
        return False
    plain = with_sines(function).replace(_has_parts, _in_parts)

    def is_zero(field: ExactField) -> bool:
        return bool(field.normal(field.convert(plain)) == 0)

    with suppress(FctauError, ZeroDivisionError):
        if exactly(is_zero, _BUDGET):
            return True
    # The field has no relation for the root of a fraction.
    has_roots = any(x.base.is_Add and not x.exp.is_Integer for x in plain.atoms(sp.Pow))
    if not has_roots or sp.count_ops(function) > MOST_OPERATIONS:
        return False
    return bool(sp.expand(sp.numer(sp.together(sp.expand(sp.numer(sp.together(plain)))))) == 0)


def _is_seen_not_zero(function: sp.Expr) -> bool:
    """One value that is surely not 0 settles it, without any algebra."""
    if function.free_symbols != {t} or function.has(sp.Integral):
        return False
    with suppress(FctauError), precision(_GLANCE_BITS):
        value = evaluate(function, {t: evaluate(_GLANCE_PLACE)})
        return bool(value.is_finite() and abs(value) > 0)
    return False


def _has_parts(part: sp.Basic) -> bool:
    is_root = part.is_Pow and not part.exp.is_Integer
    return bool(is_root or isinstance(part, (*WAVES, sp.exp, sp.log, sp.erfc, sp.besselj, sp.besseli)))


def _in_parts(part: sp.Expr) -> sp.Expr:
    """In the one spelling that the formula and the data then share."""
    if part.is_Pow:
        return sp.expand(part.base) ** sp.expand(part.exp)
    *orders, argument = (sp.expand(x, log=False) for x in part.args)
    if isinstance(part, sp.erfc):
        return 1 - sp.erf(argument)
    if isinstance(part, WAVES):
        wave = part.func(argument)
        if argument.has(*_INVERSES) and not isinstance(opened := sp.expand_trig(wave), WAVES):
            wave = opened
        return wave.replace(lambda x: isinstance(x, WAVES), lambda x: sp.expand(x.rewrite(sp.exp), log=False))
    call = part.func(*orders, argument)
    return (
        sp.expand_func(call)
        if orders and orders[0].is_Integer and orders[0] <= _HIGHEST_BESSEL_ORDER
        else call
    )
