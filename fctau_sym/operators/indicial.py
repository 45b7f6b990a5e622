"""The indicial function chi(p), the diagonal of S, and its zeros in a right half-plane.

Where chi is a rational function times a factor without zeros, its zeros are found exactly.
Otherwise they are counted and located by the argument principle, on a sampled contour; a zero is
then taken as rational only if that is verified exactly.
"""

from __future__ import annotations

import fractions
from collections.abc import Iterator, Mapping
from math import ceil, floor

import sympy as sp
from flint import acb

from fctau_sym import limits
from fctau_sym.arithmetic.ball_field import BallField
from fctau_sym.arithmetic.balls import approximately, as_gammas, evaluate, exact_value, precision
from fctau_sym.arithmetic.degrees import roots_in_radicals
from fctau_sym.arithmetic.exact import ExactField
from fctau_sym.arithmetic.exponents import Exponent
from fctau_sym.arithmetic.flint_field import exactly
from fctau_sym.arithmetic.polynomials import Polynomials
from fctau_sym.equations.numbers import sign
from fctau_sym.errors import NotUnique, Unsupported
from fctau_sym.functions.facts import has_real_constants
from fctau_sym.functions.special import IndicialZero
from fctau_sym.operators.actions import Action, with_gammas_cancelled
from fctau_sym.operators.contour import ZeroSearch
from fctau_sym.operators.operator import Operator, diagonal_jet
from fctau_sym.symbols import s, t

p = sp.Dummy("p")
# The contour passes this far left of the lowest power, which may itself be a zero; the odd value misses others.
MARGIN = 1.1e-3
# It stays this far right of the threshold, where chi may have a pole.
POLE_CLEARANCE = 1e-9
# Its top is a little farther out than its bottom, so that no sample falls on the real axis.
LOPSIDED = 1.01
# An irrational zero on the half-plane's boundary has a real part that is known only to within this.
BLUR = Exponent(1, 10**60)
# Two zeros that are this near, in double precision, are one zero found twice.
_SAME_ZERO = 1e-9
# These only choose which rational guesses are worth an exact check. A multiple zero is located less sharply.
GUESSED_DENOMINATOR = 1000
_NEAR_SIMPLE_ZERO = 1e-12
NEAR_MULTIPLE_ZERO = 1e-5
_NEAR_LATTICE = 1e-50
# A located zero has about 14 right digits, of which its name keeps 11; a smaller imaginary part is noise.
_NAMED_DIGITS = 11
_IMAGINARY_NOISE = 1e-11
# Leading weights whose sum is a smaller share of their sizes are taken to cancel.
_CANCELLED = 1e-9
# An action follows its asymptotic form from a few times the size of its exponents on.
ASYMPTOTIC_FROM = 4.1
# The other actions must stay below this share of the leading ones: under 1, since only corners are sampled.
OUTWEIGHED = 0.95
# Past this size, doubles no longer place a zero to a small fraction of a step.
FARTHEST_REACH = 1e12


class UnnamedZero(Unsupported):
    """A zero that was located, of a chi whose derivative has no enclosure."""

    def __init__(self, place: complex) -> None:
        self.place = place
        self.text = f"{place.real:.6g}" if abs(place.imag) < NEAR_MULTIPLE_ZERO else f"{place:.6g}"
        super().__init__(
            f"The indicial function has an irrational zero near {self.text}. With this homogeneous kernel, the "
            "constant that it frees cannot be fixed."
        )


def indicial_function(diagonal: Mapping[Action, sp.Expr], argument: sp.Expr) -> sp.Expr:
    """chi(p), the sum of weight * c(p) over the actions.

    For the paper's equation it is 1 - H(0,0) B(γ, 1 - γ + β + p), which condition (23) asks not to vanish.
    """
    return sp.Add(*(weight * action.formula(argument) for action, weight in diagonal.items()))


def _is_one_product(diagonal: Mapping[Action, sp.Expr]) -> bool:
    """Whether chi is one action, whose only zeros are the whole powers that a derivative annihilates."""
    return len(diagonal) == 1 and not any(action.shape and action.shape.may_vanish for action in diagonal)


