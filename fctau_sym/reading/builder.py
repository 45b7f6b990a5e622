"""Makes sympy expressions of parse trees, once the roles of the names are known."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import sympy as sp
from lark import Token, Tree

from fctau_sym import limits
from fctau_sym.equations.numbers import differentiated
from fctau_sym.errors import InvalidInput, Unsupported
from fctau_sym.functions.special import MittagLeffler, caputo
from fctau_sym.reading import arithmetic
from fctau_sym.reading.grammar import is_argument_list, kind_of, lone_atom, lone_name, subtrees, tokens_in
from fctau_sym.reading.lexer import Source, place_of
from fctau_sym.reading.roles import Roles, indexed_name, integration_range, split_product
from fctau_sym.reading.vocabulary import (
    CAPUTO,
    CONSTANTS,
    DERIVATIVES,
    FUNCTIONS,
    INTEGRALS,
    LETTER_FUNCTIONS,
    function_key,
    is_function,
    is_word,
    spelled,
)

Queue = deque[Any]
"""What is left of a sum: its items, and the signs between them."""

_ADDING = ("PLUS", "MINUS")
_OPERATORS = (*_ADDING, "TIMES", "SLASH")


def variable_symbol(name: str) -> sp.Symbol:
    """Real, not positive: the interval is not known yet."""
    return sp.Symbol(name, real=True)


class Builder:
    """`values` gives parameters their values, and functions their formulas as Lambdas, by spelled name."""

    def __init__(self, source: Source, roles: Roles, values: Mapping[str, sp.Basic]) -> None:
        self._source, self._roles, self._values = source, roles, values
        self.variable, self._scope = roles.variable, [roles.variable]
        self._depth = 0
        self.notes: list[str] = []

    def _error(self, message: str, node: Any) -> InvalidInput:
        return self._source.error(message, place_of(tokens_in(node)[0]))

    @contextmanager
    def _at(self, node: Any) -> Iterator[None]:
        """Gives a place to errors that have none, and bounds the nesting that brackets do not show."""
        self._depth += 1
        try:
            if self._depth > 3 * limits.NESTING:
                raise InvalidInput(f"The formula nests deeper than the limit of {limits.NESTING}")
            yield
        except InvalidInput as failure:
            raise (failure if "\n" in str(failure) else self._error(str(failure), node)) from None
        finally:
            self._depth -= 1

    def _note(self, first: Any, last: Any, reading: sp.Expr) -> None:
        typed = self._source.text[place_of(tokens_in(first)[0]) : tokens_in(last)[-1].end_pos]
        self.notes.append(f"'{' '.join(typed.split())}' was read as {reading}.")

    def expression(self, node: Any) -> sp.Expr:
        if kind_of(node) == "relation":
            if len(node.children) > 1:
                raise self._error(f"'{node.children[1].value}' was not expected here", node.children[1])
            node = node.children[0]
        queue: Queue = deque()
        for child in node.children:
            for item in child.children if isinstance(child, Tree) else [child]:
                queue.extend(self._unglued(item))
        with self._at(node):
            return self._sum(queue)

    def _unglued(self, item: Any) -> list[Any]:
        if kind_of(item) != "item" or kind_of(token := item.children[0]) != "NAME":
            return [item]
        names = split_product(token, self._roles, self._values)
        if len(names) > 1:
            self.notes.append(f"'{token.value}' was read as {' '.join(names)}.")
        *heads, last = (token.update(value=name) for name in names)
        return [*(Tree("item", [head]) for head in heads), Tree("item", [last, *item.children[1:]])]

    def _sum(self, queue: Queue, closing: bool = False) -> sp.Expr:
        """With `closing`, it stops after the summand that holds a differential."""
        terms = []
        while queue:
            terms.append(self._sign(queue) * self._product(queue, closing))
            if closing and _differentials(terms[-1]):
                break
        return arithmetic.checked(sp.Add(*terms))

    def _sign(self, queue: Queue) -> int:
        sign = 1
        while queue and kind_of(queue[0]) in _ADDING:
            sign *= -1 if queue.popleft().type == "MINUS" else 1
        return sign

    def _product(self, queue: Queue, closing: bool = False) -> sp.Expr:
        factors: list[sp.Expr] = []
        first = divided = None
        while queue and kind_of(queue[0]) not in _ADDING:
            operator = queue.popleft().type if kind_of(queue[0]) in _OPERATORS else None
            sign = self._sign(queue)
            item = queue[0]
            remaining = list(queue)
            value = sign * self._factor(queue)
            last = remaining[len(remaining) - len(queue) - 1]
            is_differential = kind_of(item.children[0]) == "DIFFERENTIAL"
            factors.append(arithmetic.checked(1 / value) if operator == "SLASH" else value)
            if (
                divided is not None
                and operator is None
                and not is_differential
                and kind_of(item.children[0]) != "INT"
            ):
                self._note(divided, last, _plain(sp.Mul(*factors[-3:])))
            elif (
                operator == "SLASH"
                and _has_bare_power(first)
                and kind_of(item.children[0]) == "NUMBER"
                and _is_glued(first, item)
            ):
                self._note(first, last, f"({factors[-2]})/{value}")
            divided = first if operator == "SLASH" and kind_of(item.children[0]) != "group" else None
            first = item
            if closing and is_differential and len(factors) > 1:
                break
            if closing and _differentials(value) and queue and _is_integral(queue[0]):
                break
        return arithmetic.checked(sp.Mul(*factors))

    def _factor(self, queue: Queue) -> sp.Expr:
        if not queue or kind_of(queue[0]) != "item":
            raise InvalidInput("An argument is missing")
        item = queue.popleft()
        atom, kind = item.children[0], kind_of(item.children[0])
        with self._at(item):
            if kind == "NAME":
                return self._named(item, queue)
            if kind == "INT":
                return self._integral_sign(item, queue)
            if kind == "LEIBNIZ":
                order, name = atom.value.split()
                return self._leibniz(queue, variable_symbol(name), arithmetic.number(order))
            if kind == "ROOT":
                has_index = (
                    len(queue) > 1 and kind_of(queue[0]) == "item" and tokens_in(queue[0])[0].type == "LB"
                )
                index = self._factor(queue) if has_index else sp.Integer(2)
                if queue and kind_of(queue[0]) == "item" and kind_of(queue[0].children[0]) == "group":
                    radicand = queue.popleft()
                    return self._scripted(
                        arithmetic.power(self._atom(radicand.children[0]), 1 / index), radicand
                    )
                return arithmetic.power(self._factor(queue), 1 / index)
            return self._scripted(self._atom(atom), item)

    def _atom(self, atom: Any) -> sp.Expr:
        kind = kind_of(atom)
        if kind == "NUMBER":
            return arithmetic.number(atom.value)
        if kind == "SYMBOL":
            return self._parameter(atom.value)
        if kind == "DIFFERENTIAL":
            return _Differential(atom.value)
        if kind == "NAME":
            return self._product(deque(self._unglued(Tree("item", [atom]))))
        if kind == "modulus":
            return sp.Abs(self.expression(atom.children[1]))
        if kind == "fraction":
            top, bottom = map(self._atom, atom.children[1:])
            return arithmetic.checked(top / bottom)
        if kind == "group" and len(subtrees(atom)) == 1:
            return self.expression(subtrees(atom)[0])
        raise self._error(
            "A list stands where a value is expected" if kind == "group" else "A value is missing", atom
        )

    def _script(self, script: Any) -> sp.Expr:
        return (-1 if kind_of(script.children[1]) == "MINUS" else 1) * self._atom(script.children[-1])

    def _exponent(self, powers: Sequence[Any]) -> sp.Expr:
        """a^b^c is a^(b^c)."""
        exponent = None
        for script in reversed(powers):
            value = self._atom(script.children[-1])
            value = value if exponent is None else arithmetic.power(value, exponent)
            exponent = -value if kind_of(script.children[1]) == "MINUS" else value
        return exponent

    def _scripted(self, value: sp.Expr, item: Any, indexed: bool = False) -> sp.Expr:
        powers = []
        for script in item.children[1:]:
            if primes := _primes(script):
                value = self._derivative(value, variable_symbol(self._scope[-1]), sp.Integer(primes))
            elif kind_of(script) == "BANG":
                value = arithmetic.call(sp.factorial, [value])
            elif kind_of(script) == "power":
                powers.append(script)
            elif not indexed:
                raise self._error("Only a name can have a subscript", script)
        return arithmetic.power(value, self._exponent(powers)) if powers else value

    def _parameter(self, name: str) -> sp.Expr:
        key = spelled(name)
        value = self._values.get(key, sp.Symbol(name))
        return value(variable_symbol(self._scope[-1])) if isinstance(value, sp.Lambda) else value

    def _named(self, item: Any, queue: Queue) -> sp.Expr:
        name, roles = indexed_name(item), self._roles
        key, is_called = function_key(name), bool(queue) and is_argument_list(queue[0])
        if name == roles.unknown or name in roles.functions:
            return self._unknown(name, item, queue)
        if name in (roles.variable, *roles.bound):
            return self._scripted(variable_symbol(name), item, indexed=True)
        value = self._values.get(spelled(name))
        arguments = subtrees(queue[0].children[0]) if is_called else []
        if (
            value is not None
            and is_called
            and (isinstance(value, sp.Lambda) or self._is_formula(value, arguments))
        ):
            return self._defined(name, value, item, queue)
        if value is None or (is_function(name) and is_called and key not in LETTER_FUNCTIONS):
            if name == "D" and queue and kind_of(queue[0]) == "item" and (subtrees(item) or is_called):
                return self._operator_d(item, queue)
            if is_called and name in ("E", "J") and subtrees(item, "index"):
                return self._indexed_function(name, item, queue)
            if is_called and key in (*INTEGRALS, *DERIVATIVES, *CAPUTO):
                call = queue.popleft()
                return self._scripted(self._calculus(key, item, arguments), call)
            if (name == "B" and len(arguments) == 2) or (
                key in FUNCTIONS and self._is_applied(name, key, arguments)
            ):
                return self._function("beta" if name == "B" else key, item, queue)
            if name == "S" and len(arguments) == 1 and kind_of(lone_atom(arguments[0])) == "NUMBER":
                return sp.S.One
            if spelled(name) in CONSTANTS:
                return self._scripted(CONSTANTS[spelled(name)], item)
            if len(arguments) > 1 or (is_called and len(name) > 1 and name.isalpha() and not is_word(name)):
                raise InvalidInput(f"The function name '{name}' is not known")
            if is_function(name) and key not in LETTER_FUNCTIONS:
                raise InvalidInput(f"'{name}' needs its arguments in brackets")
        if is_called and not subtrees(item, "power") and value is None:
            self.notes.append(f"'{name}(...)' was read as a product with the constant {name}.")
        return self._scripted(self._parameter(name), item, indexed=True)

    def _is_applied(self, name: str, key: str, arguments: Sequence[Any]) -> bool:
        if key not in LETTER_FUNCTIONS:
            return True
        # gamma(1/3) is the function, but a Greek γ(t - s) is a coefficient times a bracket.
        is_letter = name == "γ" or (name == "gamma" and self._source.is_latex)
        return len(arguments) in FUNCTIONS[key][1] and not is_letter

    def _is_formula(self, value: sp.Basic, arguments: Sequence[Any]) -> bool:
        names = {str(symbol) for symbol in value.free_symbols}
        return bool(names & {self._roles.variable, *self._roles.bound}) or len(arguments) > 1

    def _defined(self, name: str, value: sp.Basic, item: Any, queue: Queue) -> sp.Expr:
        call = queue.popleft()
        arguments = [self.expression(argument) for argument in subtrees(call.children[0])]
        if not isinstance(value, sp.Lambda):
            names = [self._roles.variable, *self._roles.bound][: len(arguments)]
            value = sp.Lambda(tuple(map(variable_symbol, names)), value)
        if len(value.variables) != len(arguments):
            raise InvalidInput(f"'{name}' was defined with {len(value.variables)} arguments")
        if primes := sum(map(_primes, item.children[1:])):
            value = sp.Lambda(value.variables, differentiated(value.expr, value.variables[0], primes))
        result = value.expr.subs(list(zip(value.variables, arguments)), simultaneous=True)
        powers = [script for script in subtrees(item, "power") if not _primes(script)]
        return self._scripted(arithmetic.power(result, self._exponent(powers)) if powers else result, call)

    def _arguments(self, call: Any) -> list[sp.Basic]:
        def argument(node: Any) -> sp.Basic:
            atom: Any = lone_atom(node)
            if kind_of(atom) != "group":
                return self.expression(node)
            is_list = len(subtrees(atom)) != 1 or kind_of(atom.children[-2]) == "COMMA"
            entries = [self.expression(entry) for entry in subtrees(atom)]
            return sp.Tuple(*entries) if is_list else entries[0]

        return [argument(node) for node in subtrees(call.children[0])]

    def _function(self, key: str, item: Any, queue: Queue) -> sp.Expr:
        function, counts = FUNCTIONS[key]
        powers, call = subtrees(item, "power"), None
        exponent = self._exponent(powers) if powers else sp.S.One
        if exponent == -1 and "a" + key in FUNCTIONS:
            function, exponent = FUNCTIONS["a" + key][0], sp.S.One
        if queue and kind_of(queue[0]) == "item" and kind_of(queue[0].children[0]) == "group":
            arguments = self._arguments(call := queue.popleft())
        else:
            arguments = [self._bare_argument(item, queue)]
        if key == "log" and (tokens_in(item)[0].value == "Log" and arguments[1:]):
            arguments.reverse()
        arguments += [self._script(index) for index in subtrees(item, "index")]
        if function is sp.hyper:
            arguments[:2] = (x if isinstance(x, sp.Tuple) else sp.Tuple(x) for x in arguments[:2])
        if len(arguments) not in counts or any(
            isinstance(x, sp.Tuple) for x in arguments[2 * (function is sp.hyper) :]
        ):
            raise InvalidInput(
                f"'{tokens_in(item)[0].value}' takes {' or '.join(map(str, counts))} argument(s)"
            )
        value = arithmetic.power(arithmetic.call(function, arguments), exponent)
        return self._scripted(value, call) if call else value

    def _bare_argument(self, item: Any, queue: Queue) -> sp.Expr:
        """sin 2πt takes the run of numbers and letters that follows, up to the next function or bracket."""
        taken = [queue[0]] if queue else []
        factors = [self._factor(queue)]
        while (
            queue
            and kind_of(queue[0]) == "item"
            and kind_of(atom := queue[0].children[0]) in ("NAME", "NUMBER")
        ):
            is_called = len(queue) > 1 and is_argument_list(queue[1]) and atom.value not in self._scope
            is_letter = not is_function(atom.value) or function_key(atom.value) in LETTER_FUNCTIONS
            has_variable = any(
                factor.free_symbols & set(map(variable_symbol, self._scope)) for factor in factors
            )
            if (
                atom.value in (self._roles.unknown, "D")
                or is_called
                or not is_letter
                or (has_variable and atom.value in ("e", "E"))
            ):
                break
            taken.append(queue[0])
            factors.append(self._factor(queue))
        if len(factors) > 1 or (queue and kind_of(queue[0]) == "SLASH"):
            self._note(item, taken[-1], f"{tokens_in(item)[0].value}({sp.Mul(*factors)})")
        return sp.Mul(*factors)

    def _indexed_function(self, name: str, item: Any, queue: Queue) -> sp.Expr:
        """E_{a,b}(z) and J_n(z)."""
        index = subtrees(item, "index")[0].children[-1]
        parameters = (
            self._arguments(Tree("item", [index])) if kind_of(index) == "group" else [self._atom(index)]
        )
        arguments = [
            *parameters,
            *[sp.S.One] * (name == "E" and len(parameters) == 1),
            *self._arguments(call := queue.popleft()),
        ]
        return self._scripted(arithmetic.call(MittagLeffler if name == "E" else sp.besselj, arguments), call)

    def _unknown(self, name: str, item: Any, queue: Queue) -> sp.Expr:
        order, powers = sp.Integer(sum(map(_primes, item.children[1:]))), []
        for script in subtrees(item, "power"):
            opening = [token.type for token in tokens_in(script)[1:3]]
            if opening[0] == "LP" or opening == ["LC", "LP"]:
                order += self._script(script)
            elif not _primes(script):
                powers.append(script)
        call = queue.popleft() if queue and is_argument_list(queue[0]) else None
        arguments = self._arguments(call) if call else [variable_symbol(self._scope[-1])]
        if not arguments or any(isinstance(argument, sp.Tuple) for argument in arguments):
            raise InvalidInput(f"'{name}' needs a point or a variable as its argument")
        value = sp.Function(name)(*arguments)
        if order:
            x = arguments[0] if arguments[0].is_Symbol else sp.Symbol("xi", real=True)
            value = self._derivative(sp.Function(name)(x, *arguments[1:]), x, order)
            value = value if x is arguments[0] else sp.Subs(value, x, arguments[0])
        value = arithmetic.power(value, self._exponent(powers)) if powers else value
        return self._scripted(value, call) if call else value

    def _derivative(self, value: sp.Expr, variable: sp.Expr, order: sp.Expr) -> sp.Expr:
        if not order.is_Rational:
            raise Unsupported(
                f"The order {order} of a derivative must be a rational number; give its symbols values."
            )
        if not 0 <= order <= limits.DERIVATIVE_ORDER or not variable.is_Symbol:
            raise InvalidInput(
                f"A derivative needs a variable, and an order between 0 and {limits.DERIVATIVE_ORDER}"
            )
        return sp.Derivative(value, (variable, order)) if order.is_Integer else caputo(value, order)

    def _leibniz(self, queue: Queue, variable: sp.Symbol, order: sp.Expr) -> sp.Expr:
        value = self._derivative(self._factor(queue), variable, order)
        has_point = queue and is_argument_list(queue[0]) and len(subtrees(queue[0].children[0])) == 1
        if has_point and (
            lone_name(subtrees(queue[0].children[0])[0]) or not self._atom(queue[0].children[0]).free_symbols
        ):
            value = value.subs(variable, self._factor(queue))
        return value

    def _operator_d(self, item: Any, queue: Queue) -> sp.Expr:
        """D^(1/2) y(t), Maple's D(y)(t) and Mathematica's D[y[t], t]."""
        if is_argument_list(queue[0]) and len(arguments := subtrees(queue[0].children[0])) > 1:
            return self._scripted(self._calculus("diff", item, arguments), queue.popleft())
        powers = subtrees(item, "power")
        return self._leibniz(
            queue, variable_symbol(self._scope[-1]), self._exponent(powers) if powers else sp.S.One
        )

    def _calculus(self, key: str, item: Any, arguments: Sequence[Any]) -> sp.Expr:
        name = tokens_in(item)[0].value
        if key in INTEGRALS:
            ranges = integration_range(arguments)
            if not ranges:
                raise InvalidInput(f"'{name}' needs a variable and two limits, as in {name}(f, (s, 0, t))")
            names = [str(lone_name(variable)) for variable, _, _ in ranges]
            self._scope += reversed(names)
            body = self.expression(arguments[0])
            del self._scope[-len(names) :]
            for inner, (_, low, high) in zip(names, ranges):
                body = sp.Integral(
                    body, (variable_symbol(inner), self.expression(low), self.expression(high))
                )
            return body
        body, *rest = self._arguments(Tree("item", [Tree("group", list(arguments))])) or [sp.Tuple()]
        rest = [entry for part in rest for entry in (part if isinstance(part, sp.Tuple) else [part])]
        here = variable_symbol(self._scope[-1])
        if isinstance(body, sp.Tuple) or (key in CAPUTO and len(rest) not in (1, 2)):
            raise InvalidInput(f"'{name}' needs a function and an order or a variable")
        if key in CAPUTO:
            return self._derivative(body, here, next((entry for entry in rest if entry != here), here))
        counts = [entry for entry in rest[1:] if entry != rest[0]]
        return self._derivative(
            body, rest[0] if rest else here, counts[0] if counts else sp.Integer(len(rest) or 1)
        )

    def _integral_sign(self, item: Any, queue: Queue) -> sp.Expr:
        outer = variable_symbol(self._scope[-1])
        lows, highs = subtrees(item, "index"), subtrees(item, "power")
        low, high = self._script(lows[0]) if lows else sp.S.Zero, self._script(highs[0]) if highs else outer
        name, has_differential = self._variable_ahead(queue)
        if not (lows and highs):
            self.notes.append(f"An integral without limits was taken from {low} to {high}.")
        if not queue:
            raise InvalidInput("The integral has no integrand")
        self._scope.append(name)
        body = (
            self._sum(queue, closing=True) if has_differential else self._sign(queue) * self._product(queue)
        )
        self._scope.pop()
        return sp.Integral(body.xreplace({_Differential(name): 1}), (variable_symbol(name), low, high))

    def _variable_ahead(self, queue: Queue) -> tuple[str, bool]:
        """The variable of the differential that closes an integral opened here, and whether there is one."""
        depth = 0
        for token in (token for item in queue for token in tokens_in(item)):
            if token.type == "DIFFERENTIAL" and depth == 0:
                return token.value, True
            depth += (token.type == "INT") - (token.type == "DIFFERENTIAL")
        return next((name for name in self._roles.bound if name not in self._scope), "r"), False


class _Differential(sp.Symbol):
    """ds, while its integral is being read."""


def _differentials(value: sp.Expr) -> set[sp.Symbol]:
    return value.atoms(_Differential)


def _plain(value: sp.Expr) -> sp.Expr:
    return value.xreplace(dict.fromkeys(_differentials(value), 1))


def _is_integral(node: Any) -> bool:
    return tokens_in(node)[0].type == "INT"


def _primes(script: Any) -> int:
    return (
        sum(token.type == "PRIME" for token in tokens_in(script))
        if kind_of(script) == "PRIME"
        or (kind_of(script) == "power" and kind_of(script.children[-1]) in ("PRIME", "primes"))
        else 0
    )


def _has_bare_power(item: Any) -> bool:
    """As the t^1 of t^1/2."""
    powers = subtrees(item, "power") if item is not None else []
    return (
        bool(powers)
        and isinstance(powers[-1].children[-1], Token)
        and powers[-1].children[-1].type == "NUMBER"
    )


def _is_glued(before: Any, after: Any) -> bool:
    return place_of(tokens_in(after)[0]) - (tokens_in(before)[-1].end_pos or 0) == 1
