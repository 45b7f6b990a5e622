"""The series of a solution, level by level: each cancels the lowest power of the residuals."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from math import perm

import sympy as sp

from fctau_sym.arithmetic.elimination import eliminated
from fctau_sym.arithmetic.exponents import Exponent
from fctau_sym.arithmetic.field import Element
from fctau_sym.equations import graph
from fctau_sym.errors import Unsupported
from fctau_sym.functions.powers.sums import Terms, accumulate
from fctau_sym.operators.frobenius import resonance
from fctau_sym.operators.systems.linearisation import Entry, Leading
from fctau_sym.operators.systems.substitution import Substitution
from fctau_sym.operators.systems.truncated import EXACT, ZERO, Truncated, later

_FAR = Exponent(10**9)
_WIDENINGS = 12


class SeriesMarch:
    """`z` holds the levels below `level` in full. A zero of χ brings constants, which `new_constant` names."""

    def __init__(
        self,
        substitution: Substitution,
        leading: Leading,
        z: Sequence[Terms],
        zeros: Mapping[Exponent, int],
        new_constant: Callable[[], sp.Expr] = sp.Dummy,
    ) -> None:
        self.substitution, self._leading, self._field = substitution, leading, substitution.field
        self._zeros, self._new_constant = dict(zeros), new_constant
        self.z = [dict(terms) for terms in z]
        self._done = ZERO if any(z) else -_FAR
        self.level = ZERO
        # How many steps in a row have found no term; each looks farther ahead.
        self.idle = 0
        self._margin = max(ZERO, *leading.weights, *leading.powers)
        # A root of an unknown needs that unknown's first term, which may lie above the residuals' own.
        firsts = (p + order for p, order in zip(leading.powers, substitution.orders) if p)
        self._margin = max([self._margin, *firsts])

    def steps(self) -> Iterator[Exponent]:
        """Yields the level from which on nothing is known; it stops when the residuals vanish exactly."""
        while True:
            rows = self.residuals()
            lows = [p for row in rows for p, _ in row.terms]
            known = min(row.order for row in rows)
            level = min([*lows, *self._zeros, known])
            if level == EXACT:
                self.level = EXACT
                return
            self.level = level
            yield level
            self.idle = 0 if level < known else self.idle + 1
            if level < known:
                self._settle(
                    level, [{k: -c for (p, k), c in row.terms.items() if p == level} for row in rows]
                )

    def past(self, level: Exponent) -> SeriesMarch:
        """Goes on until `z` holds this level in full."""
        next((reached for reached in self.steps() if reached > level), None)
        return self

    def residuals(self) -> list[Truncated]:
        """Over their weights, and right at least as far as the level."""
        z, scaled = [Truncated(terms) for terms in self.z], self.substitution.arithmetic.scaled
        for _ in range(_WIDENINGS):
            rows = self.substitution.residuals(z, self.level + self._margin + self.idle)
            rows = [scaled(row, self._field.one, -w) for row, w in zip(rows, self._leading.weights)]
            known = min(row.order for row in rows)
            if known > self.level:
                return [
                    Truncated({x: c for x, c in r.terms.items() if x[0] >= self._done}, r.order) for r in rows
                ]
            self._margin += self.level - known + Exponent(1, 4)
        raise Unsupported("The terms of the series cancel too deeply to be followed.")

    def _jet(self, entry: Entry, level: Exponent, length: int) -> list[Element]:
        field = self._field
        total = [field.zero] * length
        for chain, weight in entry.items():
            jet = [field.convert(weight)] + [field.zero] * (length - 1)
            for action, start in chain:
                if action.diverges_on(start + level):
                    raise Unsupported("At the left end, the solution would be too singular to be integrated.")
                other = self.substitution.jet(action, start + level, length)
                jet = [sum((jet[i] * other[n - i] for i in range(n + 1)), field.zero) for n in range(length)]
            total = [a + b for a, b in zip(total, jet)]
        return total

    def _settle(self, level: Exponent, demands: list[dict[int, Element]]) -> None:
        """Solves for the coefficients of t**level log(t)**k."""
        field, size, depth = self._field, len(demands), self._zeros.pop(level, 0)
        length = max((k for demand in demands for k in demand), default=0) + depth + 1
        jets = [[self._jet(entry, level, length) for entry in row] for row in self._leading.entries]
        # The highest logarithms come first, so that what stays free is as plain as can be.
        columns = [(j, k) for k in reversed(range(length)) for j in range(size)]
        rows = [
            [jets[i][j][k - m] * perm(k, k - m) if k >= m else field.zero for j, k in columns]
            + [demands[i].get(m, field.zero)]
            for i, m in columns
        ]
        system = eliminated(field, rows)
        if len(system.free) != depth:
            raise resonance(level)
        free = {n: field.convert(self._new_constant()) for n in system.free}
        values = free | {
            n: row[-1] - sum((row[m] * c for m, c in free.items()), field.zero)
            for n, row in system.rows.items()
        }
        for n, (j, k) in enumerate(columns):
            if not field.is_zero(value := values[n]):
                accumulate(self.z[j], [((self._leading.powers[j] + level, k), field.normal(value))])
        self._done = level

    def unknowns(self) -> list[Truncated]:
        """The series of the unknowns themselves, as far as they are known."""
        z = [Truncated(terms) for terms in self.z]
        self.substitution.put(z, _FAR)
        found = []
        for j, (power, order) in enumerate(zip(self._leading.powers, self.substitution.orders)):
            end = later(self.level, power + order)
            terms = self.substitution.value(graph.Unknown(j)).terms
            found.append(Truncated({key: c for key, c in terms.items() if key[0] < end}, end))
        return found
