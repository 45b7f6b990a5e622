"""The names that the reader knows: functions, constants and Greek letters."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import sympy as sp

from fctau_sym.functions.special import KilbasSaigo, MittagLeffler, Prabhakar
from fctau_sym.letters import GREEK, spelled


def _hyper(upper: int, lower: int) -> Callable[..., sp.Expr]:
    return lambda *x: sp.hyper(x[:upper], x[upper : upper + lower], x[-1])


def _bessel(function: Callable[..., sp.Expr], order: sp.Expr, z: sp.Expr) -> sp.Expr:
    """sympy would take the sign out of z as z**n / (-z)**n, which is 0/0 where z vanishes."""
    if order.is_Integer and z.could_extract_minus_sign():
        return sp.S.NegativeOne**order * function(order, -z)
    return function(order, z)


def _log(x: sp.Expr, base: sp.Expr | None = None) -> sp.Expr:
    return sp.log(x) if base is None else sp.log(x) / sp.log(base)


def _unit_step(x: sp.Expr) -> sp.Expr:
    return sp.Heaviside(x, 1)


def _gamma(a: sp.Expr, low: sp.Expr | None = None, high: sp.Expr | None = None) -> sp.Expr:
    """The integral of x^(a-1) e^(-x) from `low` to `high`, by default from 0 to infinity."""
    if low is None:
        return sp.gamma(a)
    if high is None:
        return sp.uppergamma(a, low)
    if low == 0:
        return sp.lowergamma(a, high)
    return sp.uppergamma(a, low) - sp.uppergamma(a, high)


def _beta(*arguments: sp.Expr) -> sp.Expr:
    """B(a, b), or the incomplete B(z; a, b) = z^a 2F1(a, 1 - b; a + 1; z) / a."""
    if len(arguments) == 2:
        return sp.beta(*arguments, evaluate=False)
    z, a, b = arguments
    if b.is_Integer and b > 0:
        # The series ends, so there is no branch point at z = 1.
        return sp.Add(*((-1) ** k * sp.binomial(b - 1, k) * z ** (a + k) / (a + k) for k in range(b)))
    return z**a * sp.hyper([a, 1 - b], [a + 1], z) / a


def _airy(function: sp.FunctionClass, *arguments: sp.Expr) -> sp.Expr:
    """Maple's AiryAi(n, z) is the derivative of order n."""
    *orders, z = arguments
    if not all(n.is_Integer and 0 <= n <= _HIGHEST_AIRY_ORDER for n in orders):
        raise ValueError
    x = sp.Dummy()
    return function(x).diff(x, *orders).subs(x, z) if orders else function(z)


def _exponential_integral(*arguments: sp.Expr) -> sp.Expr:
    """MATLAB's expint(z) has the order 1."""
    return sp.expint(*arguments) if arguments[1:] else sp.expint(1, *arguments)


_HIGHEST_AIRY_ORDER = 20
_Builder = tuple[Callable[..., sp.Expr], tuple[int, ...]]
_PLAIN = "exp sin cos tan cot sec csc sinh cosh tanh coth sech csch erf erfc erfi sqrt cbrt sign floor sinc"
_INVERSES = {
    **{name: getattr(sp, "a" + name) for name in ("sin", "cos", "tan", "cot", "sinh", "cosh", "tanh")},
    "sec": lambda x: sp.acos(1 / x),
    "csc": lambda x: sp.asin(1 / x),
    "coth": lambda x: sp.atanh(1 / x),
    "sech": lambda x: sp.acosh(1 / x),
    "csch": lambda x: sp.asinh(1 / x),
}

