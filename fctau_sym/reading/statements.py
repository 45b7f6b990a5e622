"""Reads a whole problem: the equations, and the conditions, definitions and interval written beside them."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import NamedTuple

import sympy as sp
from lark import Tree
from sympy.core.alphabets import greeks
from sympy.core.function import AppliedUndef

from fctau_sym.equations.building import build_equation, unknowns_of
from fctau_sym.equations.chains import with_operators_at_points
from fctau_sym.equations.model import Equation
from fctau_sym.equations.numbers import exact, real_number, sign
from fctau_sym.equations.posing import typed_problem
from fctau_sym.equations.witness.typed import Typed
from fctau_sym.errors import FctauError, InvalidInput, Unsupported
from fctau_sym.functions.fractional import FRACTIONAL
from fctau_sym.letters import refuse_two_shapes, spelled
from fctau_sym.reading.builder import Builder
from fctau_sym.reading.calls import CalledProblem, problem_of
from fctau_sym.reading.context import Findings
from fctau_sym.reading.coupling import DATA_LETTERS, UNKNOWN_LETTERS, coupling_of, doubled_unknowns
from fctau_sym.reading.definitions import (
    Definition,
    EarlyValues,
    absent_parameters,
    define,
    definition_of,
    given_names,
    given_values,
)
from fctau_sym.reading.grammar import kind_of, names_in, sides_of, tokens_in
from fctau_sym.reading.histories import (
    History,
    histories_of,
    history_relations,
    likely_unknowns,
    seems_delayed,
    without,
)
from fctau_sym.reading.integrals import LEFT_END
from fctau_sym.reading.intervals import stated_interval
from fctau_sym.reading.lexer import place_of
from fctau_sym.reading.mentions import mentions_in
from fctau_sym.reading.roles import Roles, find_roles
from fctau_sym.reading.shorthands import written_out
from fctau_sym.reading.signs import without_plain_moduli
from fctau_sym.reading.source import SourceText
from fctau_sym.reading.spellings import ENDS_A_VALUE
from fctau_sym.reading.sums import without_sympy_sums
from fctau_sym.reading.values import read_formula, read_number
from fctau_sym.symbols import variable_symbol


@dataclass
class Setting:
    """What goes with an equation. `points` widen its default interval, and `notes` are about its file."""

    conditions: list[object] = field(default_factory=list)
    interval: Sequence[object] | None = None
    parameters: dict[object, object] = field(default_factory=dict)
    points: Sequence[object] = ()
    notes: Sequence[str] = ()
    unknown: str | None = None


@dataclass
class _Reading:
    """The equations in the reader's symbols, with what their source says besides."""

    relations: list[sp.Eq]
    roles: Roles
    answer_variable: sp.Symbol
    values: dict[str, sp.Basic]
    conditions: list[sp.Eq] = field(default_factory=list)
    interval: list[sp.Expr] | None = None
    source: SourceText | None = None


class Posed(NamedTuple):
    """`equation` is None if the solver does not take the problem. `values` are those of its parameters."""

    typed: Typed
    equation: Equation | None
    notes: Sequence[str]
    values: Mapping[str, sp.Basic]
    source: SourceText | None = None


def _read(source: object, setting: Setting) -> tuple[_Reading, list[sp.Expr], Findings]:
    findings = Findings(list(setting.notes))
    texts = " ".join(map(str, (source, *setting.conditions, *setting.parameters.values(), setting.interval)))
    if isinstance(source, str) or setting.parameters:
        refuse_two_shapes(texts)
    if isinstance(source, str):
        reading = _from_text(SourceText(source), setting, findings)
    else:
        reading = _from_sympy(source, setting, findings)
    for condition in setting.conditions:
        reading.conditions += _conditions(condition, reading.roles, reading.values, findings)
    if setting.interval is not None:
        reading.interval = _given_interval(setting.interval, reading.values)
    points = [real_number(read_number(point, "A point"), "A point") for point in setting.points]
    findings.notes += absent_parameters(reading.values.keys() - findings.used_values, texts)
    return reading, points, findings


