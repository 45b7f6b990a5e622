"""The subscripts of a fractional operator: its variable, its terminal, its side and its kind."""

from __future__ import annotations

from typing import Any

import sympy as sp

from fctau_sym.errors import Unsupported
from fctau_sym.reading import scripts
from fctau_sym.reading.context import Context
from fctau_sym.reading.grammar import kind_of, names_in, subtrees, tokens_in
from fctau_sym.reading.lexer import place_of
from fctau_sym.reading.spellings import KIND_PRESCRIPT, PRESCRIPT
from fctau_sym.symbols import variable_symbol

CAPUTO_MARKS = ("C", "c", "*", "ast")
_RIGHT_SIDED = (
    "These scripts make a right-sided operator, which is not solved; "
    "a left-sided one has its lower terminal first, as in {}_0 D_t"
)


def has_operator_scripts(context: Context, item: Any) -> bool:
    """Whether the subscripts are such as no function's index is: {}_0 I, I_{0+} or I_t."""
    return any(
        index.children[0] in (PRESCRIPT, KIND_PRESCRIPT)
        or _side(index)
        or any(variable_symbol(name) in context.variables for name in names_in(index))
        for index in subtrees(item, "index")
    )


def subscripts(context: Context, item: Any) -> tuple[sp.Symbol, sp.Expr | None, set[str]]:
    """The variable, the lower terminal and the marks.

    The ends of an operator's range are written from left to right, so one that starts at the variable is right-sided.
    """
    variable, terminal, marks = None, None, set[str]()
    kinds = (*CAPUTO_MARKS, "RL") if item.children[0] == "D" else ("RL",)
    for index in subtrees(item, "index"):
        is_list = kind_of(index.children[1]) == "group"
        if _side(index) not in ("", "+"):
            raise _right_sided(context, item)
        for entry in subtrees(scripts.script_atom(index)) if is_list else [index]:
            word = "".join(token.value for token in tokens_in(entry) if token.type != "SUB")
            if variable_symbol(word) in context.variables and index.children[0] == PRESCRIPT:
                raise _right_sided(context, item)
            if variable_symbol(word) in context.variables and variable is None:
                variable = variable_symbol(word)
                marks.add(word)
            elif index.children[0] == KIND_PRESCRIPT or (word in kinds and context.value_of(word) is None):
                marks.add(word)
            elif terminal is not None:
                raise context.error(
                    "An operator has one lower terminal and one variable, as in {}_0 D_t", entry
                )
            elif variable is not None and not _side(index):
                raise _right_sided(context, item)
            else:
                terminal = context.expression(entry) if is_list else scripts.script_value(context, index)
        if _side(index) and terminal is None:
            raise context.error("The sign + marks a lower terminal, which must be a number", index)
        context.use(index)
    # D_x may be a derivative in a variable that the unknown does not have.
    is_marked = bool(marks) or any(
        _side(index) or index.children[0] == PRESCRIPT for index in subtrees(item, "index")
    )
    if terminal is not None and not (terminal.is_number or (terminal.is_Symbol and is_marked)):
        raise Unsupported(
            f"The subscript {terminal} of a fractional operator is neither the variable nor a number; give a "
            "lower terminal its value."
        )
    return context.here if variable is None else variable, terminal, marks


def _side(index: Any) -> str:
    """The + of D_{0+}, or the - of D_{1-}."""
    return index.children[-1].value if kind_of(index.children[-1]) == "ONESIDED" else ""


def _right_sided(context: Context, item: Any) -> Unsupported:
    return Unsupported(context.source.pointed(_RIGHT_SIDED, place_of(item.children[0])))
