"""Writes a formula about as shortly as a person would. Only identities that hold everywhere are used."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress

import sympy as sp
from sympy.simplify.fu import TR8

from fctau_sym.arithmetic.degrees import degree_bound, factored, high_powers, is_high_power
from fctau_sym.functions.catalogue import REWRITES, WAVES

# Past these sizes, factoring is no longer quick.
_MOST_OPERATIONS = 250
_HIGHEST_DEGREE = 24
_MOST_SYMBOLS = 8
_MOST_CALLS = 12
_MUCH_SHORTER = 0.75
_QUOTIENTS = (sp.tan, sp.cot, sp.sec, sp.csc, sp.tanh, sp.coth, sp.sech, sp.csch)
_SQUARES: dict[type, Callable[[sp.Expr], sp.Expr]] = {
    sp.cos: lambda z: 1 - sp.sin(z) ** 2,
    sp.sin: lambda z: 1 - sp.cos(z) ** 2,
    sp.cosh: lambda z: 1 + sp.sinh(z) ** 2,
    sp.sinh: lambda z: sp.cosh(z) ** 2 - 1,
}
_LATE_FUNCTIONS = (sp.log, sp.atan, sp.asin, sp.asinh, sp.erf, sp.erfc, sp.erfi)


def size(formula: sp.Basic) -> int:
    return int(sp.count_ops(formula))


def is_small(formula: sp.Expr) -> bool:
    """Whether multiplying it out and factoring it are quick."""
    if size(formula) > _MOST_OPERATIONS or len(formula.free_symbols) > _MOST_SYMBOLS:
        return False
    degree = degree_bound(formula, *formula.free_symbols)
    return (
        degree <= _HIGHEST_DEGREE
        and len(set(_outermost(formula))) <= _MOST_CALLS
        and not high_powers(formula)
    )


def with_sines(formula: sp.Expr) -> sp.Expr:
    """tan, sec and their kin as quotients."""
    return formula.replace(lambda x: isinstance(x, _QUOTIENTS), lambda x: REWRITES[type(x)](*x.args))


def without_squares(formula: sp.Expr, wave: type) -> sp.Expr:
    """With cos² as 1 - sin², if the wave is cos; and so with the others."""

    def reduced(power: sp.Pow) -> sp.Expr:
        half = int(power.exp / 2)
        return _SQUARES[wave](*power.base.args) ** half * power.base ** (power.exp - 2 * half)

    return formula.replace(lambda x: x.is_Pow and x.exp.is_Integer and isinstance(x.base, wave), reduced)


def spellings(formula: sp.Expr) -> Iterator[sp.Expr]:
    """The formula, and what the identities between its waves make of it."""
    yield formula
    yield (plain := with_sines(formula))
    waves = plain.atoms(*WAVES)
    if not waves:
        return
    if len({x.args[0] for x in waves}) > 1:
        yield TR8(sp.expand_mul(plain))
        if any(abs(x.args[0].as_coeff_Mul()[0]) > _MOST_SYMBOLS for x in waves):
            return
        plain = plain.xreplace({x: sp.expand_trig(x) for x in waves})
    if is_small(plain):
        top, bottom = map(_expanded, sp.fraction(sp.together(plain)))
        for wave in (x for x in _SQUARES if plain.has(x)):
            yield _expanded(without_squares(top, wave)) / _expanded(without_squares(bottom, wave))


def shortened(formula: sp.Expr) -> sp.Expr:
    """The formula as it is, unless another way to write it is much shorter."""
    if formula.has(sp.Integral):
        return with_short_parts(formula)
    other = shortest(formula) if is_small(formula) or formula.is_Add else sp.powsimp(formula, combine="exp")
    is_merged = not formula.is_Add and len(other.atoms(sp.exp)) < len(formula.atoms(sp.exp))
    return other if size(other) <= (1 if is_merged else _MUCH_SHORTER) * size(formula) else formula


def with_short_parts(formula: sp.Expr) -> sp.Expr:
    """With its exponents of e, and the sums under its powers, shortened."""
    roots = formula.replace(lambda x: x.is_Pow and x.base.is_Add and not x.exp.is_Integer, _with_short_base)
    return roots.replace(sp.exp, lambda exponent: sp.exp(shortened(exponent)))


def _with_short_base(power: sp.Pow) -> sp.Expr:
    return shortened(power.base) ** power.exp


def shortest(formula: sp.Expr) -> sp.Expr:
    if size(formula) < 3 or formula.has(sp.Integral, sp.RootSum, sp.Piecewise) or not is_small(formula):
        return formula
    forms = [formula]
    with suppress(sp.BasePolynomialError):
        for spelling in dict.fromkeys(spellings(_with_short_arguments(formula))):
            whole = _expanded(spelling)
            forms += [spelling, whole]
            if is_small(whole):
                forms += [_grouped(whole, kind) for kind in (_LATE_FUNCTIONS, (sp.Function,), ())]
    return min((_with_tangents(sp.powsimp(x, combine="exp")) for x in dict.fromkeys(forms)), key=size)


def _expanded(formula: sp.Expr) -> sp.Expr:
    """Denominators and the arguments of functions stay as they are."""
    kept = {
        x: sp.Dummy() for x in formula.atoms(sp.Pow) if x.base.is_Add and not (x.exp.is_Integer and x.exp > 0)
    }
    calls = (x for x in formula.atoms(sp.Function) if not isinstance(x, sp.exp))
    kept |= {x: sp.Dummy() for x in calls}
    whole = sp.expand(formula.xreplace(kept), power_exp=False, power_base=False)
    return sp.powsimp(whole.xreplace({name: x for x, name in kept.items()}), combine="exp")


def _with_short_arguments(formula: sp.Expr) -> sp.Expr:
    def shortened(part: sp.Expr) -> sp.Expr:
        if part.is_Pow:
            return shortest(part.base) ** part.exp
        return part.func(*part.args[:-1], shortest(part.args[-1]))

    outer = [x for x in _outermost(formula) if isinstance(x.args[-1], sp.Expr)]
    return formula.xreplace({x: shortened(x) for x in outer})


def _outermost(part: sp.Expr) -> Iterator[sp.Expr]:
    """The calls and the roots."""
    if part.is_Function or (part.is_Pow and not part.exp.is_Integer):
        yield part
    elif part.is_Add or part.is_Mul or part.is_Pow:
        for inner in part.args:
            yield from _outermost(inner)


def _grouped(total: sp.Expr, kinds: tuple[type, ...]) -> sp.Expr:
    """Terms with the same functions of these kinds share them, and the rest is factored."""
    groups: dict[sp.Expr, sp.Expr] = {}
    for term in sp.Add.make_args(total):
        own, rest = sp.sift(
            sp.Mul.make_args(term), lambda x: bool(x.free_symbols and x.has(*kinds)), binary=True
        )
        groups[sp.Mul(*own)] = groups.get(sp.Mul(*own), 0) + sp.Mul(*rest)
    return sp.Add(*(own * min(rest, _factored(rest), key=size) for own, rest in groups.items()))


def _factored(formula: sp.Expr) -> sp.Expr:
    kept = {x: sp.Dummy() for x in _outermost(formula) if not _is_low_power(x)}
    return factored(formula.xreplace(kept)).xreplace({name: x for x, name in kept.items()})


def _is_low_power(part: sp.Expr) -> bool:
    """sympy sees exp(2 t) as the square of exp(t), and the 2 as that of √2."""
    is_known = isinstance(part, sp.exp) or (part.is_Pow and part.base.is_Rational)
    return bool(is_known) and not is_high_power(part, _HIGHEST_DEGREE // 2)


def _with_tangents(formula: sp.Expr) -> sp.Expr:
    def merged(product: sp.Mul) -> sp.Expr:
        powers = product.as_powers_dict()
        for above, below, quotient in ((sp.sin, sp.cos, sp.tan), (sp.sinh, sp.cosh, sp.tanh)):
            for wave in (x for x in powers if isinstance(x, above) and sp.S(powers[x]).is_Integer):
                if powers.get(below(*wave.args)) == -powers[wave]:
                    product *= (quotient(*wave.args) * below(*wave.args) / wave) ** powers[wave]
        return product

    return formula.replace(lambda x: x.is_Mul, merged) if formula.has(*WAVES) else formula