def read_posed(source: object, setting: Setting) -> Posed:
    """A problem of any class."""
    reading, points, findings = _read(_joined(source), setting)
    relations, variable, terminal = _stated(reading, findings)
    unknowns = unknowns_of(relations, reading.roles.functions, reading.roles.unknowns)
    equation = None
    with suppress(FctauError):
        equation = _built(reading, points, findings)
    interval = equation.interval if equation else reading.interval
    typed = typed_problem(relations, unknowns, variable, reading.conditions, interval, terminal)
    return Posed(typed, equation, list(dict.fromkeys(findings.notes)), reading.values, reading.source)


def read_equation(source: object, setting: Setting) -> Equation:
    source = _joined(source)
    reading, points, findings = _read(source, setting)
    numbers = tuple((name, x) for name, x in reading.values.items() if not isinstance(x, sp.Lambda))
    equation = replace(_built(reading, points, findings), values=numbers)
    if not isinstance(source, str) and equation.variable != reading.answer_variable:
        note = (
            f"The symbol {equation.variable} was declared with a sign that it does not have on the interval, and "
            "sympy may have simplified the equation by that. The answer is in a real symbol of the same name."
        )
        equation = replace(equation, notes=(*equation.notes, note))
    return equation


def _joined(source: object) -> object:
    """A list of texts as one text, and any other collection as a list."""
    if isinstance(source, (str, bytes, Mapping)) or not isinstance(source, Iterable):
        return source
    entries = sorted(source, key=str) if isinstance(source, (set, frozenset)) else list(source)
    if not entries:
        raise InvalidInput("The list of equations is empty.")
    if not any(isinstance(entry, str) for entry in entries):
        return entries
    if not all(isinstance(entry, str) for entry in entries):
        raise InvalidInput("A list of equations must hold only texts, or only sympy Eqs.")
    # A comment would swallow a comma on its line.
    return ("\n, " if re.search("[#%]", "".join(entries)) else ",\n").join(entries)


def _stated(reading: _Reading, findings: Findings) -> tuple[list[sp.Eq], sp.Symbol, sp.Expr | None]:
    """The equations, their variable, and where the fractional operators say that they start."""
    variable = variable_symbol(reading.roles.variable)
    if len(findings.terminals) > 1:
        terminals = ", ".join(sorted(map(str, findings.terminals)))
        raise Unsupported(f"The fractional operators start at different points: {terminals}.")
    terminal = next(
        (x if x.is_Symbol else real_number(x, "A lower terminal") for x in findings.terminals), None
    )
    for end in reading.interval or ():
        exact(end, "An end of the interval")
    left = reading.interval[0] if reading.interval else terminal or sp.S.Zero
    relations = [_equality(*(x.xreplace({LEFT_END: left}) for x in each.args)) for each in reading.relations]
    for relation in relations:
        _refuse_loose_variables(relation, variable)
    return relations, variable, terminal


def _built(reading: _Reading, points: Sequence[sp.Expr], findings: Findings) -> Equation:
    relations, variable, terminal = _stated(reading, findings)
    notes = list(dict.fromkeys(findings.notes))
    rest = (variable, reading.conditions, reading.interval, points, notes, reading.answer_variable, terminal)
    names = (reading.roles.functions, reading.roles.unknowns)
    equation = build_equation(relations, *rest, *names)
    if findings.has_moduli and equation.interval[0].is_number and sign(equation.interval[0]) >= 0:
        plain = [_equality(*(without_plain_moduli(x, variable) for x in each.args)) for each in relations]
        return build_equation(plain, *rest, *names)
    return equation


def _given_interval(interval: object, values: Mapping[str, sp.Basic]) -> list[sp.Expr]:
    if isinstance(interval, str) or not isinstance(interval, Sequence) or len(interval) != 2:
        raise InvalidInput("The interval must be a pair of numbers, as (0, 1).")
    return [read_formula(end, "An end of the interval", (), values) for end in interval]


def _refuse_loose_variables(relation: sp.Eq, variable: sp.Symbol) -> None:
    bound = {x for integral in relation.atoms(sp.Integral) for x in integral.variables} - {variable}
    if loose := sorted(map(str, bound & relation.free_symbols)):
        raise InvalidInput(
            f"{loose[0]} is a variable of integration, but it also stands outside its integral."
        )


