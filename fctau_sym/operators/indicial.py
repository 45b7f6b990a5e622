"""The indicial function chi(p), the diagonal of S, and its zeros in a right half-plane.

Where chi is a rational function times a factor without zeros, its zeros are found exactly.
Otherwise they are counted and located by the argument principle, on a sampled contour; a zero is
then taken as rational only if that is verified exactly.
"""

from __future__ import annotations

import cmath
from collections.abc import Callable, Iterator, Mapping
from fractions import Fraction
from math import ceil, floor, pi

import sympy as sp
from flint import acb

from fctau_sym.errors import Unsupported
from fctau_sym.fields.balls import BallField, approximately, as_gammas, evaluate, precision
from fctau_sym.fields.exact import ExactField
from fctau_sym.fields.flint_field import exactly
from fctau_sym.functions.special import IndicialZero
from fctau_sym.operators.actions import Action, with_gammas_cancelled
from fctau_sym.operators.operator import Operator, diagonal_jet
from fctau_sym.operators.powers import Exponent

p = sp.Dummy("p")
_Box = tuple[complex, complex]
_MOST_ZEROS = 60
_MARGIN = 1.1e-3
# An irrational zero on the edge has a real part that is known only to within this.
_BLUR = Fraction(1, 10**60)


def indicial_function(diagonal: Mapping[Action, sp.Expr], argument: sp.Expr) -> sp.Expr:
    return sp.Add(*(weight * action.formula(argument) for action, weight in diagonal.items()))


def has_symbolic_zeros(operator: Operator) -> bool:
    return len(operator.diagonal) > 1 and any(weight.free_symbols for weight in operator.diagonal.values())


def indicial_zeros(operator: Operator, lowest: Fraction) -> dict[Exponent, int]:
    """The zeros with real part at least `lowest` that the operator admits, with their multiplicities.

    Zeros that move with a symbol are left out.
    """
    diagonal = operator.diagonal
    if len(diagonal) == 1:
        found = {Exponent(Fraction(k)): 1 for k in range(ceil(next(iter(diagonal)).order))}
    else:
        found = {}
        if not has_symbolic_zeros(operator) and not _is_dominated(operator, lowest):
            found = {
                zero: count for zero, count in _zeros(operator, lowest) if zero.real > operator.threshold
            }
        last = max(operator.threshold, *(action.order - 1 for action in diagonal))
        for whole in (Exponent(Fraction(k)) for k in range(floor(last) + 1)):
            if whole not in found and operator.admits(whole) and _multiplicity(diagonal, whole, 1):
                found[whole] = 1
    kept = (item for item in found.items() if item[0].real >= lowest - _BLUR and operator.admits(item[0]))
    return dict(sorted(kept, key=lambda item: (item[0].real, str(item[0].rest))))


def _is_dominated(operator: Operator, lowest: Fraction) -> bool:
    """Whether y's own coefficient outweighs the rest; |c(p)| is at most c(Re p), which falls."""
    diagonal = operator.diagonal
    if Action() not in diagonal or any(action.order for action in diagonal) or lowest <= operator.threshold:
        return False
    with precision(64):
        field = BallField()
        sizes = (
            abs(field.convert(w)) * action.jet(field, Exponent(lowest), 1)[0]
            for action, w in diagonal.items()
        )
        return bool(sum(sizes) < 2 * abs(field.convert(diagonal[Action()])))


def _multiplicity(diagonal: Mapping[Action, sp.Expr], zero: Exponent, most: int) -> int:
    def count(field: ExactField) -> int:
        jet = diagonal_jet(field, {a: field.convert(w) for a, w in diagonal.items()}, zero, most)
        return next((j for j, value in enumerate(jet) if not field.is_zero(value)), most)

    return exactly(count)


def _zeros(operator: Operator, lowest: Fraction) -> Iterator[tuple[Exponent, int]]:
    diagonal = operator.diagonal
    polynomial = _numerator(diagonal)
    if polynomial is not None:
        for factor, count in polynomial.factor_list()[1]:
            yield from ((Exponent.of(root), count * times) for root, times in _roots(factor).items())
        return
    # With a delayed derivative, only solutions that have that derivative bounded are counted.
    lowest = max([lowest, *(a.order for a in diagonal if a.delay != 1 and a.order and not a.gamma)])
    left = max(float(lowest) - _MARGIN, float(operator.threshold) + 1e-9)
    with precision(128):
        formula = indicial_function(diagonal, p)
        reach = _reach(diagonal, left)

        def chi(z: complex) -> complex:
            return complex(evaluate(formula, {p: acb(z)}))

        box = (complex(left, -reach), complex(reach, reach * 1.01))
        located = list(_Search(chi, float(operator.threshold)).zeros(box))
    for place, count in located:
        guess = Exponent(Fraction(place.real).limit_denominator(1000))
        tolerance = 1e-12 * (10 + abs(place)) if count == 1 else 1e-5
        is_near = abs(place - guess.rational) < tolerance and guess.rational > operator.threshold
        if is_near and _multiplicity(diagonal, guess, count) == count:
            yield guess, count
        elif count == 1:
            yield Exponent(Fraction(0), _named_zero(formula, place)), 1
        else:
            raise Unsupported(
                f"The indicial function has {count} zeros near {place:.6g} that cannot be told apart."
            )


def _named_zero(formula: sp.Expr, place: complex) -> sp.Expr:
    is_real = abs(place.imag) < 1e-11 * (1 + abs(place)) and not formula.has(sp.I)
    start = sp.Rational(f"{place.real:.11g}") + (0 if is_real else sp.I * sp.Rational(f"{place.imag:.11g}"))
    x = sp.Symbol("p")
    return IndicialZero(sp.Lambda(x, as_gammas(formula.xreplace({p: x}))), start)


