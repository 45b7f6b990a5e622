"""Ball arithmetic: sympy numbers as intervals that are sure to contain them.

A ball is flint's `arb` when it is known to be real, else its `acb`. Everything here works at
flint's current precision, which callers set with `precision(bits)`. That precision is one for
all threads, so threads take turns: `precision` and every `@exclusive` call hold the same lock.
"""

from __future__ import annotations

import logging  # noqa: F401 (its fork hook must be older than ours, or a fork could deadlock)
import os
import threading
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from fractions import Fraction
from functools import lru_cache, partial, wraps
from math import inf, log2, prod
from typing import Any, ParamSpec, TypeVar

import mpmath
import sympy as sp
from flint import acb, acb_mat, acb_poly, arb, arb_mat, arb_poly, ctx, fmpq, fmpz_poly
from sympy.core.parameters import global_parameters

from fctau_sym import limits
from fctau_sym.budget import Deadline, OutOfBudget, ran_out, running
from fctau_sym.errors import FctauError, TooLarge, Unsupported

Ball = Any
BITS_PER_DIGIT = log2(10)
# flint's own default, which every public call starts from.
_STARTING_BITS = 53
_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")

_TURN = threading.RLock()
if hasattr(os, "register_at_fork"):
    # A fork waits for the call in progress, or the child would inherit a lock that nobody releases.
    os.register_at_fork(before=_TURN.acquire, after_in_parent=_TURN.release, after_in_child=_TURN.release)


class precision:
    """A `with` block at this many bits. It is a class because a small solve enters dozens, and generators are slow."""

    __slots__ = ("_before", "_bits", "_takes_turn")

    def __init__(self, bits: int) -> None:
        # flint ends the process if it cannot allocate a number.
        if bits > limits.WORKING_BITS:
            raise TooLarge(f"The work needs numbers of over {limits.WORKING_BITS} bits, which is the limit.")
        # A request holds the lock already, and its interruption must not leave it taken twice.
        self._bits, self._takes_turn = bits, running() is None

    def __enter__(self) -> None:
        if self._takes_turn:
            _TURN.acquire()
        try:
            self._before, ctx.prec = ctx.prec, self._bits
        except BaseException:
            if self._takes_turn:
                _TURN.release()
            raise

    def __exit__(self, *_: object) -> None:
        try:
            ctx.prec = self._before
        finally:
            if self._takes_turn:
                _TURN.release()