def _equality(left: sp.Expr, right: sp.Expr) -> sp.Eq:
    return sp.Eq(left, right, evaluate=False)


def _from_text(source: SourceText, setting: Setting, findings: Findings) -> _Reading:
    """y(t) = 1 for t in [-1, 0] is a history only if it cannot be a definition beside the interval."""
    problem = problem_of(source)
    early = EarlyValues(problem.statements, source, setting.parameters, findings)
    problem.statements = written_out(problem.statements, source, early.names, early.read)
    findings.notes += source.notes
    has_range = any(x.type in ("COMPARE", "IN") for tree in problem.statements for x in tokens_in(tree))
    possible = histories_of(problem.statements, likely_unknowns(problem.statements)) if has_range else []
    if possible and not seems_delayed(problem.statements):
        # An integral may still start in the history, but any other reading comes first.
        try:
            _from_statements(problem, [], source, setting, Findings())
        except InvalidInput as refusal:
            with suppress(FctauError):
                return _from_statements(problem, possible, source, setting, findings)
            raise refusal from None
        possible = []
    sure = [x for x in possible if not x.has_start]
    if len(sure) < len(possible):
        with suppress(FctauError):
            trial = _from_statements(problem, sure, source, setting, Findings())
            if len(trial.relations) <= len(trial.roles.unknowns):
                return _from_statements(problem, sure, source, setting, findings)
    return _from_statements(problem, possible, source, setting, findings)


def _from_statements(
    problem: CalledProblem,
    histories: Sequence[History],
    source: SourceText,
    setting: Setting,
    findings: Findings,
) -> _Reading:
    problem = replace(problem, statements=without(problem.statements, histories))
    main = _main_equation(problem.statements, source)
    problem.unknowns = problem.unknowns or doubled_unknowns(problem.statements, main)
    given = set(given_names(setting.parameters))
    given |= {name for tree in problem.statements for name in names_in(tree) if spelled(name) in given}
    ends = (
        {str(end).strip() for end in setting.interval or ()}
        if isinstance(setting.interval, Sequence)
        else set()
    )
    others = [tree for tree in problem.statements if tree is not main]
    definitions = _definitions(others, given, ends | _named_points(others, main, given))
    named = setting.unknown or next(iter(problem.unknowns), None)
    coupling = coupling_of(problem, main, definitions, given)
    if coupling:
        roles, definitions = coupling.roles, coupling.definitions
    else:
        roles = _single_roles(problem, main, definitions, given, named)
    _check_point_variables(source, roles)
    values = given_values(setting.parameters, roles, findings)
    define(definitions, source, roles, values, findings)
    builder = Builder(source, roles, values, findings)
    reading = _Reading([], roles, sp.Symbol(roles.variable, positive=True), values, source=source)
    for tree in problem.statements:
        if sides_of(tree) and not any(tree is definition.tree for definition in definitions):
            _add_statement(reading, tree, builder, tree is main)
    for history in histories:
        reading.conditions += history_relations(history, source, roles.variable, values, findings)
    reading.interval = stated_interval([tree for tree in problem.statements if not sides_of(tree)], builder)
    for name in [setting.unknown] if setting.unknown else problem.unknowns:
        _check_named(reading, name)
    if setting.unknown is None:
        # Such a letter is hardly a general function, so an equation for it is missing.
        roles.functions -= UNKNOWN_LETTERS
    _refuse_undefined_functions(roles, main, source)
    if not named:
        _note_general_functions(reading, findings)
    if not setting.conditions and not setting.parameters and setting.interval is None:
        unused = [x.name for x in definitions if spelled(x.name) not in findings.used_values]
        findings.notes += [f"The parameter {name} does not occur." for name in unused]
    return reading


