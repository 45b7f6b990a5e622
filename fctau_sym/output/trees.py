"""Sympy expressions as JSON values and back, through a fixed list of heads and never through eval.

A rational is a string, "3/4". Anything else is a list: its head's name, then its arguments.
"""

from __future__ import annotations

import json
import re
from collections.abc import Iterable
from typing import Any

import sympy as sp
from flint import fmpz
from sympy.core.function import AppliedUndef

from fctau_sym import limits
from fctau_sym.equations.history import Until
from fctau_sym.equations.rational_integrals import root_sum
from fctau_sym.errors import InvalidInput
from fctau_sym.formulas import sympy_text
from fctau_sym.functions.fractional import riemann_liouville
from fctau_sym.functions.special import IndicialZero, KilbasSaigo, MittagLeffler, Prabhakar, caputo

_FUNCTIONS = (
    "exp log sin cos tan cot sec csc sinh cosh tanh coth sech csch asin acos atan asinh acosh atanh sinc "
    "erf erfc erfi gamma beta polygamma lowergamma uppergamma factorial catalan binomial zeta besselj "
    "besseli bessely besselk expint Ei Si Ci Shi airyai airybi hyper Abs re im conjugate "
    "Add Mul Pow Tuple Integral Derivative Subs Lambda"
)
_PIECEWISE = (
    "DiracDelta Heaviside Piecewise sign floor Min Max And Or Not ITE "
    "StrictLessThan LessThan StrictGreaterThan GreaterThan Equality Unequality"
).split()
_HEADS: dict[str, Any] = {name: getattr(sp, name) for name in (*_FUNCTIONS.split(), *_PIECEWISE)}
_HEADS |= {head.__name__: head for head in (IndicialZero, KilbasSaigo, MittagLeffler, Until, caputo)}
_HEADS |= {"RootSum": root_sum, "riemann_liouville": riemann_liouville}
# Releases before the third version of the format do not know the first, and take the second as constants only.
_LATER_HEADS = (Prabhakar, sp.airyaiprime, sp.airybiprime, sp.fresnels, sp.fresnelc)
_LATER_DATA = (KilbasSaigo, sp.airyai, sp.airybi, sp.expint)
_HEADS |= {head.__name__: head for head in _LATER_HEADS}
_CONSTANTS = {"pi": sp.pi, "E": sp.E, "I": sp.I, "EulerGamma": sp.EulerGamma, "Catalan": sp.Catalan}
_CONSTANTS |= {"True": sp.true, "oo": sp.oo, "-oo": -sp.oo}
_ASSUMPTIONS = ("positive", "negative", "nonnegative", "real", "integer")


def to_tree(expression: sp.Basic) -> Any:
    if expression.is_Rational:
        return sympy_text(expression)
    if expression.is_Symbol:
        given = expression._assumptions_orig
        return ["Symbol", expression.name, *(name for name in _ASSUMPTIONS if given.get(name))]
    if isinstance(expression, AppliedUndef):
        return ["Function", expression.func.__name__, *map(to_tree, expression.args)]
    if expression in _CONSTANTS.values():
        return [str(expression)]
    name = "Tuple" if isinstance(expression, sp.Tuple) else type(expression).__name__
    if name not in _HEADS:
        raise InvalidInput(f"A solution with {name} in it cannot be saved.")
    return [name, *map(to_tree, expression.args)]


def has_later_functions(relations: Iterable[sp.Basic], trees: Any) -> bool:
    """Whether only the third version of the format holds these relations, and the trees within this JSON value."""
    calls = sp.Tuple(*relations).atoms(*_LATER_DATA)
    text = json.dumps(trees)
    return any(call.free_symbols for call in calls) or any(f'["{x.__name__}", ' in text for x in _LATER_HEADS)


def _would_explode(head: str, arguments: list[sp.Basic]) -> bool:
    """Whether sympy would work out a huge number. A saved expression has no such work left in it."""
    sizes = [abs(x) for x in arguments if x.is_Rational]
    if head == "Pow" and arguments[1].is_Rational:
        has_factor = abs(arguments[0].as_coeff_Mul()[0]) != 1
        return bool(sizes[-1] > (1 if has_factor else 1000 * limits.EXPONENT))
    return head not in ("Add", "Mul", "Tuple", "hyper", "exp", "log", "sin", "cos", *_PIECEWISE) and any(
        size > 100 * limits.EXPONENT for size in sizes
    )


def from_tree(tree: Any) -> sp.Basic:
    """Raises ValueError, TypeError or KeyError on a tree that `to_tree` cannot have made."""
    if isinstance(tree, str):
        match = re.fullmatch(r"(-?[0-9]+)(?:/([1-9][0-9]*))?", tree)
        if not match:
            raise ValueError(f"{tree[:40]!r} is not a rational number")
        return sp.Rational(int(fmpz(match.group(1))), int(fmpz(match.group(2) or "1")))
    head, *rest = tree
    if head == "Symbol":
        return sp.Symbol(rest[0], **{name: True for name in _ASSUMPTIONS if name in rest[1:]})
    if head == "Function":
        return sp.Function(str(rest[0]))(*map(from_tree, rest[1:]))
    if head in _CONSTANTS:
        return _CONSTANTS[head]
    arguments = list(map(from_tree, rest))
    if _would_explode(head, arguments):
        raise ValueError(f"an argument of {head} is too large")
    return _HEADS[head](*arguments, **({"evaluate": False} if head == "beta" else {}))