# By lower-case name: (builder, allowed numbers of arguments).
FUNCTIONS: dict[str, _Builder] = {
    **{name: (getattr(sp, name), (1,)) for name in _PLAIN.split()},
    **{
        prefix + name: (inverse, (1,)) for name, inverse in _INVERSES.items() for prefix in ("a", "ar", "arc")
    },
    "log10": (lambda x: _log(x, 10), (1,)),
    "log2": (lambda x: _log(x, 2), (1,)),
    "log1p": (lambda x: sp.log(1 + x), (1,)),
    "expm1": (lambda x: sp.exp(x) - 1, (1,)),
    "normalizedsinc": (lambda x: sp.sinc(sp.pi * x), (1,)),
    "pow": (sp.Pow, (2,)),
    "power": (sp.Pow, (2,)),
    "cuberoot": (sp.real_root, (1,)),
    "surd": (sp.real_root, (2,)),
    "nthroot": (sp.real_root, (2,)),
    "fabs": (sp.Abs, (1,)),
    "log": (_log, (1, 2)),
    "ln": (sp.log, (1,)),
    "abs": (sp.Abs, (1,)),
    "si": (sp.Si, (1,)),
    "heaviside": (sp.Heaviside, (1, 2)),
    "heavisidetheta": (sp.Heaviside, (1,)),
    "diracdelta": (sp.DiracDelta, (1,)),
    "dirac": (sp.DiracDelta, (1,)),
    "unitstep": (_unit_step, (1,)),
    "sgn": (sp.sign, (1,)),
    "signum": (sp.sign, (1,)),
    "max": (sp.Max, tuple(range(2, 7))),
    "min": (sp.Min, tuple(range(2, 7))),
    "factorial": (sp.factorial, (1,)),
    "gamma": (_gamma, (1, 2, 3)),
    "beta": (_beta, (2, 3)),
    "binomial": (lambda n, k: sp.expand_func(sp.binomial(n, k)), (2,)),
    "polygamma": (sp.polygamma, (2,)),
    "lowergamma": (sp.lowergamma, (2,)),
    "uppergamma": (sp.uppergamma, (2,)),
    "besselj": (partial(_bessel, sp.besselj), (2,)),
    "besseli": (partial(_bessel, sp.besseli), (2,)),
    "rational": (lambda a, b: a / b, (2,)),
    "hyper": (sp.hyper, (3,)),
    "hypergeom": (sp.hyper, (3,)),
    "hypergeometric": (sp.hyper, (3,)),
    "hypergeometricpfq": (sp.hyper, (3,)),
    **{f"hypergeometric{p}f{q}": (_hyper(p, q), (p + q + 1,)) for p in range(6) for q in range(6)},
    "mittagleffler": (lambda *x: MittagLeffler(x[0], x[1] if x[2:] else 1, x[-1]), (2, 3)),
    "mittaglefflere": (lambda *x: MittagLeffler(x[0], x[1] if x[2:] else 1, x[-1]), (2, 3)),
    "kilbassaigo": (KilbasSaigo, (4, 5)),
    "prabhakar": (Prabhakar, (4,)),
    "airyai": (partial(_airy, sp.airyai), (1, 2)),
    "airybi": (partial(_airy, sp.airybi), (1, 2)),
    **{name: (getattr(sp, name), (1,)) for name in ("airyaiprime", "airybiprime", "fresnels", "fresnelc")},
    "Ai": (sp.airyai, (1,)),
    "Bi": (sp.airybi, (1,)),
    "expint": (_exponential_integral, (1, 2)),
    "expintegrale": (sp.expint, (2,)),
}
INTEGRALS = ("integral", "integrate", "nintegrate", "int")
DERIVATIVES = ("derivative", "diff")
CAPUTO = ("caputo", "caputod", "riemannliouville", "fractionald")
PIECEWISE = "piecewise"
# With two arguments or more, these make a condition.
LOGICAL = ("And", "Or", "Eq", "Ne")
# Only in this case of letters; and they may be products, or Biot's number.
AIRY = ("Ai", "Bi")
# Without an argument list, these are the user's own symbols.
LETTER_FUNCTIONS = ("gamma", "beta", "power", *AIRY)
CONSTANTS = {
    "pi": sp.pi,
    "Pi": sp.pi,
    "PI": sp.pi,
    "Degree": sp.pi / 180,
    "GoldenRatio": (1 + sp.sqrt(5)) / 2,
    "Catalan": sp.Catalan,
    "e": sp.E,
    "E": sp.E,
    "I": sp.I,
    "i": sp.I,
    "EulerGamma": sp.EulerGamma,
    "oo": sp.oo,
    "infty": sp.oo,
    "infinity": sp.oo,
    "Infinity": sp.oo,
}
# Words that stand between or beside operands, with what to write instead.
_WORD_OPERATORS = {
    **dict.fromkeys(("mod", "modulo", "rem", "irem"), "write a remainder as a - b floor(a/b)"),
    **dict.fromkeys(("div", "quo", "iquo"), "write a/b, or floor(a/b) for a whole quotient"),
    **dict.fromkeys(("plus", "minus", "times", "over", "divided", "per", "of"), "write + - * or /"),
    **dict.fromkeys(("squared", "cubed", "to"), "write a power with ^"),
    **dict.fromkeys(("percent", "deg", "degrees"), "write the factor 1/100 or pi/180"),
    **dict.fromkeys(("choose", "ncr"), "write binomial(n, k)"),
    **dict.fromkeys(("conv", "convolved", "circ", "compose"), "write the integral or the call out"),
    **dict.fromkeys(("union", "intersect"), "list the statements with commas"),
    **dict.fromkeys(
        ("and", "or", "xor", "nand", "nor", "not", "implies", "if", "then", "elif", "else", "otherwise"),
        "write cases as Piecewise((a, t < 1), (b, True))",
    ),
}


def operator_advice(name: str) -> str | None:
    """What to write for a word such as the mod of t mod 2 or t mod2; None for any other name."""
    return _WORD_OPERATORS.get(name.rstrip("0123456789").lower()) if name[1:2].islower() or name[2:] else None


def function_key(name: str) -> str:
    return name if name in AIRY else spelled(name).lower()


def is_function(name: str) -> bool:
    return function_key(name) in (*FUNCTIONS, *INTEGRALS, *DERIVATIVES, *CAPUTO, PIECEWISE)


def is_word(name: str) -> bool:
    """Whether the letters are one known name, and not a product of letters."""
    if name in AIRY:
        return False
    return is_function(name) or name in CONSTANTS or spelled(name) in GREEK or name in ("Eq", "Symbol")