def has_symbolic_zeros(operator: Operator) -> bool:
    diagonal = operator.diagonal
    has_exponents = any(
        x.is_symbolic for action in diagonal for x in (action.order, action.gamma, action.inner)
    )
    has_symbols = has_exponents or any(weight.free_symbols for weight in diagonal.values())
    return has_symbols and not _is_one_product(diagonal)


def indicial_zeros(operator: Operator, lowest: Exponent) -> dict[Exponent, int]:
    """The zeros with real part at least `lowest` that the operator admits, with their multiplicities.

    Zeros that move with a symbol are left out.
    """
    diagonal = operator.diagonal
    if _is_one_product(diagonal):
        found = {Exponent(k): 1 for k in range(ceil(next(iter(diagonal)).order))}
    else:
        found = {}
        if not has_symbolic_zeros(operator) and not _is_dominated(operator, lowest):
            located = [item for item in _zeros(operator, lowest) if item[0].real > operator.threshold]
            found = _on_shared_lattices(operator, located)
        last = max(operator.threshold, *(action.order - 1 for action in diagonal))
        for whole in (Exponent(k) for k in range(floor(last) + 1)):
            if whole not in found and operator.admits(whole) and _multiplicity(diagonal, whole, 1):
                found[whole] = 1
    kept = (item for item in found.items() if item[0].real >= lowest - BLUR and operator.admits(item[0]))
    return dict(sorted(kept, key=lambda item: (item[0].real, str(item[0].rest))))


def has_zeros_left_out(operator: Operator, counted: Mapping[Exponent, int]) -> bool:
    """Whether chi may have further zeros, on whose powers the equation still makes sense."""
    diagonal = operator.diagonal
    if _is_one_product(diagonal):
        return False
    if any(action.delay != 1 and not action.gamma for action in diagonal):
        return True
    try:
        found = _integrable_zeros(operator)
    except Unsupported:
        return True
    others = (
        zero
        for zero in found
        if not any(abs(approximately(zero.expr - x.expr)) < _SAME_ZERO for x in counted)
    )
    return any(not any(x.action.diverges_on(zero) for x in operator.summands) for zero in others)


def _integrable_zeros(operator: Operator) -> dict[Exponent, int]:
    """The zeros from the real part -1 on; all of them, where a polynomial gives them."""
    polynomial = _numerator(operator.diagonal)
    if polynomial is None:
        return indicial_zeros(operator, Exponent(-1))
    return dict(polynomial_zeros(polynomial))


def _on_shared_lattices(operator: Operator, zeros: list[tuple[Exponent, int]]) -> dict[Exponent, int]:
    """Writes each irrational zero through an exponent already met, if they differ by a rational.

    Otherwise two spellings of one number, as sqrt(3 + 2 sqrt(2)) and 1 + sqrt(2), would hide a resonance.
    """
    known = [source.base.rest for source in operator.sources if source.base.rest != 0]
    result = {}
    for zero, count in zeros:
        is_new = zero.rest != 0 and zero.rest not in known
        candidates = [sp.S.Zero, *known] if is_new else []
        for rest in candidates:
            with precision(256):
                gap = evaluate(zero.expr - rest)
                steps = Exponent.of(exact_value(gap.real.mid()).limit_denominator(limits.LATTICE_DENOMINATOR))
                is_near = abs(gap - steps.ball) < _NEAR_LATTICE
            if is_near and _multiplicity(operator.diagonal, steps + Exponent.of(rest), count) == count:
                zero = steps + Exponent.of(rest)
                break
        result[zero] = count
        if zero.rest != 0:
            known.append(zero.rest)
    return result


def _is_dominated(operator: Operator, lowest: Exponent) -> bool:
    """Whether y's own coefficient outweighs the rest; |c(p)| is at most c(Re p), which falls."""
    diagonal = operator.diagonal
    if Action() not in diagonal or any(action.order for action in diagonal) or lowest <= operator.threshold:
        return False
    with precision(64):
        field = BallField()
        sizes = (abs(field.convert(w)) * action.jet(field, lowest, 1)[0] for action, w in diagonal.items())
        return bool(sum(sizes) < 2 * abs(field.convert(diagonal[Action()])))