def _single_roles(
    problem: CalledProblem, main: Tree, definitions: Sequence[Definition], given: set[str], named: str | None
) -> Roles:
    defined = given | {definition.name for definition in definitions}
    roles = find_roles(main, defined, named or _unknown_beside_data(main, defined), problem.variable)
    if roles.unknown is not None and roles.unknown not in defined - given:
        return roles
    likely = roles.unknown or find_roles(main, given).unknown
    if likely is not None:
        raise InvalidInput(
            f"{likely} is given a formula beside the equation, so no unknown is left. A condition reads "
            f"{likely}(0) = 1, and a history for a delay {likely}(t) = 1 for t <= 0. "
            "A history with an integral or a derivative in it is not read as one; put its value in."
        )
    raise InvalidInput("The equation has no unknown function; write one as y(t).")


def _add_statement(reading: _Reading, tree: Tree, builder: Builder, is_main: bool) -> None:
    """An equality is an equation if it depends on the variable, and else a condition."""
    builder.relation = tree
    relations = _chain(tree, builder)
    if not is_main and not any(builder.here in relation.free_symbols for relation in relations):
        reading.conditions += relations
        return
    _refuse_second_sign(tree, builder.source)
    if not builder.roles.coupled:
        _refuse_operator_as_constant(relations[0], tree, builder)
    reading.relations += relations


def _check_point_variables(source: SourceText, roles: Roles) -> None:
    for name, place in source.point_variables:
        if name != roles.variable:
            raise source.error(
                f"The variable is {roles.variable}, not {name}; write the unknown as {roles.unknown}({name}) "
                f"in the equation, or the condition as {roles.unknown}(0) = 1",
                place,
            )


def _refuse_operator_as_constant(relation: sp.Eq, main: Tree, builder: Builder) -> None:
    """Without any calculus, the D of (D + 1)y or the dx of dy = y dx was hardly meant as a constant."""
    if relation.has(sp.Derivative, sp.Integral, *FRACTIONAL):
        return
    terms = [term for side in relation.args for term in sp.Add.make_args(side) if term.has(AppliedUndef)]
    coefficients = {symbol.name for term in terms for symbol in term.free_symbols}
    for token in tokens_in(main):
        if token.value in coefficients and re.fullmatch(r"D[2-9]?|d[tx]", token.value):
            raise builder.error(
                f"'{token.value}' seems to stand for a derivative; write y', y'' or D^(1/2) y, or rename a constant",
                token,
            )


def _main_equation(statements: Sequence[Tree], source: SourceText) -> Tree:
    equalities = [tree for tree in statements if sides_of(tree)]
    if not equalities:
        raise source.error("The equation has no equals sign", len(source.code.rstrip()))
    # What is assigned with := is the equation only if nothing else is.
    stated = [tree for tree in equalities if ":=" not in tree.children] or equalities
    main = next(filter(_is_equation, stated), None) or next(filter(_holds_itself, stated), stated[0])
    _refuse_second_sign(main, source)
    return main


def _holds_itself(tree: Tree) -> bool:
    """As y(t) = 1 + y(t/2)/2 or y = 1 + y(t/2)/2, which define nothing."""
    definition = definition_of(tree)
    if definition is None or spelled(definition.name) not in definition.mentioned:
        return False
    return any(x.name == definition.name and x.arguments for x in mentions_in(tree))


def _refuse_second_sign(tree: Tree, source: SourceText) -> None:
    if len(sides_of(tree)) > 2:
        raise source.error("The equation has a second equals sign", place_of(tokens_in(tree.children[3])[0]))


def _definitions(statements: Sequence[Tree], given: Collection[str], ends: set[str]) -> list[Definition]:
    """Where a has a value or is an end of the interval, y(a) = 1 is a condition."""
    found = [definition for tree in statements if (definition := definition_of(tree))]
    constants = {*given, *(definition.name for definition in found if not definition.arguments)}
    at_no_open_end = (x for x in found if (ends - constants).isdisjoint(x.arguments))
    return [x for x in at_no_open_end if not _is_at_constant(x, constants)]


def _named_points(statements: Sequence[Tree], main: Tree, given: Collection[str]) -> set[str]:
    """The a of y(a) = 1, where y is the unknown and a is a constant of the equation."""
    found = [x for tree in statements if (x := definition_of(tree)) and x.arguments]
    if not any(set(x.arguments) & set(names_in(main)) for x in found):
        return set()
    roles = find_roles(main, given)
    constants = set(names_in(main)) - {roles.variable, *roles.bound}
    return {name for x in found if x.name == roles.unknown for name in x.arguments if name in constants}