def exclusive(call: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """Makes a public call a request; see `requested`.

    Its time limit is its keyword `time_limit`, or else the `_time_limit` of its first argument, such as a solution.
    Put it under `property`, never under `cached_property`, whose own lock would be taken first and deadlock.
    """

    @wraps(call)
    def alone(*arguments: _Arguments.args, **keywords: _Arguments.kwargs) -> _Result:
        time_limit = keywords.get("time_limit")
        if time_limit is None and arguments:
            time_limit = getattr(arguments[0], "_time_limit", None)
        return requested(partial(call, *arguments, **keywords), time_limit)

    return alone


def requested(
    call: Callable[[], _Result], time_limit: object, held: Callable[[Any], Any] | None = None
) -> _Result:
    """Runs `call` alone, under a deadline, and independent of the precision that the caller has given flint.

    Within another request it is a part of that one. If the deadline passes, the error's `solution` is what `held`
    makes of the best result that was offered; without `held`, offers are not used.
    """
    seconds = limits.seconds(time_limit)
    if running():
        with precision(_STARTING_BITS):
            return call()
    deadline = Deadline(seconds)
    if not _TURN.acquire(timeout=-1 if seconds is None else min(seconds, threading.TIMEOUT_MAX)):
        raise OutOfBudget(f"{ran_out(seconds or 0)} It was spent waiting for a call in another thread.")
    try:
        return _within(deadline, call)
    except OutOfBudget as ending:
        if held and (make := deadline.best):
            with suppress(FctauError):
                ending.solution = _within(Deadline(limits.GRACE_SECONDS), lambda: (x := make()) and held(x))
        raise
    finally:
        _TURN.release()


def _within(deadline: Deadline, call: Callable[[], _Result]) -> _Result:
    """An interruption may strike where sympy or mpmath would have put a setting back, so that is done here."""
    bits, mpmath_bits, switches = ctx.prec, mpmath.mp.prec, vars(global_parameters).copy()
    try:
        ctx.prec = _STARTING_BITS
        return deadline.run(call)
    except (OutOfBudget, KeyboardInterrupt):
        mpmath.mp.prec = mpmath_bits
        for name, value in switches.items():
            setattr(global_parameters, name, value)
        for repair in deadline.repairs:
            repair()
        raise
    finally:
        ctx.prec = bits


_CONSTANTS: dict[sp.Expr, Callable[[], Ball]] = {
    sp.pi: arb.pi,
    sp.E: arb.const_e,
    sp.EulerGamma: arb.const_euler,
    sp.Catalan: arb.const_catalan,
    sp.I: lambda: acb(0, 1),
}
# sympy's name for a function of one argument, and flint's.
_METHODS = {
    name: name
    for name in "exp log sin cos tan cot sec csc sinh cosh tanh coth sech csch asin acos atan asinh "
    "acosh atanh sinc erf erfc erfi gamma zeta".split()
} | {"Si": "si", "Ci": "ci", "Shi": "shi", "Ei": "ei", "airyai": "airy_ai", "airybi": "airy_bi"}
_METHODS |= {"fresnels": "fresnel_s", "fresnelc": "fresnel_c"}
FUNCTIONS_OF_ONE: dict[str, Callable[[acb], acb]] = {
    **{name: getattr(acb, method) for name, method in _METHODS.items()},
    "airyaiprime": lambda z: z.airy_ai(derivative=1),
    "airybiprime": lambda z: z.airy_bi(derivative=1),
}
# The same for functions whose last argument is the variable.
_PARAMETRIC = {
    "besselj": "bessel_j",
    "besseli": "bessel_i",
    "bessely": "bessel_y",
    "besselk": "bessel_k",
    "lowergamma": "gamma_lower",
    "uppergamma": "gamma_upper",
    "expint": "expint",
    "polygamma": "polygamma",
}


# sympy turns some Beta values into Catalan numbers.
GAMMA_PRODUCTS = (sp.beta, sp.catalan, sp.factorial, sp.binomial)


def as_gammas(expression: sp.Expr) -> sp.Expr:
    """Betas, factorials and their kin, written with Gamma."""

    def rewritten(call: sp.Expr) -> sp.Expr:
        a, b = call.args[0], call.args[-1]
        return (
            sp.gamma(a) * sp.gamma(b) / sp.gamma(a + b)
            if isinstance(call, sp.beta)
            else call.rewrite(sp.gamma)
        )

    return expression.xreplace({call: rewritten(call) for call in expression.atoms(*GAMMA_PRODUCTS)})


def real_if_so(ball: Ball) -> Ball:
    return ball.real if isinstance(ball, acb) and ball.imag.is_zero() else ball


def exact_value(point: arb) -> Fraction:
    """The rational that a ball of radius zero stands for."""
    mantissa, exponent = point.man_exp()
    return int(mantissa) * Fraction(2) ** int(exponent)


def widened(ball: Ball, radius: arb) -> Ball:
    noise = arb(0, radius.upper())
    return ball + (acb(noise, noise) if isinstance(ball, acb) else noise)


def all_widened(balls: Iterable[Ball], radius: arb) -> list[Ball]:
    noise = arb(0, radius.upper())
    return [ball + (noise if type(ball) is arb else acb(noise, noise)) for ball in balls]


def size_in_bits(ball: Ball) -> float:
    """About log2 of the ball's largest modulus, without the overflow of a float."""
    if not ball.is_finite():
        return inf
    mantissa, exponent = ball.abs_upper().man_exp()
    return log2(int(mantissa)) + max(-1e300, min(1e300, int(exponent))) if mantissa else -inf


def largest(balls: Iterable[arb]) -> arb:
    result = arb(0)
    for ball in balls:
        result = result.max(ball)
    return result


def power(base: Ball, exponent: Ball) -> Ball:
    """The principal power, with 0 to a positive power equal to 0."""
    if base == 0 and exponent.real > 0:
        return arb(0)
    if isinstance(base, arb) and isinstance(exponent, arb) and base > 0:
        return base**exponent
    return real_if_so(acb(base) ** acb(exponent))


def polynomial(coefficients: Sequence[Ball]) -> Any:
    is_complex = any(isinstance(entry, acb) for entry in coefficients)
    return (acb_poly if is_complex else arb_poly)(list(coefficients))


def matrix(rows: Sequence[Sequence[Ball]]) -> Any:
    is_complex = any(isinstance(entry, acb) for row in rows for entry in row)
    return (acb_mat if is_complex else arb_mat)([list(row) for row in rows])


def evaluate(expression: sp.Expr, values: Mapping[sp.Expr, Ball] | None = None) -> Ball:
    """A ball around the expression's value; not finite where it has none."""
    if expression.is_Rational:
        return arb(fmpq(int(expression.p), int(expression.q)))
    if values and expression in values:
        return values[expression]
    if expression in _CONSTANTS:
        return _CONSTANTS[expression]()
    if expression.is_Add:
        return sum((evaluate(term, values) for term in expression.args), arb(0))
    if expression.is_Mul:
        return prod((evaluate(factor, values) for factor in expression.args), start=arb(1))
    if expression.is_Pow:
        base = evaluate(expression.base, values)
        if expression.exp.is_Integer:
            # arb's own power has no value on a ball around zero.
            return real_if_so(acb(base) ** int(expression.exp))
        return power(base, evaluate(expression.exp, values))
    if hasattr(expression, "enclosure"):
        return real_if_so(expression.enclosure(lambda part: evaluate(part, values)))
    return real_if_so(_evaluate_function(expression, values))


def _evaluate_function(call: sp.Expr, values: Mapping[sp.Expr, Ball] | None) -> Ball:
    def value(part: sp.Expr) -> acb:
        return acb(evaluate(part, values))

    name = type(call).__name__
    if name in FUNCTIONS_OF_ONE and len(call.args) == 1:
        return FUNCTIONS_OF_ONE[name](value(call.args[0]))
    if name in _PARAMETRIC:
        return getattr(value(call.args[1]), _PARAMETRIC[name])(value(call.args[0]))
    if isinstance(call, sp.hyper) and (len(call.ap), len(call.bq)) == (2, 1):
        # Balls cannot show that parameters differ by a whole number, where flint's transformations need a limit.
        (a, b), (c,) = call.ap, call.bq
        gaps = {"ab": a - b, "ac": a - c, "bc": b - c, "abc": a + b - c}
        flags = {name: bool(gap.is_Integer) for name, gap in gaps.items()}
        return value(call.argument).hypgeom_2f1(value(a), value(b), value(c), **flags)
    if isinstance(call, sp.hyper):
        return value(call.argument).hypgeom([value(a) for a in call.ap], [value(b) for b in call.bq])
    if isinstance(call, GAMMA_PRODUCTS):
        return evaluate(as_gammas(call), values)
    if isinstance(call, sp.Abs):
        return abs(value(call.args[0]))
    if isinstance(call, (sp.re, sp.im)):
        return getattr(value(call.args[0]), "real" if name == "re" else "imag")
    if isinstance(call, sp.conjugate):
        return value(call.args[0]).conjugate()
    if isinstance(call, sp.RootSum):
        (variable,), summand = call.fun.variables, call.fun.expr
        roots = _roots(call.poly, 1 << ctx.prec.bit_length())
        return sum((evaluate(summand, {**(values or {}), variable: root}) for root in roots), acb(0))
    if isinstance(call, sp.CRootOf):
        # Rounding the precision up lets the nodes of a quadrature rule share one search.
        return _root(call, 1 << ctx.prec.bit_length())
    if call in (sp.nan, sp.zoo, sp.oo, -sp.oo):
        return arb.nan()
    raise Unsupported(f"{call} cannot be evaluated to guaranteed digits.")


@lru_cache(maxsize=256)
def _roots(polynomial: sp.PurePoly, bits: int) -> list[acb]:
    """Of a polynomial with rational coefficients, each as often as it counts."""
    coefficients = polynomial.clear_denoms()[1].all_coeffs()
    with precision(bits):
        found = fmpz_poly([int(c) for c in reversed(coefficients)]).complex_roots()
    return [root for root, count in found for _ in range(count)]


@lru_cache(maxsize=256)
def _root(root: sp.CRootOf, bits: int) -> acb:
    place = complex(root.eval_approx(15))
    return min(_roots(root.poly, bits), key=lambda ball: abs(complex(ball) - place))


def approximately(number: sp.Expr) -> complex:
    """A float that steers a search or a picture; it never enters a result."""
    with precision(256):
        return complex(evaluate(number))