def _numerator(diagonal: Mapping[Action, sp.Expr]) -> sp.Poly | None:
    """A polynomial with the zeros of chi, if its actions are rational multiples of each other."""
    if (
        len(
            {
                (a.order % 1, a.delay, a.gamma % 1, (a.inner - a.order) / a.m % 1 if a.gamma % 1 else 0)
                for a in diagonal
            }
        )
        > 1
    ):
        return None
    shared = next(iter(diagonal))
    shared = (
        shared if shared.order % 1 else shared._replace(order=Fraction(0), inner=shared.inner - shared.order)
    )
    ratios = (with_gammas_cancelled(action.formula(p) / shared.formula(p)) for action in diagonal)
    total = sp.Add(*(weight * sp.powsimp(ratio) for weight, ratio in zip(diagonal.values(), ratios)))
    return sp.Poly(sp.numer(sp.together(total)), p) if total.is_rational_function(p) else None


def _roots(factor: sp.Poly) -> dict[sp.Expr, int]:
    if factor.degree() <= 2:
        return sp.roots(factor)
    numeric = sp.Poly([sp.sympify(approximately(c)) for c in factor.all_coeffs()], p)
    return {_named_zero(factor.as_expr(), complex(root)): 1 for root in numeric.nroots(maxsteps=500)}


def _reach(diagonal: Mapping[Action, sp.Expr], left: float) -> float:
    """A size past which the fastest-growing actions outweigh the others, so that no zero lies there."""
    growth = max(action.growth for action in diagonal if action.delay == 1)
    leading = {a: w for a, w in diagonal.items() if a.growth == growth and a.delay == 1}
    weights = [
        approximately(w)
        * float(a.m) ** float(a.gamma - 1)
        * (approximately(sp.gamma(a.gamma)) if a.gamma else 1)
        for a, w in leading.items()
    ]
    if abs(sum(weights)) > 1e-9 * sum(map(abs, weights)):
        spread = max(2 + abs(a.inner) + a.gamma + a.order for a in diagonal)
        reach = abs(left) + 4.1 * float(spread) * sum(map(abs, weights)) / abs(sum(weights))
        main = indicial_function(leading, p)
        others = [w * a.formula(p) for a, w in diagonal.items() if a not in leading]
        while reach < 1e12:
            corners = ({p: acb(z)} for z in (reach, complex(left, reach), complex(reach, reach)))
            if all(
                sum(abs(evaluate(x, at)) for x in others) < 0.95 * abs(evaluate(main, at)) for at in corners
            ):
                return reach
            reach *= 2
    raise Unsupported(
        "The zeros of the indicial function, which decide uniqueness, are not confined to a region that can "
        "be searched; there may be infinitely many."
    )


class _Search:
    """Bisects rectangles by the winding number of chi. Its poles lie on the real axis, up to `pole`."""

    def __init__(self, chi: Callable[[complex], complex], pole: float) -> None:
        self._chi, self._pole = chi, pole

    def _turn(self, a: complex, b: complex, at_a: complex, at_b: complex) -> float:
        middle = (a + b) / 2
        is_short = abs(b - a) < abs(middle - self._pole) / 2
        if (is_short and abs(at_b - at_a) < 0.4 * abs(at_a)) or abs(b - a) < 1e-13 * (1 + abs(a)):
            return cmath.phase(at_b * at_a.conjugate())
        at_middle = self._chi(middle)
        return self._turn(a, middle, at_a, at_middle) + self._turn(middle, b, at_middle, at_b)

    def _count(self, box: _Box) -> int:
        low, high = box
        corners = [low, complex(high.real, low.imag), high, complex(low.real, high.imag), low]
        path = [a + (b - a) * k / 4 for a, b in zip(corners, corners[1:]) for k in range(4)] + [low]  # noqa: RUF007
        values = [self._chi(z) for z in path]
        return round(sum(map(self._turn, path, path[1:], values, values[1:])) / (2 * pi))

    def _secant(self, box: _Box) -> complex | None:
        low, high = box
        a, b = low + (high - low) * 0.45, low + (high - low) * 0.55
        for _ in range(40):
            at_a, at_b = self._chi(a), self._chi(b)
            if at_a == at_b:
                return None
            a, b = b, b - at_b * (b - a) / (at_b - at_a)
            if not (low.real <= b.real <= high.real and low.imag <= b.imag <= high.imag):
                return None
            if abs(b - a) < 1e-14 * (1 + abs(b)):
                return b
        return None

    def zeros(self, box: _Box, count: int | None = None) -> Iterator[tuple[complex, int]]:
        count = self._count(box) if count is None else count
        if count > _MOST_ZEROS:
            raise Unsupported(f"The indicial function has over {_MOST_ZEROS} zeros, each a free constant.")
        if count <= 0:
            return
        low, high = box
        size = high - low
        place = self._secant(box) if count == 1 else None
        if place is not None or abs(size) < 1e-7 * (1 + abs(low)):
            yield (low + size / 2 if place is None else place), count
            return
        # An uneven cut misses the real axis and the simple fractions, where zeros like to lie.
        cut = low + size * 0.4871
        if size.real > size.imag:
            first, second = (low, complex(cut.real, high.imag)), (complex(cut.real, low.imag), high)
        else:
            first, second = (low, complex(high.real, cut.imag)), (complex(low.real, cut.imag), high)
        inside = self._count(first)
        yield from self.zeros(first, inside)
        yield from self.zeros(second, count - inside)