def _is_at_constant(definition: Definition, constants: Collection[str]) -> bool:
    if definition.is_of_difference:
        return any(name in constants for name in definition.arguments)
    formula_names = names_in(sides_of(definition.tree)[1])
    return any(name in constants and name not in formula_names for name in definition.arguments)


def _refuse_undefined_functions(roles: Roles, main: Tree, source: SourceText) -> None:
    """A letter may be a general function. A word is more likely a function that the reader does not know."""
    name = min((name for name in roles.functions if not _is_letter(name)), default=None)
    if name is None:
        return
    tokens = tokens_in(main)
    first = next((x for x in tokens if name.startswith(x.value) or x.value.endswith(name)), tokens[0])
    raise source.error(
        f"The function name '{name}' is not known; give its formula as a parameter", place_of(first)
    )


def _is_letter(name: str) -> bool:
    """As f, g_1 or phi."""
    letters = name.partition("_")[0]
    return len(letters) == 1 or letters.lower() in greeks


def _unknown_beside_data(main: Tree, defined: Collection[str]) -> str | None:
    """In ∫y(s) ds = f'(t) the unknown is y, although f is differentiated."""
    roles = find_roles(main, defined)
    usual = roles.functions & UNKNOWN_LETTERS
    return min(usual) if roles.unknown in DATA_LETTERS and len(usual) == 1 else None


def _check_named(reading: _Reading, name: str) -> None:
    if name not in {str(call.func) for call in sp.Tuple(*reading.relations).atoms(AppliedUndef)}:
        raise InvalidInput(f"The unknown {name} does not occur in the equation.")


def _note_general_functions(reading: _Reading, findings: Findings) -> None:
    roles = reading.roles
    if roles.functions and roles.unknown not in UNKNOWN_LETTERS:
        given = ", ".join(sorted(roles.functions))
        findings.notes.append(f"{roles.unknown} was read as the unknown, and {given} as given.")


def _is_equation(tree: Tree) -> bool:
    """Whether a statement has an integral or a derivative at a variable, as no condition or definition does."""
    roles, names = find_roles(tree, ()), names_in(tree)
    kinds = {kind_of(token) for token in tokens_in(tree)}
    operators = {"Derivative", "diff", "caputo", "CaputoD", "RiemannLiouville", "FractionalD", "D"}
    has_calculus = roles.bound or kinds & {"PRIME", "LEIBNIZ"} or operators & set(names)
    is_at_variable = roles.variable in names or not kinds & {"LP", "LB"}
    return bool(has_calculus) and roles.unknown is not None and is_at_variable


def _refuse_run_on(middle: Tree, builder: Builder) -> None:
    """In y(0) = 1 y'(0) = 2, the middle is the end of one condition and the start of the next."""
    tokens = tokens_in(middle)
    for before, token in pairwise(tokens):
        gap = builder.source.code[before.end_pos : place_of(token)]
        is_next = gap and token.value in builder.roles.unknowns and "D" not in names_in(middle)
        if before.type in ENDS_A_VALUE and (is_next or "\n" in gap):
            raise builder.error(
                "A new condition may begin here; put a comma before it, or * for a product", token
            )


def _chain(tree: Tree, builder: Builder) -> list[sp.Eq]:
    for middle in sides_of(tree)[1:-1]:
        _refuse_run_on(middle, builder)
    *sides, last = map(builder.read, sides_of(tree))
    return [_equality(side, last) for side in sides]


