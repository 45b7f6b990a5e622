"""The exact field: rational functions in the constants and symbols that a computation meets.

Generators are found on the way. When one needs more room or a finer root, `compute_exactly`
starts the computation again in the larger field. Arithmetic treats generators as independent,
which is sound as long as no divisor has the value zero; `is_zero` decides that by value.

>>> from fctau_sym.arithmetic.flint_field import FlintField
>>> B = sp.beta(sp.Rational(2, 3), sp.Rational(4, 3))
>>> compute_exactly(lambda field: field.to_sympy(field.convert(B)), FlintField)
2*sqrt(3)*pi/9
"""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from math import lcm, prod
from typing import Any, TypeVar

import sympy as sp
from flint import arb, fmpq

from fctau_sym.arithmetic.balls import GAMMA_PRODUCTS, as_gammas, evaluate, precision
from fctau_sym.arithmetic.combinations import combination
from fctau_sym.arithmetic.exponents import Exponent, common_step
from fctau_sym.arithmetic.field import Element, Field, Matrix, SingularMatrix
from fctau_sym.arithmetic.gamma import GammaBasis
from fctau_sym.budget import Budget
from fctau_sym.errors import TooLarge, Unsupported

Result = TypeVar("Result")
Polynomial = Any
# A polynomial of this many terms is not simplified by sympy, and is slow to evaluate.
_LONG = 200


class _FieldTooSmall(Exception):
    """The generators have changed, so the elements made so far are void."""


@dataclass
class Generators:
    """Generator i is `base ** (exponent / root)` for the i-th key (base, exponent) of `roots`."""

    roots: dict[tuple[sp.Expr, sp.Expr], int] = field(default_factory=dict)
    gamma: GammaBasis = field(default_factory=GammaBasis)


