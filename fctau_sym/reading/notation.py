"""Checks the brackets, and rewrites notations that span several tokens into ones that the grammar has."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import count, takewhile

from lark import Token

from fctau_sym import limits
from fctau_sym.reading.lexer import place_of, scan
from fctau_sym.reading.pasting import refuse_leftovers
from fctau_sym.reading.points import with_points, without_side_marks
from fctau_sym.reading.source import SourceText
from fctau_sym.reading.spellings import CLOSERS
from fctau_sym.reading.vectors import with_vector_commas
from fctau_sym.reading.vocabulary import is_function


def tokens_of(source: SourceText) -> list[Token]:
    refuse_leftovers(source)
    tokens = scan(source)
    while tokens and tokens[-1].type == "COMMA":
        tokens.pop()
    _check_brackets(tokens, source)
    tokens = with_vector_commas(tokens, source)
    tokens = _with_fractions(tokens, source)
    tokens = _with_densities(tokens, source)
    tokens = _with_marked_variables(tokens, source)
    tokens = _without_named_limits(tokens, source)
    tokens = with_points(without_side_marks(tokens, source), source)
    return list(_with_braced_exponents(tokens))


def _kinds(tokens: list[Token], start: int, length: int) -> list[str]:
    return [token.type for token in tokens[max(start, 0) : start + length]]


def _check_brackets(tokens: list[Token], source: SourceText) -> None:
    opened: list[int] = []
    for index, token in enumerate(tokens):
        if token.type in CLOSERS.values():
            opened.append(index)
            if len(opened) > limits.NESTING:
                raise source.error(
                    f"Brackets nest deeper than the limit of {limits.NESTING}", place_of(token)
                )
        elif token.type in CLOSERS:
            # A half-open interval, as in t ∈ (0, 1], is the one place where brackets may differ.
            is_interval = bool(opened) and _kinds(tokens, opened[-1] - 1, 1) == ["IN"]
            if not opened or (tokens[opened.pop()].type != CLOSERS[token.type] and not is_interval):
                raise source.error(f"The bracket {token.value} closes nothing of its kind", place_of(token))
    if opened:
        token = tokens[opened[-1]]
        raise source.error(f"The bracket {token.value} is never closed", place_of(token))


def _with_fractions(tokens: list[Token], source: SourceText) -> list[Token]:
    """{a \\over b} is {\\frac{a}{b}}."""
    result: list[Token] = []
    opened: list[int] = []
    divided: set[int] = set()
    for token in tokens:
        if token.type == "OVER":
            if not opened or result[opened[-1]].type != "LC" or opened[-1] in divided:
                raise source.error("\\over needs braces of its own, as in {a \\over b}", place_of(token))
            start = opened[-1]
            divided.add(start)
            result[start + 1 : start + 1] = [result[start].update("FRAC", "over"), result[start].update()]
            result += [token.update("RC", "}"), token.update("LC", "{")]
            continue
        if token.type in CLOSERS.values():
            opened.append(len(result))
        elif token.type in CLOSERS and (start := opened.pop()) in divided:
            divided.remove(start)
            result.append(token.update())
        result.append(token)
    return result


def _with_densities(tokens: list[Token], source: SourceText) -> list[Token]:
    """The Stieltjes differential dF(x) is F'(x) dx."""
    result = list(tokens)
    for index in reversed(range(len(tokens))):
        token = tokens[index]
        if token.type != "DIFFERENTIAL":
            continue
        start = index + 1 + _primes_at(tokens, index + 1)
        if _kinds(tokens, start, 1) != ["LP"]:
            continue
        sign = max((k for k in range(index) if tokens[k].type == "INT"), default=0)
        places = [k for k, other in enumerate(tokens) if other.type == "NAME" and other.value == token.value]
        bare = [k for k in places if _kinds(tokens, k + 1 + _primes_at(tokens, k + 1), 1) != ["LP"]]
        if any(k > sign for k in bare):
            continue
        if _kinds(tokens, start, 3) == ["LP", "NAME", "RP"]:
            variable = tokens[start + 1].value
            result.insert(start + 3, tokens[start + 2].update("DIFFERENTIAL", variable))
            result[index : index + 1] = [token.update("NAME"), token.update("PRIME", "'")]
            name = token.value + "'" * (start - index - 1)
            source.notes.append(f"'d{name}({variable})' was read as {name}'({variable}) d{variable}.")
        elif places:
            raise source.error(
                f"d{token.value}(...) needs a plain variable; write it out, as {token.value}'(s) ds",
                place_of(token),
            )
    return result