def _multiplicity(diagonal: Mapping[Action, sp.Expr], zero: Exponent, most: int) -> int:
    def count(field: ExactField) -> int:
        jet = diagonal_jet(field, {a: field.convert(w) for a, w in diagonal.items()}, zero, most)
        return next((j for j, value in enumerate(jet) if not field.is_zero(value)), most)

    return exactly(count)


def _zeros(operator: Operator, lowest: Exponent) -> Iterator[tuple[Exponent, int]]:
    diagonal = operator.diagonal
    polynomial = _numerator(diagonal)
    if polynomial is not None:
        yield from polynomial_zeros(polynomial)
        return
    # Of a delayed derivative, only solutions count that have it bounded, or no more singular than the data makes it.
    bounded = max((a.order for a in diagonal if a.delay != 1 and not a.gamma), default=Exponent(0))
    if bounded:
        lowest = max(lowest, min([bounded, *(x.shift + x.base.real for x in operator.sources)]))
    _refuse_chain_of_zeros(operator, lowest)
    left = max(float(lowest) - MARGIN, float(operator.threshold) + POLE_CLEARANCE)
    with precision(128):
        formula = indicial_function(diagonal, p)
        reach, is_delicate = _reach(diagonal, left), formula.has(sp.hyper)

        def chi(z: complex) -> complex:
            return _sharp_value(formula, z) if is_delicate else complex(evaluate(formula, {p: acb(z)}))

        box = (complex(left, -reach), complex(reach, reach * LOPSIDED))
        located = list(ZeroSearch(chi, float(operator.threshold)).zeros(box))
    for place, count in sorted(located, key=lambda zero: -zero[0].real) if is_delicate else located:
        guess = Exponent.of(fractions.Fraction(place.real).limit_denominator(GUESSED_DENOMINATOR))
        tolerance = _NEAR_SIMPLE_ZERO * (10 + abs(place)) if count == 1 else NEAR_MULTIPLE_ZERO
        is_near = abs(place - float(guess)) < tolerance and guess > operator.threshold
        if is_near and _multiplicity(diagonal, guess, count) == count:
            yield guess, count
        elif count == 1 and any(call.has(p) for call in formula.atoms(sp.hyper)):
            raise UnnamedZero(place)
        elif count == 1:
            yield Exponent.of(named_zero(formula, place)), 1
        else:
            raise Unsupported(
                f"The indicial function has {count} zeros near {place:.6g} that cannot be told apart."
            )


def _sharp_value(formula: sp.Expr, z: complex) -> complex:
    """A hypergeometric function may cancel more digits than the contour's precision has."""
    for bits in (128, 512, 4096):
        with precision(bits):
            value = evaluate(formula, {p: acb(z)})
        if value.rel_accuracy_bits() > 53:
            return complex(value)
    raise Unsupported("The indicial function could not be evaluated on the contour that counts its zeros.")


def named_zero(formula: sp.Expr, place: complex) -> sp.Expr:
    is_real = abs(place.imag) < _IMAGINARY_NOISE * (1 + abs(place)) and has_real_constants(formula)
    start = sp.Rational(f"{place.real:.{_NAMED_DIGITS}g}")
    if not is_real:
        start += sp.I * sp.Rational(f"{place.imag:.{_NAMED_DIGITS}g}")
    x = sp.Symbol("p")
    return IndicialZero(sp.Lambda(x, as_gammas(formula.xreplace({p: x}))), start)


def _family(action: Action) -> tuple[object, ...]:
    """What two actions must share for the quotient of their c(p) to be rational in p."""
    beta_argument = (action.inner - action.order) / action.m % 1 if action.gamma % 1 else 0
    return action.order % 1, action.delay, action.gamma % 1, beta_argument


def _numerator(diagonal: Mapping[Action, sp.Expr]) -> sp.Poly | None:
    """A polynomial with the zeros of chi, if its actions are rational multiples of each other."""
    if len({_family(action) for action in diagonal}) > 1:
        return None
    if any(action.shape and not action.shape.is_rational for action in diagonal):
        return None
    shared = next(iter(diagonal))
    if shared.order.is_whole:
        shared = shared._replace(order=Exponent(0), inner=shared.inner - shared.order)
    ratios = (with_gammas_cancelled(action.formula(p) / shared.formula(p)) for action in diagonal)
    total = sp.Add(*(weight * sp.powsimp(ratio) for weight, ratio in zip(diagonal.values(), ratios)))
    return sp.Poly(sp.numer(sp.together(total)), p) if total.is_rational_function(p) else None


