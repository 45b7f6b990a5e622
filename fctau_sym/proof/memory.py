"""The integral over all earlier pieces, for a convolution kernel, as a model on the present piece.

The kernel is a sum of powers u**c. At the distance D from its start, a piece then contributes a power sum in D:

- For whole c that is a polynomial, from the piece's moments.
- Otherwise the moments give a series in width/D, which is used where D is at least twice the width.
- Nearer than that, the piece is halved. Its second half is a polynomial Q, and so is the difference of two
  integrals of Q that each begin at one end of that half. The later one carries the power D**c of the breakpoint.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from math import ceil
from typing import Any

import sympy as sp
from flint import arb, arb_mat, fmpq

from fctau_sym.arithmetic import balls
from fctau_sym.arithmetic.ball_field import BallField
from fctau_sym.arithmetic.balls import Ball, evaluate, precision, size_in_bits
from fctau_sym.arithmetic.exponents import Exponent, common_step
from fctau_sym.functions.powers.chebyshev import Model, from_powers, polynomial, to_powers
from fctau_sym.functions.powers.interpolation import interpolated, interpolation_error
from fctau_sym.proof.resampling import (
    Stretch,
    Window,
    points_for,
    resampled,
)

_HALF = sp.S.Half


@dataclass(frozen=True)
class PowerKernel:
    """By class c in (-1, 0], the weights of u**c, u**(c+1), ...

    `bounds` has (e, m, ε): the true kernel is at most Σ m u**e, and differs from the sum by at most Σ ε u**e.
    """

    weights: Mapping[Exponent, list[Ball]]
    bounds: Sequence[tuple[Exponent, arb, arb]]
    is_real: bool


@dataclass(frozen=True)
class _Term:
    """D**c (rising(D) + falling(width/D)) at D = t - origin. It is analytic for Re D > 0."""

    origin: arb
    c: Exponent
    rising: Any
    falling: Any
    width: arb

    @cached_property
    def _moduli(self) -> list[Any]:
        return [polynomial([c.abs_upper() for c in p.coeffs()]) for p in (self.rising, self.falling)]

    def shortened(self, near: arb, tolerance: arb) -> tuple[_Term, arb]:
        """For real D >= near, without the powers of width/D that are below the tolerance; and a bound on those."""
        ratio = self.width / near
        if not (self.falling.length() and ratio < 1):
            return self, arb(0)
        whole = near**self.c.ball * self._moduli[1](arb(1))
        count = max(
            0, ceil((size_in_bits(whole + tolerance) - size_in_bits(tolerance)) / -size_in_bits(ratio))
        )
        if count >= self.falling.length():
            return self, arb(0)
        return replace(self, falling=self.falling.truncate(count)), whole * ratio**count

    def size(self, near: arb, far: arb) -> arb:
        """For near <= |D| <= far."""
        rising, falling = self._moduli
        return near**self.c.ball * (rising(far) + falling(self.width / near))


class Past:
    """A sum of σ**power times a model in σ, for the share σ of the present piece. It is a `Source`."""

    power = Exponent(0)

    def __init__(
        self, parts: Mapping[Exponent, Model], error: arb, tolerance: arb, is_real: bool, bits: int
    ) -> None:
        self._parts, self._error, self._tolerance, self.is_real, self._bits = (
            parts,
            error,
            tolerance,
            is_real,
            bits,
        )
        self.step = common_step([Exponent(1), *parts])
        self._models: dict[Exponent, Model] = {}

    def model(self, alpha: Exponent) -> Model:
        if alpha not in self._models:
            total, window = Model([], self._error), Window(sp.S.Zero, sp.S.One, int(1 / alpha))
            for power, part in self._parts.items():
                with precision(max(self._bits, _bits_between(part.series_size, self._tolerance))):
                    total += resampled(part, window, self._tolerance, self.is_real).lifted(int(power / alpha))
            with precision(self._bits):
                self._models[alpha] = total.cut(self._tolerance).rounded().centred()
        return self._models[alpha]


def _bits_between(size: arb, tolerance: arb) -> int:
    return ceil(size_in_bits(size + tolerance) - size_in_bits(tolerance)) + 48


@lru_cache(maxsize=16)
def _moment_matrix(power: Exponent, alpha: Exponent, columns: int, rows: int, bits: int) -> arb_mat:
    exponents = [fmpq(p.numerator, p.denominator) + 1 for p in power.lattice(alpha, columns)]
    with precision(bits):
        return arb_mat([[1 / (p + m) for p in exponents] for m in range(rows)])


def _rounded_up(count: int, unit: int) -> int:
    return -(-count // unit) * unit


def _gammas(first: Exponent, count: int) -> list[arb]:
    """Γ(first), Γ(first + 1), ..."""
    x = first.ball
    values = [x.gamma()]
    for k in range(count - 1):
        values.append(values[-1] * (x + k))
    return values


class Memory:
    """Takes the integrand piece by piece. `span` is the length of the whole interval."""

    def __init__(self, kernel: PowerKernel, span: sp.Expr, bits: int) -> None:
        self._kernel, self._bits = kernel, bits
        self._fractional = {c: weights for c, weights in kernel.weights.items() if c}
        self._longest = max(map(len, kernel.weights.values()), default=1)
        with precision(64):
            self._span = evaluate(span)
            moduli = sum(self._moduli(c)(self._span) * self._span**c.ball for c in kernel.weights)
            true = sum(m * self._span**e.ball for e, m, _ in kernel.bounds)
        # The weights may be far larger than the kernel.
        self._cancelled = max(0, ceil(size_in_bits(moduli / true))) if true > 0 else 0
        self._terms = bits + self._cancelled + self._longest + 4
        self._wide = 2 * bits + 2 * self._cancelled + 4 * self._longest + 64
        self._stretches: list[tuple[Stretch, arb, arb]] = []
        self._polynomial = polynomial([])
        self._far: dict[int, tuple[list[_Term], arb]] = {}

    def _moduli(self, c: Exponent) -> Any:
        return polynomial([w.abs_upper() for w in self._kernel.weights[c]])

    def add(self, stretch: Stretch) -> None:
        with precision(self._wide):
            start, length = evaluate(stretch.start), evaluate(stretch.length)
            self._stretches.append((stretch, start, length))
            if whole := self._kernel.weights.get(Exponent(0)):
                moments = self._moments(stretch, sp.S.One, len(whole))
                own = self._by_moments(Exponent(0), whole, moments, start, length).rising
                self._polynomial = (self._polynomial + own)(type(self._polynomial + own)([length, 1]))

    def past(self, start: sp.Expr, length: sp.Expr) -> Past:
        """On the piece that follows the last one added."""
        is_real = self._kernel.is_real and all(stretch.is_real for stretch, _, _ in self._stretches)
        with precision(self._wide):
            now, reach = evaluate(start), evaluate(length)
            size, error = self._sizes(now, reach)
            tolerance = (size * arb(2) ** -self._bits).upper()
            if tolerance == 0:
                return Past({}, error, arb(2) ** -self._bits, is_real, self._bits)
            parts = {Exponent(0): self._in_share(self._polynomial, reach)}
            terms: list[_Term] = []
            for index in range(len(self._stretches)) if self._fractional else ():
                own, singular, slip = self._terms_of(index, now, reach)
                terms, error = terms + own, error + slip
                for term in singular:
                    rising = type(term.rising)(term.rising.coeffs()[1:]) * reach ** (term.c + 1).ball
                    parts[term.c + 1] = self._in_share(rising, reach)
        for model in self._analytic(terms, now, reach, tolerance, is_real):
            with precision(max(self._wide, _bits_between(model.series_size, tolerance))):
                parts[Exponent(0)] += model
        return Past(
            {p: model.cut(tolerance) for p, model in parts.items()}, error, tolerance, is_real, self._bits
        )

    def _in_share(self, in_distance: Any, reach: arb) -> Model:
        with precision(2 * self._wide + 8 * in_distance.length()):
            powers = Model([c * reach**k for k, c in enumerate(in_distance.coeffs())]).centred()
            return Model(from_powers(powers.coefficients), powers.error).centred()

    def _sizes(self, now: arb, reach: arb) -> tuple[arb, arb]:
        """Bounds on the integral, and on what the errors of the integrand and of the kernel change in it."""
        size, error = arb(0), arb(0)
        with precision(64):
            for stretch, start, length in self._stretches:
                gap = (now - start - length).nonnegative_part()
                for e, modulus, slip in self._kernel.bounds:
                    mass = _mass(e, stretch.power, gap, length, reach)
                    size += mass * modulus * stretch.model.series_size
                    error += mass * (modulus * stretch.model.error + slip * stretch.model.series_size)
        return size, error

    def _moments(self, stretch: Stretch, share: sp.Expr, count: int) -> list[Ball]:
        """The integrals of v**m f over the first `share` of the piece, with v from 0 to 1."""
        columns = _rounded_up(len(stretch.model.coefficients) + 1, 16)
        bits = _rounded_up(self._wide + 4 * columns, 128)
        with precision(bits):
            first, ratio = (evaluate(share) ** p.ball for p in (stretch.power, stretch.alpha))
            powers = [c * first * ratio**r for r, c in enumerate(to_powers(stretch.model.coefficients))]
            column = balls.matrix([[c] for c in (*powers, *[arb(0)] * (columns - len(powers)))])
            return (_moment_matrix(stretch.power, stretch.alpha, columns, count, bits) * column).entries()

    def _by_moments(
        self, c: Exponent, weights: Sequence[Ball], moments: Sequence[Ball], start: arb, width: arb
    ) -> _Term:
        """(D - s)**(c+i) = Σ_m Γ(c+i+1)/Γ(c+i-m+1) (-s)**m/m! D**(c+i-m), which is a product of polynomials."""
        scaled, factor = [], width
        for m, moment in enumerate(moments):
            scaled.append(moment * factor)
            factor *= -width / (m + 1)
        gammas = _gammas(c + 1, len(weights))
        product = polynomial([w * gamma for w, gamma in zip(weights, gammas)]) * polynomial(scaled[::-1])
        zero = len(moments) - 1
        rising = [product[zero + k] / gamma for k, gamma in enumerate(gammas)]
        falling, factor = [arb(0)], 1 / gammas[0]
        for k in range(1, len(moments) if c else 0):
            factor *= (c + 1 - k).ball / width
            falling.append(product[zero - k] * factor)
        return _Term(start, c, polynomial(rising), polynomial(falling), width)

    def _series(self, stretch: Stretch, start: arb, length: arb, share: sp.Expr) -> tuple[list[_Term], arb]:
        """With a bound on what is cut off, for D of at least twice the width: |binomial(e, m)| <= 2**(e+1)."""
        moments, width = self._moments(stretch, share, self._terms), length * evaluate(share)
        terms = [
            self._by_moments(c, weights, moments, start, width) for c, weights in self._fractional.items()
        ]
        mass = stretch.model.series_size * length / (stretch.power + 1).ball
        kernel = sum(self._moduli(c)(2 * self._span) * width**c.ball for c in self._fractional)
        return terms, kernel * mass * arb(2) ** (2 - self._terms)

    def _terms_of(self, index: int, now: arb, reach: arb) -> tuple[list[_Term], list[_Term], arb]:
        """The terms that are analytic on the present piece, those that start with it, and their error."""
        stretch, start, length = self._stretches[index]
        if now - start > length * 1.999999999999:
            if index not in self._far:
                self._far[index] = self._series(stretch, start, length, sp.S.One)
            return self._far[index][0], [], 2 * self._far[index][1]
        terms, slip = self._series(stretch, start, length, _HALF)
        width, gap = length / 2, (now - start - length).nonnegative_part()
        whole = Stretch(
            sp.S.Zero,
            sp.S.One,
            stretch.power,
            stretch.alpha,
            Model(stretch.model.coefficients),
            stretch.is_real,
        )
        precise = stretch.model.series_size * arb(2) ** -(self._bits + self._cancelled)
        late = whole.part(_HALF, _HALF, Exponent(1), precise.upper()) if precise > 0 else Model([])
        for c in self._fractional:
            slip += late.error * self._moduli(c)(self._span) * _mass(c, Exponent(0), gap, width, reach)
        with precision(2 * self._wide + 8 * len(late.coefficients)):
            onward = polynomial(to_powers(late.coefficients))
            beyond = -onward(type(onward)([1, 1]))
            terms += self._from_polynomial(onward, start + width, width)
            ending = list(self._from_polynomial(beyond, start + length, width))
        return (terms, ending, slip) if index == len(self._stretches) - 1 else (terms + ending, [], slip)

    def _from_polynomial(self, source: Any, origin: arb, width: arb) -> Iterator[_Term]:
        """For the integrand source((s - origin)/width): u**e * s**m = B(e+1, m+1) D**(e+m+1)."""
        scaled, factor = [], arb(1)
        for m, coefficient in enumerate(source.coeffs()):
            scaled.append(coefficient * factor)
            factor *= (m + 1) / width
        for c, weights in self._fractional.items():
            gammas = _gammas(c + 1, len(weights) + len(scaled) + 1)
            product = polynomial([w * gamma for w, gamma in zip(weights, gammas)]) * polynomial(scaled)
            rising = [arb(0), *(entry / gamma for entry, gamma in zip(product.coeffs(), gammas[1:]))]
            yield _Term(origin, c, polynomial(rising), polynomial([]), width)

    def _analytic(
        self, terms: Sequence[_Term], now: arb, reach: arb, tolerance: arb, is_real: bool
    ) -> Iterator[Model]:
        """Each term is bounded in the ellipse that reaches half way back to its origin."""
        groups: dict[int, list[tuple[_Term, arb]]] = defaultdict(list)
        errors, sizes = defaultdict[int, arb](arb), defaultdict[int, arb](arb)
        for term in terms:
            with precision(self._wide):
                distance = now - term.origin
            with precision(53):
                size, axis = term.size(distance / 2, reach + 1.5 * distance), 1 + distance / reach
                rho = float((axis + (axis * axis - 1).sqrt()).lower()) * (1 - 1e-9)
                count = points_for(size, rho, tolerance)
                term, slip = term.shortened(distance, tolerance)
                groups[count].append((term, distance))
                errors[count] += slip
                errors[count] += interpolation_error(size, rho, count)
                sizes[count] += size
        for count, members in groups.items():

            def value(share: arb, members: list[tuple[_Term, arb]] = members) -> Ball:
                total, offset = BallField.zero, share * reach
                for term, distance in members:
                    place = distance + offset
                    total += place.root(term.c.denominator) ** term.c.numerator * (
                        term.rising(place) + term.falling(term.width / place)
                    )
                return total

            model = interpolated(value, count, _bits_between(sizes[count], tolerance), is_real)
            yield Model(model.coefficients, model.error + errors[count])


def _mass(e: Exponent, power: Exponent, gap: arb, length: arb, reach: arb) -> arb:
    """A bound on the integral of (t - s)**e σ**power over a piece that ends between gap and gap + reach before t."""
    rise = (e + 1).ball
    if e >= 0:
        near = gap + reach
        return (
            (near + length) ** e.ball * length / (power + 1).ball
            if power < 0
            else ((near + length) ** rise - near**rise) / rise
        )
    if power < 0:
        return length**rise * rise.gamma() * (power + 1).ball.gamma() / (rise + (power + 1).ball).gamma()
    near = gap.lower()
    return ((near + length) ** rise - near**rise) / rise if near > 0 else length**rise / rise
