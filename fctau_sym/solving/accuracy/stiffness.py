"""Chooses the argument that proves the error: the majorant, or where that grows too fast, one for stiff equations."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from math import ceil

from flint import arb

from fctau_sym.arithmetic.balls import precision, size_in_bits
from fctau_sym.arithmetic.exponents import Exponent
from fctau_sym.arithmetic.field import SingularMatrix
from fctau_sym.budget import Budget, report
from fctau_sym.errors import TooLarge
from fctau_sym.proof import local_growth
from fctau_sym.proof.majorant import Majorant, NoProof, TooFast, majorant
from fctau_sym.proof.resolvent import ConvolutionKernel, is_convolution, resolvent_gain
from fctau_sym.solving.accuracy import cost
from fctau_sym.solving.accuracy.data import DataChooser
from fctau_sym.solving.accuracy.frozen import FrozenModes
from fctau_sym.tau.lattice import Scheme

# A gain up to this costs less than a search for a smaller one.
_MILD_BITS = 100
_CELLS = (128, 2048)
_HIGHEST_ORDINARY_ORDER = 8
_CELL_BITS = 128
# The resolvent's first degree and the accuracy of its kernel, and its share of the limit on work.
_FIRST_DEGREE = 40
_FIRST_KERNEL_BITS = 48
_SHARE_OF_WORK = 0.2
# A stiff Tau system loses about twice the bits of a usual one.
_BITS_PER_DEGREE = 2 * cost.BITS_LOST_PER_DEGREE


def best_majorant(chooser: DataChooser, modes: FrozenModes, most_bits: float) -> Majorant:
    """Raises `NoProof`."""
    problem, alpha = chooser.problem, chooser.alpha
    best, doubt = None, None
    try:
        best = majorant(problem, alpha, most_bits)
    except TooFast as failure:
        doubt = failure
    stiff = _stiff_majorants(chooser, modes, most_bits)
    while best is None or _bits(best) > _MILD_BITS:
        found = next(stiff, None)
        if found is None:
            break
        if _bits(found) < (most_bits if best is None else _bits(best)):
            best = found
    if best is None:
        assert doubt is not None
        raise doubt
    return best


def _bits(proof: Majorant) -> float:
    return size_in_bits(proof.gains[0])


def _stiff_majorants(chooser: DataChooser, modes: FrozenModes, most_bits: float) -> Iterator[Majorant]:
    """From the cheapest argument to the dearest."""
    problem, alpha = chooser.problem, chooser.alpha
    is_ordinary = local_growth.is_ordinary(problem) and problem.principal.order <= _HIGHEST_ORDINARY_ORDER
    for count in _CELLS:
        found = None
        with precision(_CELL_BITS), suppress(NoProof):
            if is_ordinary:
                found = local_growth.ordinary_gain(problem, alpha, count)
            elif (damping := local_growth.damping(problem, count)) is not None:
                found = majorant(problem, alpha, most_bits, damping)
        if found is not None:
            yield found
    if is_convolution(problem) and not is_ordinary:
        with suppress(TooLarge):
            yield from _by_resolvent(chooser, modes, most_bits)


def _by_resolvent(chooser: DataChooser, modes: FrozenModes, most_bits: float) -> Iterator[Majorant]:
    """A second one follows with more bits, in case the first gain is mostly rounding. Raises `TooLarge`."""
    problem = chooser.problem
    degree, kernel_bits = _FIRST_DEGREE, float(_FIRST_KERNEL_BITS)
    work, spare_bits = Budget(cost.MOST_WORK).share(_SHARE_OF_WORK), cost.SPARE_BITS
    while kernel_bits < 2 * most_bits and degree < cost.MOST_DEGREE:
        approximants = chooser.data(kernel_bits, Exponent(0), in_powers=False).approximants
        with precision(_CELL_BITS):
            rough = ConvolutionKernel.of(problem, approximants)
        step = modes.graded(rough.step)
        degree = max(degree, len(rough.terms), modes.least_degree(step))
        bits = ceil(kernel_bits) + spare_bits + _BITS_PER_DEGREE * degree
        scheme = Scheme(step, degree, rough.start)
        cost.charge(work, rough.table, scheme, bits)
        report(f"the resolvent, at degree {degree}")
        proof, leak = None, arb(0)
        with precision(bits), suppress(SingularMatrix):
            proof, leak = resolvent_gain(
                problem, ConvolutionKernel.of(problem, approximants), scheme, chooser.alpha
            )
        may_be_rounding = spare_bits == cost.SPARE_BITS
        size_bits = size_in_bits(leak) if proof is None else _bits(proof)
        if proof is not None:
            yield proof
            if not may_be_rounding:
                return
        if may_be_rounding and (proof is not None or size_bits > kernel_bits):
            spare_bits += ceil(min(size_bits, 4 * bits) + 2 * kernel_bits)
        elif leak > 0:
            kernel_bits += max(0.0, size_bits) + cost.DATA_STEP_BITS
        else:
            degree = degree * 3 // 2
    raise cost.too_high(degree)
