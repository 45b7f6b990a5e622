"""What the rules of the reader share: the roles of the names, the findings, and a ledger of tokens.

A rule that gives a token a meaning enters it with `use`. `check_used` refuses a formula that has a token
which no rule entered, so a rule that overlooks a script or an argument causes an error, never another reading.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import sympy as sp

from fctau_sym import limits
from fctau_sym.errors import InvalidInput
from fctau_sym.letters import spelled
from fctau_sym.reading.grammar import is_argument_list, kind_of, lone_atom, subtrees, tokens_in
from fctau_sym.reading.lexer import place_of
from fctau_sym.reading.roles import Roles
from fctau_sym.reading.source import SourceText
from fctau_sym.symbols import variable_symbol

Queue = deque[Any]
"""What is left of a sum: its items, and the signs between them."""

# Each kind of token that must be entered in the ledger, with the advice for one that is left over.
_ADVICE = {
    "PRIME": "put a prime on a function or a bracket, as in y'(t) or (t y)'",
    "BANG": "put what it applies to in brackets, as in (n + 1)!",
    "CARET": "put the base in brackets, as in (f(t))^2",
    "SUB": "only a name can have a subscript, as in a_1",
    "ONESIDED": "it marks the lower terminal of a fractional operator, as in D_{0+}^{1/2}",
    "REPEAT": "it repeats a variable, as in diff(y(t), t$2)",
    **dict.fromkeys(
        ("NUMBER", "NAME", "SYMBOL", "DIFFERENTIAL", "LEIBNIZ", "INT", "ROOT"), "remove it, or add brackets"
    ),
}


@dataclass
class Findings:
    """What reading a problem finds besides its formulas."""

    notes: list[str] = field(default_factory=list)
    # The lower terminals that fractional operators name.
    terminals: set[sp.Expr] = field(default_factory=set)
    used_values: set[str] = field(default_factory=set)
    # Whether a real root or an inverse cotangent brought in a modulus, which the interval may resolve.
    has_moduli: bool = False


class Context(ABC):
    """`values` gives parameters their values, and functions their formulas as Lambdas, by spelled name."""

    def __init__(
        self, source: SourceText, roles: Roles, values: Mapping[str, sp.Basic], findings: Findings
    ) -> None:
        self.source, self.roles, self.findings = source, roles, findings
        # The variable, then those of the integrals that are open.
        self.scope = [roles.variable]
        # The equation that is being read, if it is one.
        self.relation: Any = None
        self._values, self._used, self._depth = values, set[int](), 0
        self._noted: dict[object, Any] = {}

    @abstractmethod
    def expression(self, node: Any) -> sp.Expr:
        """The value of a sum, or of a relation that is only a sum."""

    @abstractmethod
    def atom(self, atom: Any) -> sp.Expr:
        """The value of a number, a name, a fraction or a bracket."""

    @abstractmethod
    def factor(self, queue: Queue) -> sp.Expr:
        """Takes one factor from the queue, with its scripts and arguments."""

    @abstractmethod
    def summand(self, queue: Queue, differential: Any = None) -> sp.Expr:
        """Takes one signed product from the queue; it ends early at the token `differential`."""

    @property
    def here(self) -> sp.Symbol:
        """The variable that a bare y or a prime refers to."""
        return variable_symbol(self.scope[-1])

    @property
    def variables(self) -> set[sp.Symbol]:
        return set(map(variable_symbol, (*self.scope, *self.roles.bound)))

    def value_of(self, name: str) -> sp.Basic | None:
        self.findings.used_values.add(spelled(name))
        return self._values.get(spelled(name))

    def is_users_function(self, name: str) -> bool:
        value = self._values.get(spelled(name))
        has_formula = isinstance(value, sp.Lambda) or (value is not None and value.has(*self.variables))
        return has_formula or self.roles.is_undefined_function(name)

    def arguments(self, group: Any) -> list[sp.Basic]:
        """The entries of a bracket; an entry that is a list gives a Tuple."""
        return [self.argument(node) for node in subtrees(group)]

    def argument(self, node: Any) -> sp.Basic:
        atom: Any = lone_atom(node)
        if kind_of(atom) == "group" and (len(subtrees(atom)) != 1 or kind_of(atom.children[-2]) == "COMMA"):
            return sp.Tuple(*map(self.expression, subtrees(atom)))
        return self.expression(node)

    def use(self, *nodes: Any) -> None:
        self._used.update(id(token) for node in nodes for token in tokens_in(node))

    def is_used(self, token: Any) -> bool:
        return id(token) in self._used

    def check_used(self, node: Any) -> None:
        for token in tokens_in(node):
            if token.type in _ADVICE and not self.is_used(token):
                raise self.error(f"'{token.value}' has no meaning here; {_ADVICE[token.type]}", token)

    def error(self, message: str, node: Any) -> InvalidInput:
        return self.source.error(message, place_of(tokens_in(node)[0]))

    @contextmanager
    def at(self, node: Any) -> Iterator[None]:
        """Gives a place to errors that have none, and bounds the nesting that brackets do not show."""
        self._depth += 1
        try:
            if self._depth > 3 * limits.NESTING:
                raise InvalidInput(f"The formula nests deeper than the limit of {limits.NESTING}")
            yield
        except InvalidInput as failure:
            raise (failure if "\n" in str(failure) else self.error(str(failure).rstrip("."), node)) from None
        finally:
            self._depth -= 1

    def note(self, first: Any, last: Any, reading: object) -> None:
        start, end = tokens_in(first)[0], tokens_in(last)[-1]
        if any(place_of(start) in span for span in self.source.sum_terms):
            # The terms of a sum are copies of one text, and the first speaks for all.
            if self._noted.setdefault((place_of(start), end.end_pos), start) is not start:
                return
            reading = f"{reading} in the first term of its sum"
        typed = self.source.code[place_of(start) : end.end_pos]
        self.findings.notes.append(f"'{' '.join(typed.split())}' was read as {reading}.")


def next_kind(queue: Queue) -> str | None:
    """The kind of the atom that stands next, with no sign before it."""
    return kind_of(queue[0].children[0]) if queue and kind_of(queue[0]) == "item" else None


def next_arguments(queue: Queue) -> list[Any]:
    """The entries of the round or square bracket that stands next."""
    return subtrees(queue[0].children[0]) if queue and is_argument_list(queue[0]) else []
