"""Saved solutions: a versioned JSON file that holds the equation and the exact form. docs/output.md has the format."""

from __future__ import annotations

import hashlib
import json
import os
from decimal import Decimal
from fractions import Fraction
from typing import Any

import sympy as sp

from fctau_sym import limits
from fctau_sym.arithmetic.exponents import Exponent
from fctau_sym.equations.building import build_equation
from fctau_sym.equations.chains import has_repeated_derivatives
from fctau_sym.errors import InvalidInput, TooLarge
from fctau_sym.files import decoded, read_bytes, write_atomically
from fctau_sym.functions.fractional import riemann_liouville
from fctau_sym.functions.jacobi import NAMED_BASES
from fctau_sym.functions.powers.segments import Segment
from fctau_sym.functions.powers.sums import Terms
from fctau_sym.operators.irrational import irrational_numbers
from fctau_sym.output.text import equation_text
from fctau_sym.output.trees import from_tree, has_later_functions, to_tree
from fctau_sym.proof.bound import ErrorBound
from fctau_sym.solutions.result import Result, Summary
from fctau_sym.solving.exact_forms import ExactForm
from fctau_sym.solving.request import NAMED_STEPS, Request, checked_basis, checked_step
from fctau_sym.symbols import variable_symbol

FORMAT = "fctau-sym solution"
# A file has the lowest version that holds it, so that earlier releases still open it.
VERSION = 3


def _checksum(content: Any) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True, separators=(",", ":")).encode()).hexdigest()


def _form_content(solution: Result) -> dict[str, Any] | None:
    try:
        form = solution.exact_form()
    except TooLarge:
        return None
    if form.formula is not None:
        # A closed form is quickly found again.
        return None
    content = {"terms": _terms_content(form.terms), "tau": list(map(to_tree, form.tau))}
    if form.segments:
        content["segments"] = [
            {
                "start": to_tree(start),
                "end": None if end is None else to_tree(end),
                "terms": _terms_content(terms),
            }
            for start, end, terms in form.segments
        ]
    return content


def _terms_content(terms: Terms) -> list[Any]:
    return [{"power": to_tree(p.expr), "log": k, "coefficient": to_tree(c)} for (p, k), c in terms.items()]


def _request_content(request: Request) -> dict[str, Any]:
    content = {
        "degree": request.degree,
        "digits": request.digits,
        "alpha": str(request.alpha),
        "expansion": request.expansion,
    }
    if request.has_usual_scheme:
        return content
    basis = request.basis
    parameters = [] if basis.family in NAMED_BASES else [to_tree(basis.a), to_tree(basis.b)]
    return content | {"basis": [basis.family, *parameters], "method": request.method}


def _has_new_terms(relation: sp.Eq) -> bool:
    """Whether it holds a term that the releases with versions 1 and 2 do not read."""
    return relation.has(sp.DiracDelta, riemann_liouville) or has_repeated_derivatives(relation)


def save(solution: Result, path: str | os.PathLike[str]) -> None:
    equation, request, parts = solution.equation, solution.request, solution.whole.parts
    summary, error = solution.summary, solution.error
    content = {
        "text": equation_text(equation),
        "relations": [list(map(to_tree, relation.args)) for relation in equation.relations],
        "variable": to_tree(equation.variable),
        "interval": list(map(to_tree, equation.interval)),
        "notes": list(equation.notes),
        "request": _request_content(request),
        "alpha": to_tree(summary.alpha.expr),
        "degree": summary.degree,
        "height": summary.height,
        "perturbation": "powers" if summary.in_powers else str(request.basis),
        "warnings": list(summary.warnings),
        "error": {"bound": error.text, "kind": error.kind, "reason": error.reason},
        "exact": _form_content(solution) if equation.has_terms else list(map(_form_content, parts)),
    }
    if not equation.has_terms:
        content["unknowns"] = list(equation.unknowns)
        content["shown"] = None if solution is solution.whole else equation.unknown
    if summary.is_dense:
        content["dense"] = True
    version = 1 if equation.has_terms and not equation.fredholm else 2
    has_new_terms = equation.integration or any(map(_has_new_terms, equation.relations))
    is_open = equation.interval[1].free_symbols or irrational_numbers(equation)
    if is_open or summary.is_dense or not request.has_usual_scheme or has_new_terms:
        version = 3
    if has_later_functions(equation.relations, content):
        version = 3
    file = {"format": FORMAT, "version": version, "sha256": _checksum(content), "content": content}
    write_atomically(path, json.dumps(file) + "\n")


