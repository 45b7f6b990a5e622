"""Unwraps lists of statements, and whole calls of a solver: DSolve[{...}, y[x], x], dsolve({...}), intsolve(...)."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

from lark import Tree

from fctau_sym.reading.grammar import (
    call_parts,
    entries_of,
    kind_of,
    lone_name,
    sides_of,
    statements_of,
    subtrees,
    tokens_in,
)
from fctau_sym.reading.lexer import place_of
from fctau_sym.reading.parts import Part, Parts, continues, listed, part_of
from fctau_sym.reading.source import SourceText
from fctau_sym.reading.spellings import SOLVERS

# These say how the other system should solve, not what.
_OPTIONS = ("method", "type", "output", "abserr", "relerr")


@dataclass
class CalledProblem:
    """The statements of a text, and what a solver's call says about them."""

    statements: list[Tree] = field(default_factory=list)
    unknowns: list[str] = field(default_factory=list)
    variable: str | None = None


def problem_of(source: SourceText) -> CalledProblem:
    statements = statements_of(source)
    problem, parts = CalledProblem(variable=source.declared_variable), Parts(source)
    found: list[Part | Tree] = []
    has_call = False
    for tree in statements:
        if call := _solver_call(tree):
            found += _take_call(problem, *call, parts)
            has_call = True
        elif part := part_of(tree):
            found.append(part)
            parts.by_name[part.name] = part
        elif found and isinstance(found[-1], Part) and continues(found[-1], tree, source):
            found[-1].values.append(tree)
        else:
            found += listed(tree)
    for entry in found:
        problem.statements += _left_over(entry, has_call, source) if isinstance(entry, Part) else [entry]
    return problem


def _solver_call(tree: Tree) -> tuple[str, list[Tree]] | None:
    """A call may be assigned, as in sol = DSolve[...] or ySol(t) = dsolve(...)."""
    is_assigned = tree.children[1:2] in (["="], [":="]) and len(tree.children) == 3
    call = call_parts(tree.children[2] if is_assigned else tree)
    return call if call and call[0] in SOLVERS and call[1] else None


def _left_over(part: Part, has_call: bool, source: SourceText) -> list[Tree]:
    """What a part adds on its own. A call solves only the equations that it is given."""
    if part.is_used:
        return []
    if not part.states_something:
        return [part.typed]
    if not has_call:
        return [statement for value in part.values for statement in listed(value)]
    source.notes.append(f"'{part.name}' is not in the call, and was not used.")
    return []


def _take_call(problem: CalledProblem, solver: str, arguments: list[Tree], parts: Parts) -> list[Tree]:
    """The call's statements. Its unknowns and its variable go into `problem`."""
    statements = [_as_equality(x, solver, parts.source) for x in parts.statements(arguments[0])]
    for argument in arguments[1:]:
        name = lone_name(argument.children[0])
        if name in _OPTIONS:
            parts.source.notes.append(f"The option '{name}' was not used.")
        elif name == "range" and [kind_of(sign) for sign in argument.children[1::2]] == ["EQUALS", "RANGE"]:
            statements.append(Tree("range", subtrees(argument)[1:]))
        elif parts.holds_statements(argument):
            statements += parts.statements(argument)
        else:
            statements += _take_names(problem, parts.list_named(argument), parts.source)
    return statements


def _as_equality(tree: Tree, solver: str, source: SourceText) -> Tree:
    """dsolve takes an expression f for the equation f = 0."""
    last = tokens_in(tree)[-1]
    if lone_name(tree):
        raise source.error(
            f"'{last.value}' is not defined before the call; put the equation in its place", place_of(last)
        )
    if sides_of(tree) or solver != "dsolve" or tree.children[1:]:
        return tree
    zero = Tree("sum", [Tree("product", [Tree("item", [last.update("NUMBER", "0")])])])
    return Tree("relation", [*tree.children, last.update("EQUALS", "="), zero])


def _take_names(problem: CalledProblem, argument: Any, source: SourceText) -> list[Tree]:
    """An argument that names the unknowns or the variable. Gives the variable's range, if it has one."""
    entries = entries_of(argument)
    if not problem.unknowns:
        for target in entries or [argument]:
            _take_unknown(problem, target, source)
    elif len(entries) == 3 and lone_name(entries[0]):
        _take_variable(problem, entries[0], source)
        return [Tree("range", list(entries[1:]))]
    elif lone_name(argument):
        _take_variable(problem, argument, source)
    else:
        raise source.error(
            "This argument is not understood; give the variable, as x or {x, 0, 1}",
            place_of(tokens_in(argument)[0]),
        )
    return []


def _take_unknown(problem: CalledProblem, target: Any, source: SourceText) -> None:
    name, arguments = call_parts(target) or (lone_name(target), [])
    if name is None or len(arguments) > 1 or not all(map(lone_name, arguments)):
        raise source.error("Name the unknown here, as y or y[x]", place_of(tokens_in(target)[0]))
    problem.unknowns.append(name)
    for argument in arguments:
        _take_variable(problem, argument, source)


def _take_variable(problem: CalledProblem, node: Any, source: SourceText) -> None:
    if problem.variable not in (None, lone_name(node)):
        raise source.error(f"The variable is already {problem.variable}", place_of(tokens_in(node)[0]))
    problem.variable = lone_name(node)