def _primes_at(tokens: list[Token], start: int) -> int:
    return len(list(takewhile(lambda k: tokens[k].type == "PRIME", range(start, len(tokens)))))


def _subscript_at(tokens: list[Token], start: int) -> tuple[str, int]:
    """A subscript that is one number, and how many tokens it takes."""
    if _kinds(tokens, start, 2) == ["SUB", "NUMBER"]:
        return tokens[start + 1].value, 2
    if _kinds(tokens, start, 4) == ["SUB", "LC", "NUMBER", "RC"]:
        return tokens[start + 2].value, 4
    return "", 0


def _marked_name(tokens: list[Token], index: int) -> tuple[str, int]:
    """A letter with its primes or its number, and how many tokens that takes."""
    number, length = _subscript_at(tokens, index + 1)
    if number:
        return f"{tokens[index].value}_{number}", 1 + length
    primes = _primes_at(tokens, index + 1)
    return tokens[index].value + "'" * primes, 1 + primes


def _with_marked_variables(tokens: list[Token], source: SourceText) -> list[Token]:
    """After dt' or dt_1, the letter and its mark are one name. A primed one is numbered, since t' is no symbol."""
    letters = [index for index, token in enumerate(tokens) if token.type in ("NAME", "DIFFERENTIAL")]
    marked = {index: _marked_name(tokens, index) for index in letters}
    taken = {name for name, _ in marked.values()}
    renamed: dict[str, str] = {}
    for index, (name, length) in marked.items():
        if tokens[index].type != "DIFFERENTIAL" or length == 1 or name in renamed:
            continue
        renamed[name] = name
        if name.endswith("'"):
            numbered = (f"{tokens[index].value}_{k}" for k in count(1))
            renamed[name] = next(x for x in numbered if x not in taken)
            taken.add(renamed[name])
            source.notes.append(f"The variable of integration {name} is written {renamed[name]}.")
    result, index = [], 0
    while index < len(tokens):
        name, length = marked.get(index, ("", 1))
        result.append(tokens[index].update(value=renamed[name]) if name in renamed else tokens[index])
        index += length if name in renamed else 1
    return result


def _without_named_limits(tokens: list[Token], source: SourceText) -> list[Token]:
    """∫_{s=0}^{s=t} f ds is ∫_0^t f ds."""
    dropped: set[int] = set()
    for sign in (index for index, token in enumerate(tokens) if token.type == "INT"):
        script = sign + 1
        while _kinds(tokens, script, 1) in (["SUB"], ["CARET"]):
            if _kinds(tokens, script + 1, 3) in (["LC", "NAME", "EQUALS"], ["LP", "NAME", "EQUALS"]):
                name = tokens[script + 2]
                if name.value != _variable_of_integral(tokens, sign):
                    raise source.error(
                        f"The limit names {name.value}, so this integral must end with d{name.value}",
                        place_of(name),
                    )
                dropped.update((script + 2, script + 3))
            script = _after_atom(tokens, script + 1)
    return [token for index, token in enumerate(tokens) if index not in dropped]


def _after_atom(tokens: list[Token], start: int) -> int:
    depth = 0
    for index in range(start, len(tokens)):
        depth += (tokens[index].type in CLOSERS.values()) - (tokens[index].type in CLOSERS)
        if depth <= 0:
            return index + 1
    return len(tokens)


def _variable_of_integral(tokens: list[Token], sign: int) -> str | None:
    depth = 0
    for token in tokens[sign:]:
        depth += (token.type == "INT") - (token.type == "DIFFERENTIAL")
        if not depth:
            return token.value
    return None


def _with_braced_exponents(tokens: list[Token]) -> Iterator[Token]:
    """t^sqrt(2) and t^√2 become t^{...}, since an exponent is otherwise a single atom."""
    depth, ends = 0, list[int]()
    for index, token in enumerate(tokens):
        before = [kind for kind in _kinds(tokens, index - 2, 2) if kind not in ("PLUS", "MINUS")]
        is_called = _kinds(tokens, index + 1, 1) in (["LP"], ["LB"])
        is_call = token.type == "NAME" and token.value.isascii() and is_function(token.value) and is_called
        if before[-1:] == ["CARET"] and (token.type == "ROOT" or is_call):
            yield token.update("LC", "{")
            yield token
            ends.append(depth)
            continue
        yield token
        depth += (token.type in CLOSERS.values()) - (token.type in CLOSERS)
        is_root_index = token.type == "RB" and _kinds(tokens, index - 3, 2) == ["ROOT", "LB"]
        while ends and ends[-1] == depth and not is_root_index:
            ends.pop()
            yield token.update("RC", "}")
