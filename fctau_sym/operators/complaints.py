"""Puts a complaint about the data into the user's names and places."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

import sympy as sp

from fctau_sym.arithmetic.balls import approximately
from fctau_sym.equations.model import Equation
from fctau_sym.errors import FctauError, SingularPoint, Unsupported
from fctau_sym.formulas import expression_text
from fctau_sym.functions.splitting import BadData
from fctau_sym.symbols import t

NOT_ANALYTIC = "has a pole, a kink, a branch point or a division by zero{place}, or comes too close to one"
VANISHES = "is the leading coefficient and vanishes{place}"


def place_text(equation: Equation, share: float, figures: int = 6) -> str:
    """The point that far along the interval, in the user's variable; `figures` are those of its distance."""
    origin = approximately(equation.origin).real
    place = approximately(equation.place.subs(t, sp.Rational(share) * equation.length) - equation.origin).real
    rounded = round(origin + float(f"{place:.{figures}g}"), 6 if equation.change else 12) + 0
    return f"{equation.variable} = {rounded:.12g}"


@contextmanager
def in_user_terms(equation: Equation) -> Iterator[None]:
    try:
        yield
    except BadData as bad:
        part, change = expression_text(equation.in_user_terms(bad.part)), equation.change
        place = "" if bad.share is None else f" near {place_text(equation, bad.share)}"
        complaint = bad.complaint.format(place=place)
        if bad.complaint not in (NOT_ANALYTIC, VANISHES):
            raise Unsupported(
                f"{part} {change.reworded(complaint) if change and equation.has_terms else complaint}"
            ) from None
        advice = (
            f"shorten the interval so that it {'starts after' if equation.is_backward else 'ends before'}."
        )
        if change and not change.is_straight:
            advice += f" The data must be analytic in {change.distance}."
        raise SingularPoint(f"{part} {complaint}", advice) from None


def mirrored(equation: Equation, sentences: str) -> str:
    """What is said of a system's ends, for the interval as typed. The algebra always starts at its left end."""
    return equation.change.reworded(sentences) if equation.change and not equation.has_terms else sentences


@contextmanager
def in_user_directions(equation: Equation) -> Iterator[None]:
    try:
        yield
    except FctauError as refusal:
        if not refusal.is_mirrored:
            refusal.args, refusal.is_mirrored = (mirrored(equation, str(refusal)),), True
        raise
