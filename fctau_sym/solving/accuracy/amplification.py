"""An estimate of how much an equation amplifies a residual, for errors that cannot be proved.

That two Tau-solutions agree shows nothing where a tiny residual grows huge on the way, as for
y' = 4000 (3 t**2 - 1) y. Two estimates cover each other's blind spots: the answer to a plain right
side shows slow modes of any equation, and frozen coefficients show modes too fast to be resolved.
"""

from __future__ import annotations

from contextlib import suppress
from math import ceil

from flint import arb

from fctau_sym.arithmetic.ball_field import BallField
from fctau_sym.arithmetic.balls import evaluate, precision
from fctau_sym.arithmetic.exponents import Exponent
from fctau_sym.arithmetic.field import SingularMatrix
from fctau_sym.budget import Budget, report
from fctau_sym.functions.powers.curve import Curve
from fctau_sym.operators.operator import Table
from fctau_sym.solving.accuracy import cost
from fctau_sym.solving.accuracy.data import DataChooser
from fctau_sym.solving.accuracy.frozen import FrozenModes
from fctau_sym.tau.lattice import Scheme, natural_start
from fctau_sym.tau.method import tau_tail

# The plain right side may excite the worst mode this much less than another one would.
_SAFETY_BITS = 16
# From this growth on, the amplification is named as the cause of a failure.
_STRONG_BITS = 33
# The accuracy of the data for the plain right side, its first degree, and its share of the limit on work.
_ROUGH_BITS = 30
_FIRST_DEGREE = 17
_SHARE_OF_WORK = 0.25
# Following a growing mode to many digits takes about thrice the degree that just resolves it.
_FOLLOWING_FACTOR = 3


class Amplification:
    """`resolving_degree` is the least that can follow the fastest-growing mode."""

    def __init__(self, chooser: DataChooser, modes: FrozenModes) -> None:
        self._problem, self._chooser, self._modes = chooser.problem, chooser, modes
        growth, followed = modes.growth
        self.resolving_degree = followed if growth > _SAFETY_BITS else 0
        self._growth_bits = ceil(growth)
        self.is_strong = growth > _STRONG_BITS

    def gain(self) -> arb:
        """Raises `TooLarge` if the answer to a plain right side does not settle within its share of the work."""
        chooser = self._chooser
        degree = max(_FOLLOWING_FACTOR * self.resolving_degree, self._modes.least_degree(chooser.alpha))
        if degree > cost.MOST_DEGREE:
            raise cost.too_high(degree, "To judge the error of a solution")
        start = chooser.perturbation_start(natural_start(self._problem))
        data = chooser.data(_ROUGH_BITS + self._growth_bits, start, in_powers=False)
        degree = max(degree, ceil(max(start, self._problem.head_end) / chooser.alpha) + _FIRST_DEGREE)
        spare_bits, work = (
            2 * (self._growth_bits + cost.SPARE_BITS),
            Budget(cost.MOST_WORK).share(_SHARE_OF_WORK),
        )
        while True:
            scheme = Scheme(chooser.alpha, degree, start)
            bits = spare_bits + (cost.BITS_LOST_PER_DEGREE + 1) * degree
            with precision(bits), suppress(SingularMatrix):
                table = data.table(BallField())
                cost.charge(work, table, scheme, bits)
                report(f"the amplification, at degree {degree}")
                size, residual = self._response(table, scheme)
                if residual * 2**_SAFETY_BITS < 1:
                    return (size * 2**_SAFETY_BITS).max(arb(2) ** self._growth_bits).upper()
            degree, spare_bits = degree * 3 // 2, spare_bits + degree

    def _response(self, table: Table, scheme: Scheme) -> tuple[arb, arb]:
        """The size of the Tau-solution of L e = (t/length)**start, and that of its residual."""
        field, length = BallField(), self._problem.operator.length
        lattice = scheme.tail_lattice(self._problem, Exponent(0))
        power = lattice.first + lattice.skip * scheme.alpha
        response = tau_tail(field, table, {(power, 0): field.one}, lattice, scheme, length)
        size = Curve(response.terms).scale(length) / evaluate(length**power.expr)
        return size, sum(map(abs, response.perturbation.values()), arb(0))
