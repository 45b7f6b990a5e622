"""The error of a sum of layers, each of which is log(t)**k times a function with a bound of its own."""

from __future__ import annotations

from collections.abc import Sequence

from flint import arb

from fctau_sym.arithmetic.exponents import Exponent
from fctau_sym.proof.bound import Bound, resting_on
from fctau_sym.proof.sizes import power_bound


def error_of_layers(layers: Sequence[tuple[Bound, Exponent, int]], length: arb) -> Bound:
    """For (bound, p, k), the factor of log(t)**k is off by at most bound * (t/length)**p."""
    sizes = (x.size * power_bound(p.real, k, Exponent(0), length) / length**p.real.ball for x, p, k in layers)
    return resting_on(sum(sizes, arb(0)), [x for x, _, _ in layers])
