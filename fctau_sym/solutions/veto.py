"""Withholds an answer that the witness finds not to fit the equation as it was typed."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from math import ceil

import sympy as sp
from flint import arb, ctx

from fctau_sym.arithmetic.balls import Ball, evaluate, largest, precision, size_in_bits
from fctau_sym.equations.model import Equation
from fctau_sym.equations.witness.objections import described, objection
from fctau_sym.equations.witness.switches import SWITCHES
from fctau_sym.equations.witness.typed import Candidate, Typed, Values
from fctau_sym.errors import Unsupported
from fctau_sym.functions.fractional import FRACTIONAL
from fctau_sym.functions.powers.enclosure import Enclosure
from fctau_sym.functions.powers.segments import Layout
from fctau_sym.operators.assumptions import exponent_symbols
from fctau_sym.operators.samples import sample_values
from fctau_sym.solutions.samples import order_ranges, sample_of

_SPARE_BITS = 24
_SMALL = sp.Rational(1, 64)
# Breakpoints are compared with points that lie very near to them.
_PLACE_BITS = 1000


def is_rewritten(equation: Equation) -> bool:
    """Whether the solver sees an equation that has been changed by more than a shift."""
    has_pieces = equation.system.has_pieces
    has_steps = any(relation.has(*SWITCHES, sp.Abs) for relation in equation.relations)
    is_moved = equation.histories or equation.fredholm or equation.change or equation.integration
    return bool(has_pieces or has_steps or is_moved)


def hold_to_witness(equation: Equation, unknowns: Sequence[Enclosure]) -> None:
    """What is checked is the claim that the true solution lies within the enclosures."""
    _hold(equation.typed, [_values(equation, enclosure) for enclosure in unknowns])


def hold_formula_to_witness(equation: Equation, formula: sp.Expr, is_local: bool = False) -> None:
    """At sample values of the symbols. Those in exponents have ranges, and the routes' own guard knows them.

    A formula that `is_local` holds up to a place that moves with the symbols, and small values keep that far off.
    """
    if not is_rewritten(equation) or exponent_symbols(equation):
        return
    typed = equation.typed
    forms = [typed.in_variable(x) for x in (formula if isinstance(formula, sp.Tuple) else [formula])]
    sample = sample_values(sp.Tuple(typed.formulas, *forms).free_symbols - {typed.variable}, 0)
    if is_local:
        sample = {x: value if x.is_integer else value * _SMALL for x, value in sample.items()}
    if any(x.args[1].free_symbols for x in sp.Tuple(*typed.equations).atoms(*FRACTIONAL)):
        sample = sample_of(typed, forms, order_ranges(typed)[0]).numbers
    # A constant may stand for a slope that a border is to fix, and that the witness would take from the history.
    if typed.histories and sample.keys() - sp.Tuple(typed.formulas).free_symbols:
        return
    _hold(typed.mapped(lambda x: x.subs(sample)), [form.subs(sample) for form in forms])


def _hold(typed: Typed, candidates: Sequence[Candidate]) -> None:
    if finding := objection(typed, candidates):
        raise Unsupported(
            "The answer that was found is withheld, because it fails a check against the equation as typed: "
            f"{described(finding, typed.variable)}. This is a fault of the solver; please report the equation."
        )


def _values(equation: Equation, enclosure: Enclosure) -> Values:
    """The centres of the coefficients make a smooth function, whose differences are free of their radii."""
    x = sp.Dummy(real=True)
    offset = equation.change.steady_distance_of(x) if equation.change else equation.offset(x)
    centred = replace(
        enclosure,
        terms={key: value.mid() for key, value in enclosure.terms.items()},
        segments=tuple(
            segment._replace(terms={key: value.mid() for key, value in segment.terms.items()})
            for segment in enclosure.segments
        ),
    )
    with precision(max(enclosure.bits, _PLACE_BITS)):
        curve, length = centred.curve(), evaluate(equation.length)
    with precision(enclosure.bits):
        whole = enclosure.curve()
        size = whole.scale(equation.length)
        noise = largest(whole(length * share).rad() for share in (0.3, 0.7, 0.999))
    spare = _SPARE_BITS

    def at(place: arb) -> Ball:
        """With as many more bits as the terms have so far been seen to cancel."""
        nonlocal spare
        wanted = ctx.prec
        with precision(wanted + spare):
            value = curve(evaluate(offset, {x: place}).real)
        lost = size_in_bits(value.rad()) - size_in_bits(size + abs(value.mid())) + wanted
        if not 0 < lost < 2 * enclosure.bits or spare > 2 * enclosure.bits:
            return value
        spare += ceil(lost) + _SPARE_BITS
        return at(place)

    def error(place: arb) -> arb:
        distance = evaluate(offset, {x: place}).real if enclosure.weight else length
        return (enclosure.spread(distance, length) + noise).upper()

    layout = Layout(enclosure.pieces)
    return Values(at, error, list(map(equation.place_at, layout.places[1:])), layout.depth)
