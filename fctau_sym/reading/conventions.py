"""What a name means in Maple, Mathematica or MATLAB, where that is not what it means in plain text."""

from __future__ import annotations

from typing import Any

import sympy as sp

from fctau_sym.errors import InvalidInput
from fctau_sym.letters import spelled
from fctau_sym.reading.context import Context, Queue, next_arguments
from fctau_sym.reading.grammar import is_glued, kind_of, lone_atom, opener
from fctau_sym.reading.origins import Origin
from fctau_sym.reading.vocabulary import CONSTANTS

# Constants of plain text that are mere names in the system. Its users mostly mean the constant all the same.
_MERE_NAMES = {
    Origin.MAPLE: ("e", "E", "i"),
    Origin.MATHEMATICA: ("e", "i"),
    Origin.MATLAB: ("e", "E", "I"),
}
_MEANINGS = {sp.E: "Euler's number", sp.I: "the imaginary unit"}


def constant(context: Context, item: Any) -> sp.Expr | None:
    """The constant that a name without a value stands for."""
    name, origin = item.children[0].value, context.source.origin
    if origin is Origin.MAPLE and name == "gamma":
        context.note(
            item, item, "Euler's constant, as in Maple; give a parameter gamma a value or another name"
        )
        return sp.EulerGamma
    if name == "Π" or (name != "pi" and name in context.source.declared):
        return None
    value = CONSTANTS.get(spelled(name))
    if origin and name in _MERE_NAMES[origin]:
        context.findings.notes.append(
            f"'{name}' was read as {_MEANINGS[value]}, although it is a mere name in {origin.value}."
        )
    return value


def is_product(context: Context, queue: Queue) -> bool:
    """Whether the bracket that stands next is surely a factor, as a round one is in Mathematica."""
    return context.source.origin is Origin.MATHEMATICA and bool(queue) and opener(queue[0]) == "LP"


def check_parameter(context: Context, name: str, item: Any, queue: Queue) -> None:
    """A square bracket at a name is no factor in these systems."""
    origin = context.source.origin
    if not queue or opener(queue[0]) != "LB" or not is_glued(item, queue[0]):
        return
    if origin is Origin.MATHEMATICA and len(item.children) == 1:
        raise InvalidInput(
            f"In Mathematica this is a call of {name}, which has no formula here; "
            f"define it, as {name}[x_] := x^2, or put a factor in round brackets"
        )
    if origin is Origin.MAPLE:
        raise InvalidInput(f"In Maple this is an index; write {name}_1, or put a factor in round brackets")


def check_operator(context: Context, item: Any) -> None:
    """Mathematica has products without a sign, and no fractional integral by the name I."""
    is_plain = (
        item.children[0] == "I" and len(item.children) == 2 and "FractionalD" not in context.source.code
    )
    if context.source.origin is Origin.MATHEMATICA and is_plain:
        raise InvalidInput(
            "In Mathematica this is a power of the imaginary unit; put * after it, or write an integral out"
        )


def check_function(context: Context, name: str, item: Any, queue: Queue) -> None:
    """Maple has other functions by the names gamma and sign."""
    arguments = next_arguments(queue)
    if context.source.origin is not Origin.MAPLE or len(arguments) != 1:
        return
    if name == "sign":
        raise InvalidInput("In Maple, sign is that of a leading coefficient; write signum for a value's sign")
    if name == "gamma":
        atom: Any = lone_atom(arguments[0])
        if kind_of(atom) == "NUMBER" and atom.isdigit():
            raise InvalidInput(
                "In Maple, gamma(n) is a Stieltjes constant; write GAMMA for the Gamma function"
            )
        context.note(item, item, "the Gamma function, which Maple calls GAMMA")
