"""Makes sympy expressions of parse trees: sums, products and atoms here, all else by the rule for its kind."""

from __future__ import annotations

from collections import deque
from typing import Any

import sympy as sp
from lark import Tree

from fctau_sym.errors import InvalidInput
from fctau_sym.reading import arithmetic, derivatives, functions, integrals, names, piecewise, scripts, words
from fctau_sym.reading.context import Context, Queue, next_kind
from fctau_sym.reading.grammar import is_glued, kind_of, names_in, subtrees
from fctau_sym.reading.juxtaposition import Factor, check_denominator, check_neighbours, is_imaginary
from fctau_sym.reading.roles import split_product
from fctau_sym.symbols import variable_symbol

__all__ = ["Builder", "variable_symbol"]

_ADDING = ("PLUS", "MINUS")
# By the kind of an item's atom, the rule that reads it and takes its arguments from the queue.
_RULES = {
    "NAME": names.named,
    "INT": integrals.integral_sign,
    "LEIBNIZ": derivatives.leibniz,
    "ROOT": functions.root,
}


class Builder(Context):
    def read(self, node: Any) -> sp.Expr:
        """The value of a whole formula, in which every token has been given a meaning."""
        value = self.expression(node)
        self.check_used(node)
        if value.atoms(integrals.OpenDifferential):
            raise self.error("A differential stands outside its integral", node)
        return value

    def expression(self, node: Any) -> sp.Expr:
        if kind_of(node) == "relation":
            if len(node.children) > 1:
                raise self.error(f"'{node.children[1].value}' was not expected here", node.children[1])
            node = node.children[0]
        queue: Queue = deque()
        for child in node.children:
            for item in child.children if isinstance(child, Tree) else [child]:
                if queue and kind_of(queue[-1]) == "SLASH":
                    check_denominator(self, item)
                queue.extend(self._unglued(item))
        summands = []
        with self.at(node):
            while queue:
                summands.append(self.summand(queue))
            return arithmetic.checked(sp.Add(*summands))

    def _unglued(self, item: Any) -> list[Any]:
        if kind_of(item) != "item" or kind_of(token := item.children[0]) != "NAME":
            return [item]
        parts = split_product(token.value, self.roles)
        if len(parts) == 1 or self.value_of(token.value) is not None or words.is_one_word(self, token):
            return [item]
        if parts in (["D", x] for x in self.roles.unknowns) and self.value_of("D") is None:
            raise self.error(
                f"This may be a derivative or a product; write {parts[1]}' or D*{parts[1]}", token
            )
        self.use(token)
        self.findings.notes.append(f"'{token.value}' was read as {' '.join(parts)}.")
        *heads, last = (token.update(value=name) for name in parts)
        return [*(Tree("item", [head]) for head in heads), Tree("item", [last, *item.children[1:]])]

    def _sign(self, queue: Queue) -> int:
        sign = 1
        while queue and kind_of(queue[0]) in _ADDING:
            sign *= -1 if queue.popleft().type == "MINUS" else 1
        return sign

    def summand(self, queue: Queue, differential: Any = None) -> sp.Expr:
        sign = self._sign(queue)
        factors: list[Factor] = []
        while queue and kind_of(queue[0]) not in _ADDING:
            factors.append(self._operand(queue))
            if len(factors) > 1:
                self._check_remark(factors, queue)
                check_neighbours(self, factors, queue)
            if differential is not None and self._closes(factors, differential, queue):
                break
        return sign * arithmetic.checked(sp.Mul(*(factor.contribution for factor in factors)))

    def _check_remark(self, factors: list[Factor], queue: Queue) -> None:
        before, last = factors[-2:]
        is_apart = last.operator is None and not is_glued(before.last, last.first)
        if is_apart and not queue and piecewise.is_condition(last.first):
            raise self.error("This may be a factor or a remark; put * or a comma before it", last.first)

    def _operand(self, queue: Queue) -> Factor:
        operator = queue.popleft().type if kind_of(queue[0]) in ("TIMES", "SLASH") else None
        sign = self._sign(queue)
        items = list(queue)
        value = sign * self.factor(queue)
        factor = Factor(operator, items[0], items[len(items) - len(queue) - 1], value)
        arithmetic.checked(factor.contribution)
        return factor

    def _closes(self, factors: list[Factor], differential: Any, queue: Queue) -> bool:
        """An integrand ends at its differential, unless that comes first, as in ∫ ds f."""
        if factors[-1].first.children[0] is differential:
            return len(factors) > 1
        is_leading = factors[0].first.children[0] is differential
        if is_leading or not self.is_used(differential) or next_kind(queue) != "INT":
            return False
        # In ∫ ds/s ∫_0^s ..., the second integral is inside the first.
        return not any(token == differential.value for token in queue[0].scan_values(lambda _: True))

    def factor(self, queue: Queue) -> sp.Expr:
        if next_kind(queue) is None:
            raise InvalidInput("An argument is missing")
        derivatives.open_operator_at_point(queue)
        kind, item = next_kind(queue), queue.popleft()
        with self.at(item):
            if kind in _RULES:
                return _RULES[kind](self, item, queue)
            value = self.atom(item.children[0])
            if is_imaginary(self, item, queue):
                self.use(queue.popleft())
                return value * sp.I
            return value if kind == "DIFFERENTIAL" else scripts.scripted(self, value, item)

    def atom(self, atom: Any) -> sp.Expr:
        kind = kind_of(atom)
        if kind == "NAME":
            return self.summand(deque(self._unglued(Tree("item", [atom]))))
        if kind == "modulus":
            return sp.Abs(self.expression(atom.children[1]))
        if kind == "fraction":
            if names_in(atom.children[1])[:1] == ["d"]:
                check_denominator(self, atom.children[2])
            top, bottom = map(self.atom, atom.children[1:])
            return arithmetic.checked(top / bottom)
        if kind == "group":
            if len(subtrees(atom)) != 1 or kind_of(atom.children[-2]) == "COMMA":
                raise self.error("A list stands where a value is expected", atom)
            if piecewise.is_condition(subtrees(atom)[0]):
                return piecewise.indicator(self, subtrees(atom)[0])
            return self.expression(subtrees(atom)[0])
        if kind not in ("NUMBER", "SYMBOL", "DIFFERENTIAL"):
            raise self.error("A value is missing", atom)
        self.use(atom)
        if kind == "NUMBER":
            return arithmetic.number(atom.value)
        return self._symbol(atom.value) if kind == "SYMBOL" else integrals.OpenDifferential(atom.value)

    def _symbol(self, name: str) -> sp.Expr:
        """Symbol('E') is never a built-in."""
        if variable_symbol(name) in self.variables:
            return variable_symbol(name)
        value = self.value_of(name)
        if isinstance(value, sp.Lambda):
            raise InvalidInput(f"'{name}' was defined as a function; write {name}(t)")
        return sp.Symbol(name) if value is None else value