def _conditions(
    condition: object, roles: Roles, values: Mapping[str, sp.Basic], findings: Findings
) -> list[sp.Eq]:
    if isinstance(condition, sp.Eq):
        return [_equality(*(_with_values(exact(side, "A condition"), values) for side in condition.args))]
    if not isinstance(condition, str):
        raise InvalidInput(f"A condition must be text or a sympy Eq, as 'y(0) = 1', not {condition!r}.")
    source = SourceText(condition, is_value=True)
    limit = Builder(source, Roles(), values, findings).read
    trees = written_out(problem_of(source).statements, source, values, limit)
    findings.notes += source.notes
    _check_point_variables(source, roles)
    histories = histories_of(trees, roles.unknowns)
    found = [
        x for each in histories for x in history_relations(each, source, roles.variable, values, findings)
    ]
    trees = without(trees, histories)
    if not all(map(sides_of, trees)):
        raise source.error("The condition has no equals sign", len(condition.rstrip()))
    return [*(x for tree in trees for x in _chain(tree, Builder(source, roles, values, findings))), *found]


def _with_values(expression: sp.Expr, values: Mapping[str, sp.Basic]) -> sp.Expr:
    for call in expression.atoms(AppliedUndef):
        if (value := values.get(spelled(str(call.func)))) is not None:
            expression = expression.subs(call, value(*call.args) if isinstance(value, sp.Lambda) else value)
    given = {x: values[spelled(x.name)] for x in expression.free_symbols if spelled(x.name) in values}
    return with_operators_at_points(without_sympy_sums(expression.subs(given)))


def _sympy_sides(source: object) -> list[sp.Expr]:
    if not isinstance(source, (sp.Eq, sp.Expr)):
        is_evaluated = source is sp.true or source is sp.false or isinstance(source, bool)
        hint = " Sympy has evaluated this Eq; make it with evaluate=False." if is_evaluated else ""
        raise InvalidInput(f"An equation must be text or a sympy Eq, not {type(source).__name__}.{hint}")
    sides = source.args if isinstance(source, sp.Eq) else (source, sp.S.Zero)
    if any(side.is_Matrix for side in sides):
        raise InvalidInput("Give a system as a list of Eqs, one for each row, and not as a matrix.")
    return [exact(side, "The equation") for side in sides]


def _from_sympy(source: object, setting: Setting, findings: Findings) -> _Reading:
    pairs = [_sympy_sides(entry) for entry in (source if isinstance(source, list) else [source])]
    whole = sp.Tuple(*(side for sides in pairs for side in sides))
    calls = sorted(whole.atoms(AppliedUndef), key=sp.default_sort_key)
    ends = [limit for integral in whole.atoms(sp.Integral) for limit in integral.limits]
    candidates = [
        x
        for part in (*(c.args[0] for c in calls if c.args[0].is_Symbol), *calls, *ends)
        for x in sorted(part.free_symbols, key=str)
    ]
    variable = next((x for x in candidates if x in whole.free_symbols), sp.Symbol("t", positive=True))
    names = {variable.name, *(str(limit[0]) for limit in ends)}
    values = given_values(
        setting.parameters, Roles(None, variable.name, sorted(names - {variable.name})), findings
    )
    renamed = {
        x: variable_symbol(x.name) for x in whole.atoms(sp.Symbol) if x.name in names and not x.is_Dummy
    }
    renamed |= {
        x: sp.Symbol(x.name) for x in whole.free_symbols if x.name in ("t", "s") and x.name not in names
    }
    stated = [_equality(*(_with_values(side.xreplace(renamed), values) for side in sides)) for sides in pairs]
    relations = [x for x in stated if variable_symbol(variable.name) in x.free_symbols] or stated[:1]
    roles = _sympy_roles(relations, variable.name, setting.unknown)
    reading = _Reading(relations, roles, variable, values, [x for x in stated if x not in relations])
    if setting.unknown is None:
        _note_general_functions(reading, findings)
    else:
        _check_named(reading, setting.unknown)
    return reading


def _sympy_roles(relations: Sequence[sp.Eq], variable: str, named: str | None) -> Roles:
    parts = sp.preorder_traversal(sp.Tuple(*relations))
    functions = list(dict.fromkeys(str(part.func) for part in parts if isinstance(part, AppliedUndef)))
    unknowns = [name for name in functions if name not in DATA_LETTERS]
    if named and len(relations) == 1:
        unknowns = [named]
    elif len(unknowns) != len(relations):
        unknowns = functions
    general = set(functions) - set(unknowns)
    return Roles(next(iter(unknowns), None), variable, [], general, tuple(unknowns[1:]))