class ExactField(Field):
    """A back end supplies the polynomial ring, in lexicographic order, and its fractions."""

    is_exact = True
    spare_generators = 0

    def __init__(self, generators: Generators, budget: Budget) -> None:
        super().__init__()
        self.generators = generators
        self.budget = budget.share()
        count = len(generators.roots)
        self._size = max(1, count + self.spare_generators + (count if count > 8 else 0))
        self._variables = self._make_ring(self._size)
        # Slots fill from the back, so that a relation's leading term is its own generator's power.
        self._slots: dict[tuple[sp.Expr, sp.Expr], int] = {}
        self._values: dict[int, sp.Expr] = {}
        self._relations: dict[int, tuple[int, Polynomial]] = {}
        self._monomials: dict[tuple[int, ...], sp.Expr] = {}

    @abstractmethod
    def _make_ring(self, size: int) -> Sequence[Polynomial]:
        """Sets `zero` and `one`, and returns the ring's variables."""

    @abstractmethod
    def parts(self, element: Element) -> tuple[Polynomial, Polynomial]: ...

    @abstractmethod
    def quotient(self, numerator: Polynomial, denominator: Polynomial) -> Element: ...

    def _convert(self, number: sp.Expr) -> Element:
        if number.is_Rational:
            return self.number(Exponent.of(number))
        if number.is_Add:
            return sum((self.convert(term) for term in number.args), self.zero)
        if number.is_Mul:
            return self.normal(prod((self.convert(factor) for factor in number.args), start=self.one))
        if number is sp.I:
            return self._root(sp.S.NegativeOne, sp.S.One, Fraction(1, 2))
        if isinstance(number, (sp.sinh, sp.cosh)):
            return self.convert(number.rewrite(sp.exp))
        if isinstance(number, sp.gamma):
            return self.gamma(Exponent.of(number.args[0]))
        if isinstance(number, GAMMA_PRODUCTS):
            return self.convert(as_gammas(number))
        if number.is_Pow and number.exp.is_Integer:
            return self.normal(self.convert(number.base) ** int(number.exp))
        base, exponent = number.as_base_exp()
        result = self.one
        for summand in sp.Add.make_args(exponent):
            multiple, rest = summand.as_coeff_Mul(rational=True)
            for factor, count in _prime_factors(base):
                result *= self._root(factor, rest, Fraction(multiple.p, multiple.q) * count)
        return result

    def _reduced_gamma(self, x: Exponent) -> Element:
        plain = sp.gamma(x.expr)
        value = self.generators.gamma(Fraction(x.numerator, x.denominator)) if x.is_rational else plain
        if value == plain and isinstance(plain, sp.gamma):
            return self._root(plain, sp.S.One, Fraction(1))
        return self.convert(value)

    def _root(self, base: sp.Expr, rest: sp.Expr, count: Fraction) -> Element:
        """base ** (rest * count), as a power of a generator."""
        is_algebraic = rest is sp.S.One and (base.is_Rational or base.is_Add or base.is_Mul or base.is_Pow)
        if is_algebraic and not 0 < count < 1:
            whole = self.convert(base) ** (count // 1)
            return whole * self._root(base, rest, count % 1) if count % 1 else whole
        radicand = self.convert(base) if is_algebraic else None
        key = (base, rest)
        root = lcm(self.generators.roots.get(key, 1), count.denominator)
        is_void = key in self._slots and root != self.generators.roots[key]
        self.generators.roots[key] = root
        if is_void or (key not in self._slots and len(self._slots) == self._size):
            raise _FieldTooSmall
        if key not in self._slots:
            slot = self._slots[key] = self._size - 1 - len(self._slots)
            self._values[slot] = base ** (rest / root)
            if radicand is not None and self.parts(radicand)[1] == 1:
                self._relations[slot] = (root, self._variables[slot] ** root - self.parts(radicand)[0])
        variable = self._variables[self._slots[key]]
        return self.quotient(variable, variable**0) ** int(count * root)

    def _reduced(self, polynomial: Polynomial) -> Polynomial:
        for slot, (root, relation) in reversed(self._relations.items()):
            if polynomial.degrees()[slot] >= root:
                polynomial = polynomial % relation
        return polynomial

    def normal(self, element: Element) -> Element:
        if not self._relations:
            return element
        parts = self.parts(element)
        reduced = [self._reduced(part) for part in parts]
        return element if all(a is b for a, b in zip(parts, reduced)) else self.quotient(*reduced)

    def is_zero(self, element: Element) -> bool:
        """Whether the value is zero (for all values of the symbols), also through a hidden relation."""
        numerator = self._reduced(self.parts(element)[0])
        if len(numerator) == 0:
            return True
        used = {slot: self._values[slot] for slot, degree in enumerate(numerator.degrees()) if degree > 0}
        # Systems that hold moments are shown regular by their run over balls.
        if not used or any(value.has(sp.Integral) for value in used.values()):
            return False
        symbols = sorted(set().union(*(value.free_symbols for value in used.values())), key=str)
        part = self._leading_part(numerator, used) if len(numerator) > _LONG else numerator
        if 0 < len(part) < len(numerator) and _is_nonzero_at_sample(part, used, symbols, 128):
            return False
        if any(_is_nonzero_at_sample(numerator, used, symbols, bits) for bits in (128, 1024, 8192)):
            return False
        expression = self._to_expression(numerator)
        forms = dict.fromkeys((expression, sp.expand_func(expression))) if len(numerator) < _LONG else ()
        if any(sp.simplify(form) == 0 for form in forms):
            return True
        raise Unsupported(f"It cannot be decided whether {str(expression)[:200]} is exactly zero.")

    def _leading_part(self, polynomial: Polynomial, used: Mapping[int, sp.Expr]) -> Polynomial:
        """Its highest terms in the symbols that no other generator holds. If they do not cancel, nor does the whole."""
        for slot, value in used.items():
            if value.is_Symbol and sum(other.has(value) for other in used.values()) == 1:
                degree = int(polynomial.degrees()[slot])
                polynomial = polynomial - polynomial % self._variables[slot] ** degree
        return polynomial

    def solve(self, matrix: Matrix, right: Sequence[Element]) -> tuple[list[Element], Element]:
        """Bareiss's elimination, whose divisions are exact, so that entries stay the size of minors."""
        rows = [[*row, entry] for row, entry in zip(matrix, right)]
        size, previous = len(rows), self.one
        for k in range(size):
            found = next((i for i in range(k, size) if not self.is_zero(rows[i][k])), None)
            if found is None:
                raise SingularMatrix
            rows[k], rows[found] = rows[found], rows[k]
            pivot = rows[k]
            self.expect_elimination([row[k:] for row in rows[k:]])
            for row in rows[k + 1 :]:
                for j in range(k + 1, size + 1):
                    row[j] = (pivot[k] * row[j] - row[k] * pivot[j]) / previous
            previous = pivot[k]
        numerators = [self.zero] * size
        for k in reversed(range(size)):
            known = sum((rows[k][j] * numerators[j] for j in range(k + 1, size)), self.zero)
            numerators[k] = (previous * rows[k][size] - known) / rows[k][k]
        return numerators, previous

    def expect_elimination(self, rows: Matrix) -> None:
        """Announces that the first row will clear the first column, so that a budget can refuse it at once."""

    def _shortest(self, element: Element) -> tuple[Polynomial, Polynomial]:
        """The element's parts, with square roots moved out of the denominator where that is shorter."""
        best = numerator, denominator = self.parts(self.normal(element))
        for slot, (root, _) in reversed(self._relations.items()):
            is_surd = root == 2 and (self._values[slot] ** 2).is_Rational
            if is_surd and len(denominator) <= 16 and denominator.degrees()[slot] > 0:
                conjugate = 2 * (denominator % self._variables[slot]) - denominator
                if self.is_zero(self.quotient(conjugate, conjugate**0)):
                    continue
                products = (self._reduced(part * conjugate) for part in (numerator, denominator))
                numerator, denominator = self.parts(self.quotient(*products))
                if len(numerator) + len(denominator) <= sum(map(len, best)):
                    best = numerator, denominator
        return best

    def _to_expression(self, polynomial: Polynomial, scale: Fraction = Fraction(1)) -> sp.Expr:
        self.budget.terms -= sum(
            1 + int(factor.numerator).bit_length() // 1000 for factor in polynomial.coeffs()
        )
        if self.budget.terms < 0:
            raise TooLarge("The exact form has too many terms to be of use.")
        terms = []
        for powers, factor in polynomial.terms():
            if powers not in self._monomials:
                factors = (self._values[slot] ** int(count) for slot, count in enumerate(powers) if count)
                self._monomials[powers] = sp.Mul(*factors)
            top, bottom = int(factor.numerator) * scale.numerator, int(factor.denominator) * scale.denominator
            terms.append((Fraction(top, bottom), self._monomials[powers]))
        return combination(terms)

    def to_sympy(self, element: Element) -> sp.Expr:
        numerator, denominator = self._shortest(element)
        if len(denominator) == 1:
            divisor = self._to_expression(denominator)
            return sp.Add(*(term / divisor for term in sp.Add.make_args(self._to_expression(numerator))))
        top, bottom = _content(numerator), _content(denominator)
        primitive = self._to_expression(numerator, 1 / top), self._to_expression(denominator, 1 / bottom)
        return sp.Mul(sp.Rational(top / bottom), primitive[0], 1 / primitive[1])


def _is_nonzero_at_sample(
    polynomial: Polynomial, generators: Mapping[int, sp.Expr], symbols: Sequence[sp.Symbol], bits: int
) -> bool:
    with precision(bits):
        point = {symbol: arb(index + 2).log() / 3 for index, symbol in enumerate(symbols)}
        balls = {slot: evaluate(value, point) for slot, value in generators.items()}
        total = sum(
            arb(fmpq(int(factor.numerator), int(factor.denominator)))
            * prod(ball ** int(powers[slot]) for slot, ball in balls.items() if powers[slot])
            for powers, factor in polynomial.terms()
        )
        return bool(abs(total) > 0)


def _content(polynomial: Polynomial) -> Fraction:
    factors = [Exponent(int(factor.numerator), int(factor.denominator)) for factor in polynomial.coeffs()]
    content = common_step(factors)
    return Fraction(content.numerator, content.denominator) * (-1 if factors[0] < 0 else 1)


def _prime_factors(base: sp.Expr) -> list[tuple[sp.Expr, int]]:
    """Radicals of rationals are taken prime by prime, so that sqrt(6) is sqrt(2) sqrt(3)."""
    if not base.is_Rational or max(abs(base.p), base.q) > 10**24:
        return [(base, 1)]
    return [(sp.Integer(prime), int(count)) for prime, count in sp.factorrat(base).items()]


def compute_exactly(
    computation: Callable[[ExactField], Result], backend: type[ExactField], budget: Budget | None = None
) -> Result:
    """Runs `computation` in a field large enough for it. Elements must not outlive the run."""
    generators = Generators()
    while True:
        try:
            return computation(backend(generators, budget or Budget()))
        except _FieldTooSmall:
            continue