def polynomial_zeros(polynomial: sp.Poly) -> Iterator[tuple[Exponent, int]]:
    def factors(field: ExactField) -> list[tuple[sp.Expr, int]]:
        ring = Polynomials(field, p)
        return [(ring.to_sympy(factor), count) for factor, count in ring.factored(polynomial.as_expr())]

    for expression, count in exactly(factors):
        factor = sp.Poly(expression, p)
        if factor.degree() <= 2:
            roots = roots_in_radicals(factor)
        else:
            numeric = sp.Poly([sp.sympify(approximately(c)) for c in factor.all_coeffs()], p)
            roots = [named_zero(expression, complex(root)) for root in numeric.nroots(maxsteps=500)]
        if len(set(roots)) != factor.degree():
            raise Unsupported("The indicial function has zeros that cannot be told apart.")
        yield from ((Exponent.of(root), count) for root in roots)


def _refuse_chain_of_zeros(operator: Operator, lowest: Exponent) -> None:
    """w y^(k)(t) + v y^(k)(q t) has infinitely many zeros, on the line where |v| q**(p - k) = |w|.

    Actions of lower order move them ever less as they go up that line.
    """
    diagonal = operator.diagonal
    growth = max(action.growth for action in diagonal)
    leading = sorted((action for action in diagonal if action.growth == growth), key=lambda a: a.delay != 1)
    if len(leading) != 2 or leading[0].delay != 1 or any(action.gamma for action in leading):
        return
    present, delayed = leading
    left = max(lowest, operator.threshold)
    weight = sp.Abs(diagonal[delayed]) * delayed.delay ** (left - delayed.order).expr
    excess = sign(weight - sp.Abs(diagonal[present]))
    if excess > 0 or (excess == 0 and len(diagonal) == 2 and left > operator.threshold):
        raise NotUnique(
            "The solution is not unique. At the left end the delayed term is as strong as the present one, so the "
            "indicial function has infinitely many zeros, each with a free constant; no list of conditions "
            "fixes them all."
        )


def _asymptotic_weight(action: Action, weight: sp.Expr) -> complex:
    """The limit of weight * c(p) / p**growth, which is weight * m**(gamma - 1) Gamma(gamma) for an integral."""
    gamma_factor = approximately(sp.gamma(action.gamma.expr)) if action.gamma else 1
    if action.shape:
        at_diagonal = action.shape.near_diagonal(0).subs({t: 1, s: 1})
        gamma_factor = approximately(sp.gamma((action.gamma + action.shape.flatness).expr) * at_diagonal)
    return approximately(weight) * float(action.m) ** float(action.gamma - 1) * gamma_factor


def _reach(diagonal: Mapping[Action, sp.Expr], left: float) -> float:
    """A size past which the fastest-growing actions outweigh the others, so that no zero lies there."""
    growth = max(action.growth for action in diagonal if action.delay == 1)
    leading = {a: w for a, w in diagonal.items() if a.growth == growth and a.delay == 1}
    weights = [_asymptotic_weight(action, weight) for action, weight in leading.items()]
    if abs(sum(weights)) > _CANCELLED * sum(map(abs, weights)):
        spread = max(
            2 + abs(a.inner) + a.gamma + a.order + (a.shape.spread if a.shape else 0) for a in diagonal
        )
        reach = abs(left) + ASYMPTOTIC_FROM * float(spread) * sum(map(abs, weights)) / abs(sum(weights))
        main = indicial_function(leading, p)
        others = [w * a.formula(p) for a, w in diagonal.items() if a not in leading]
        while reach < FARTHEST_REACH:
            corners = ({p: acb(z)} for z in (reach, complex(left, reach), complex(reach, reach)))
            if all(
                sum(abs(evaluate(x, at)) for x in others) < OUTWEIGHED * abs(evaluate(main, at))
                for at in corners
            ):
                return reach
            reach *= 2
    raise Unsupported(
        "The zeros of the indicial function, which decide uniqueness, are not confined to a region that can "
        "be searched; there may be infinitely many."
    )
