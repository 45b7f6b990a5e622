"""Where a real function of one variable changes its sign, exactly."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import cmp_to_key, lru_cache, reduce
from itertools import pairwise
from math import ceil, floor

import sympy as sp
from flint import arb

from fctau_sym import limits
from fctau_sym.arithmetic.balls import approximately, evaluate, exact_value, precision, size_in_bits
from fctau_sym.arithmetic.degrees import distinct_factors
from fctau_sym.arithmetic.flint_field import is_known_zero, vanishes
from fctau_sym.equations.numbers import check_size, sign
from fctau_sym.errors import InvalidInput, Unsupported

# Functions that have the sign of their argument.
_ODD_AND_RISING = (sp.sinh, sp.tanh, sp.atan, sp.asinh, sp.erf)
_HIGHEST_DEGREE = 24
# A function is shown to have no zero on at most this many parts of the interval.
_MOST_CELLS = 2000
_RANGE_CELLS = 32


class Undecided(Exception):
    """The function is not real, or its zeros have no formula."""


def too_many_pieces() -> InvalidInput:
    return InvalidInput(f"The interval has over {limits.PIECES} pieces, which is the limit; shorten it.")


@lru_cache(maxsize=4096)
def _ball(number: sp.Expr) -> arb:
    with precision(128):
        return evaluate(number).real


def _compared(a: sp.Expr, b: sp.Expr) -> int:
    if a == b or not _ball(a).overlaps(_ball(b)):
        return (_ball(a) > _ball(b)) - (_ball(a) < _ball(b))
    return sign(a - b)


BY_SIZE = cmp_to_key(_compared)
"""A key for exact real numbers."""


def in_order(places: Iterable[sp.Expr]) -> list[sp.Expr]:
    """Exact real numbers, each once."""
    ordered = sorted(set(places), key=BY_SIZE)
    return [x for k, x in enumerate(ordered) if not k or _compared(x, ordered[k - 1])]


def _is_real(number: sp.Expr) -> bool:
    with precision(128):
        ball = evaluate(number)
    return isinstance(ball, arb) and ball.is_finite()


def whole_part(number: sp.Expr) -> int:
    """The floor of an exact real number."""
    check_size(number)
    with precision(128 + max(0, ceil(size_in_bits(_ball(number) + arb(0, 1))))):
        guess = floor(exact_value(evaluate(number).real.mid()))
    while sign(number - guess) < 0:
        guess -= 1
    while sign(number - guess - 1) >= 0:
        guess += 1
    return guess


def whole_range(function: sp.Expr, x: sp.Symbol, low: sp.Expr, high: sp.Expr) -> tuple[int, int]:
    """Two whole numbers between which the function stays."""
    with precision(64):
        ends = [evaluate(low + (high - low) * k / _RANGE_CELLS) for k in range(_RANGE_CELLS + 1)]
        try:
            values = [evaluate(function, {x: a.union(b)}) for a, b in pairwise(ends)]
        except Unsupported:
            raise Undecided from None
        if not all(isinstance(value, arb) and value.is_finite() for value in values):
            raise Undecided
        whole = reduce(arb.union, values)
        if not whole.abs_upper() < 2**40:
            raise too_many_pieces()
        return floor(exact_value(whole.lower())), ceil(exact_value(whole.upper()))


def signs_of(function: sp.Expr, x: sp.Symbol, low: sp.Expr, high: sp.Expr) -> list[tuple[sp.Expr, int]]:
    """(place, sign): it has that sign from there to the next place, the first of which is `low`."""
    try:
        if not all(_is_real(part) for part in sp.preorder_traversal(function) if part.is_number):
            raise Undecided
        found = _Solver(x, low, high).places(function, sp.S.Zero)
        places = in_order([low, *(p for p in found if sign(p - low) > 0 and sign(high - p) > 0)])
        if len(places) > limits.PIECES:
            raise too_many_pieces()
        values = [function.xreplace({x: (a + b) / 2}) for a, b in zip(places, [*places[1:], high])]
        if not all(map(_is_real, values)):
            raise Undecided
    except Unsupported:
        raise Undecided from None
    return list(zip(places, map(sign, values)))


class _Solver:
    def __init__(self, x: sp.Symbol, low: sp.Expr, high: sp.Expr) -> None:
        self._x, self._low, self._high = x, low, high

    def places(self, function: sp.Expr, level: sp.Expr) -> list[sp.Expr]:
        """All places where the function meets the level, has a pole or ceases to be real; and perhaps more."""
        x = self._x
        if not function.has(x):
            return []
        if function == x:
            return [sp.expand(level)]
        constant, rest = function.as_independent(x, as_Add=True)
        if constant != 0:
            return self.places(rest, level - constant)
        constant, rest = function.as_independent(x, as_Add=False)
        if constant != 1:
            return [] if vanishes(constant) else self.places(rest, level / constant)
        if function.is_Mul and level == 0:
            return [p for factor in function.args for p in self.places(factor, level)]
        try:
            return self._inverted(function, level)
        except Undecided:
            if self._has_no_zero(function - level):
                return []
            raise

    def _inverted(self, function: sp.Expr, level: sp.Expr) -> list[sp.Expr]:
        x, zero, inner = self._x, sp.S.Zero, function.args[0]
        if function.is_Pow and not function.exp.has(x):
            size = (sign(level) * level) ** (1 / function.exp) if sign(level) else zero
            return [p for value in {zero, size, -size} for p in self.places(inner, value)]
        if isinstance(function, sp.exp) and inner.is_polynomial(x):
            return self.places(inner, sp.log(level)) if sign(level) > 0 else []
        if isinstance(function, sp.log):
            return [*self.places(inner, zero), *self.places(inner, sp.exp(level))]
        if isinstance(function, _ODD_AND_RISING) and level == 0:
            return self.places(inner, level)
        if isinstance(function, (sp.sin, sp.cos, sp.tan)) and not inner.diff(x).has(x):
            return self._of_wave(function, level)
        if function.is_rational_function(x):
            return [p for part in sp.fraction(sp.together(function - level)) for p in self._roots(part)]
        if function.is_Add:
            return self._of_waves(function, level)
        raise Undecided

    def _of_wave(self, wave: sp.Expr, level: sp.Expr) -> list[sp.Expr]:
        if isinstance(wave, sp.tan):
            return self._at_angles(wave.args[0], (sp.atan(level), sp.pi / 2), sp.pi)
        if sign(level**2 - 1) > 0:
            return []
        phase = wave.args[0] + (sp.pi / 2 if isinstance(wave, sp.cos) else 0)
        return self._at_angles(phase, (sp.asin(level), sp.pi - sp.asin(level)), 2 * sp.pi)

    def _of_waves(self, waves: sp.Expr, level: sp.Expr) -> list[sp.Expr]:
        """Two sines or cosines of one frequency, which sum to a sin(phase) + b cos(phase). More make slow data."""
        x = self._x
        parts = [term.as_independent(x, as_Add=False)[1] for term in waves.args]
        if len(parts) > 2 or not all(isinstance(part, (sp.sin, sp.cos)) for part in parts):
            raise Undecided
        rate, other = (part.args[0].diff(x) for part in parts)
        if rate.has(x) or other not in (rate, -rate):
            raise Undecided
        # Measured from an end that meets the level, that end is found with no identity between angles.
        meets = [end for end in (self._low, self._high) if is_known_zero(waves.subs(x, end) - level)]
        origin = meets[0] if meets else -parts[0].args[0].subs(x, 0) / rate
        phase, a = rate * (x - origin), waves.diff(x).subs(x, origin) / rate
        b = level if meets else waves.subs(x, origin)
        if level == 0:
            return self._at_angles(phase, (sp.atan(-b / a) if sign(a) else sp.pi / 2,), sp.pi)
        if meets:
            return self._at_angles(phase, (sp.S.Zero, 2 * sp.atan(a / level)), 2 * sp.pi)
        # The equation for tan(phase/2) is quadratic; the angle pi is its root at infinity.
        if sign(square := a**2 + b**2 - level**2) < 0:
            return []
        if sign(level + b):
            angles = [2 * sp.atan((a + side * sp.sqrt(square)) / (level + b)) for side in (-1, 1)]
        else:
            angles = [sp.pi, 2 * sp.atan(level / a) if sign(a) else sp.pi]
        return self._at_angles(phase, angles, 2 * sp.pi)

    def _at_angles(self, phase: sp.Expr, angles: Sequence[sp.Expr], period: sp.Expr) -> list[sp.Expr]:
        """Where a linear phase meets one of the angles, give or take periods. No angle is over a period from 0."""
        ends = (phase.xreplace({self._x: end}) / period for end in (self._low, self._high))
        first, last = sorted(approximately(turns).real for turns in ends)
        if not last - first < limits.PIECES:
            raise too_many_pieces()
        turns = range(floor(first) - 1, ceil(last) + 2)
        return [p for k in turns for angle in angles for p in self.places(phase, angle + period * k)]

    def _roots(self, polynomial: sp.Expr) -> list[sp.Expr]:
        """Of a product of linear, quadratic and pure factors; any other must have no zero."""
        x = self._x
        if any(abs(power.exp) > _HIGHEST_DEGREE for power in polynomial.atoms(sp.Pow) if power.has(x)):
            raise Undecided
        found: list[sp.Expr] = []
        for factor in distinct_factors(sp.Poly(polynomial, x)):
            if factor.degree() == 2:
                a, b, c = factor.all_coeffs()
                if sign(square := b**2 - 4 * a * c) >= 0:
                    found += [sp.expand((side * sp.sqrt(square) - b) / (2 * a)) for side in (-1, 1)]
            elif len(factor.terms()) == 1 + (factor.TC() != 0):
                found += self.places(x ** factor.degree(), -factor.TC() / factor.LC())
            elif not self._has_no_zero(factor.as_expr()):
                raise Undecided
        return found

    def _has_no_zero(self, function: sp.Expr) -> bool:
        with precision(64):
            cells = [(evaluate(self._low), evaluate(self._high))]
            for _ in range(_MOST_CELLS):
                a, b = cells.pop()
                value = evaluate(function, {self._x: a.union(b)})
                if not (isinstance(value, arb) and value.is_finite() and not value.contains(0)):
                    cells += [(a, (a + b) / 2), ((a + b) / 2, b)]
                if not cells:
                    return True
        return False