def load_solution(path: str | os.PathLike[str]) -> Result:
    text = decoded(read_bytes(path, limits.SAVED_BYTES), path)
    if not text.strip():
        raise InvalidInput(f"{path} is empty, so it is not a saved solution.")
    try:
        file = json.loads(text)
    except (ValueError, RecursionError) as failure:
        raise InvalidInput(f"{path} is not valid JSON: {failure}.") from None
    if not isinstance(file, dict) or file.get("format") != FORMAT:
        raise InvalidInput(f'{path} is not a saved solution: it lacks the entry "format": "{FORMAT}".')
    if not isinstance(file.get("version"), (int, float)):
        raise InvalidInput(
            f'{path} was changed or damaged after it was saved: its "version" is not a number.'
        )
    if file.get("version") not in range(1, VERSION + 1):
        raise InvalidInput(
            f"{path} has the format version {file.get('version')!r}; this release reads versions up to {VERSION}."
        )
    if file.get("sha256") != _checksum(file.get("content")):
        raise InvalidInput(f"{path} was changed or damaged after it was saved: its checksum does not match.")
    try:
        return _solution(file["content"])
    except (ArithmeticError, AttributeError, LookupError, RecursionError, TypeError, ValueError) as failure:
        raise InvalidInput(
            f"{path} is not a well-formed saved solution ({type(failure).__name__}: {failure})."
        ) from None


def _form(exact: dict[str, Any] | None) -> ExactForm | None:
    if not exact:
        return None
    segments = tuple(
        Segment(from_tree(x["start"]), None if x["end"] is None else from_tree(x["end"]), _terms(x["terms"]))
        for x in exact.get("segments", ())
    )
    return ExactForm(_terms(exact["terms"]), tuple(map(from_tree, exact["tau"])), segments)


def _size(text: str | None) -> Fraction | None:
    if text is not None and abs(Decimal(text).adjusted()) > limits.WORKING_BITS:
        raise ValueError("the error's exponent is past the limit")
    return None if text is None else Fraction(Decimal(text))


def _terms(content: list[Any]) -> Terms:
    return {(Exponent.of(from_tree(x["power"])), int(x["log"])): from_tree(x["coefficient"]) for x in content}


def _solution(content: dict[str, Any]) -> Result:
    relations = [sp.Eq(*map(from_tree, sides), evaluate=False) for sides in content["relations"]]
    variable, interval = from_tree(content["variable"]), list(map(from_tree, content["interval"]))
    names = content.get("unknowns", ())
    count = len(names) or 1
    rest = (relations[count:], interval, (), content["notes"], variable)
    equation = build_equation(relations[:count], variable_symbol(variable.name), *rest, order=names)
    asked, error = content["request"], content["error"]
    alpha = asked["alpha"]
    if alpha not in NAMED_STEPS:
        alpha = checked_step(from_tree(alpha), alpha)
    form, *other_forms = map(_form, content["exact"] if names else [content["exact"]])
    summary = Summary(
        Exponent.of(from_tree(content["alpha"])),
        int(content["degree"]),
        int(content["height"]),
        content["perturbation"] == "powers",
        tuple(content["warnings"]),
        ErrorBound(_size(error["bound"]), error["kind"], error["reason"]),
        form,
        tuple(other_forms),
        content.get("dense") is True,
    )
    family, *parameters = asked.get("basis", ["legendre"])
    basis = checked_basis(family, list(map(from_tree, parameters)), family)
    request = Request.checked(
        asked["degree"], asked["digits"], alpha, asked["expansion"], basis, asked.get("method", "tau")
    )
    whole = Result(equation, request, summary)
    return whole.parts[equation.unknowns.index(content["shown"])] if content.get("shown") else whole
