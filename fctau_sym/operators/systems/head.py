"""The *head* of a linear system's solution: its exact terms up to a level, past which all that is left is bounded."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from math import ceil

import sympy as sp
from flint import acb_mat, arb_mat

from fctau_sym.arithmetic.balls import evaluate, precision
from fctau_sym.arithmetic.exact import ExactField
from fctau_sym.arithmetic.exponents import Exponent
from fctau_sym.arithmetic.flint_field import exactly
from fctau_sym.budget import Budget
from fctau_sym.equations import graph
from fctau_sym.errors import TooLarge, Unsupported
from fctau_sym.functions.powers.sums import Terms, to_sympy
from fctau_sym.operators.systems.branch import Branch
from fctau_sym.operators.systems.candidates import analysed
from fctau_sym.operators.systems.data import all_summands, known_summands
from fctau_sym.operators.systems.form import outputs_of, require_rational
from fctau_sym.operators.systems.linearisation import Leading, chain_formula
from fctau_sym.operators.systems.marching import SeriesMarch
from fctau_sym.operators.systems.substitution import Substitution
from fctau_sym.operators.systems.truncated import Truncated

# A longer head leaves higher powers, on which a strong kernel of the third kind is weak enough for a proof.
_EXTRA_LEVELS = (0, 1, 2, 3, 4, 6, 8, 12, 16)
_WEAK, _VERY_WEAK = 0.9, 0.3
_HIGH_POWER = 64
_LONGER = Budget(400_000_000, 20_000)


@dataclass(frozen=True)
class Head:
    """For each node that holds an unknown, `terms` are all those of its value up to the power `cuts`, inclusive."""

    cuts: Mapping[graph.Node, Exponent]
    terms: Mapping[graph.Node, Terms]


def head_of(branch: Branch, is_for_proof: bool) -> Head:
    """The branch's powers need not be the leading ones, as long as χ is regular on them."""
    start = analysed(branch.equation, branch.initial, branch.powers, [sp.S.Zero] * len(branch.powers))
    if start.leading is None:
        raise Unsupported(start.flaw)
    least = max([-min(branch.powers), *(Exponent(ceil(zero)) for zero, _ in branch.zeros)])
    head, levels = (
        partial(_head, branch, start.leading),
        [least + extra for extra in _EXTRA_LEVELS if is_for_proof],
    )
    # The proof takes each analytic factor at its largest, which may be well above its value at the left end.
    has_analytic = any(x.data.analytic and x.m for x in all_summands(branch.equation))
    limits = (_VERY_WEAK, _WEAK) if has_analytic else (_WEAK,)
    firsts = (next((x for x in levels if _is_weak(start.leading, x, limit)), least) for limit in limits)
    for level in sorted(set(firsts) - {least}, reverse=True):
        with suppress(TooLarge):
            return exactly(partial(head, level), _LONGER)
    return exactly(partial(head, least))


def _is_weak(leading: Leading, level: Exponent, limit: float) -> bool:
    """Whether, at the left end, the terms in the past weigh at most this share of those at the present time."""
    links = [link for row in leading.entries for entry in row for chain in entry for link in chain]
    if any(leading.growths) or not links:
        return True
    if any(action.diverges_on(start + level) for action, start in links):
        return False
    with precision(64):
        inverse = acb_mat([list(map(evaluate, row)) for row in leading.principal]).inv()
        past = [
            [
                sum(abs(evaluate(w * chain_formula(x, level.expr))) for x, w in entry.items() if x)
                for entry in row
            ]
            for row in leading.entries
        ]
        share = arb_mat([list(map(abs, row)) for row in inverse.tolist()]) * arb_mat(past) * limit**-1
        return bool(sum((share**_HIGH_POWER).entries()) < _HIGH_POWER)


def _head(branch: Branch, leading: Leading, level: Exponent, field: ExactField) -> Head:
    substitution = Substitution(field, branch.equation, branch.initial)
    cuts = _cuts(substitution, [p + level for p in branch.powers])
    constants = iter(branch.constants)
    march = SeriesMarch(
        substitution, leading, [{}] * len(branch.powers), dict(branch.zeros), lambda: next(constants)
    )
    z = list(map(Truncated, march.past(level).z))
    substitution.put(z, reach := max(cuts.values()))
    while any(substitution.value(node).order <= cut for node, cut in cuts.items()):
        substitution.put(z, reach := reach + 1)
    terms = {
        node: to_sympy(field, {key: c for key, c in substitution.value(node).terms.items() if key[0] <= cut})
        for node, cut in cuts.items()
    }
    assert not any(terms[residual] for residual in substitution.system.residuals), "the head cancels these"
    return Head(cuts, terms)


def _cuts(substitution: Substitution, firsts: list[Exponent]) -> dict[graph.Node, Exponent]:
    """The lowest power of each node that a change of z at the `firsts` can reach."""
    equation, cuts = substitution.equation, dict[graph.Node, Exponent]()
    outputs = (graph.Unknown(index, Exponent(order)) for index, order in outputs_of(equation))
    for node in graph.nodes_in([*substitution.system.residuals, *outputs]):
        if isinstance(node, graph.Known):
            continue
        inner = [cuts[x] for x in graph.children(node) if x in cuts]
        summands, what = substitution.summands(node), "An exponent of a kernel"
        if isinstance(node, graph.Unknown):
            inner, what = [firsts[node.index]], "The order of a derivative"
        elif isinstance(node, graph.Product):
            summands = known_summands(factor_of(node), equation.length)
            if any(x.data.logs or x.base for x in summands):
                raise Unsupported(
                    "A coefficient of an unknown has a logarithm or an irrational power at the left end; only the "
                    "right sides may have those."
                )
        cuts[node] = min(inner) + min((require_rational(x.shift, what) for x in summands), default=0)
    return cuts


def factor_of(product: graph.Product) -> sp.Expr:
    """In a linear system, a product has a known factor and one other."""
    known, _ = product.parts
    assert isinstance(known, graph.Known)
    return known.expr


def free_branch(first: Branch, other: Branch) -> Branch:
    """Their difference, which solves the equations without right sides."""

    def homogeneous(node: graph.Node) -> graph.Node:
        if isinstance(node, graph.Sum):
            return graph.total(homogeneous(x) for x in node.parts if not isinstance(x, graph.Known))
        if isinstance(node, graph.Product):
            return graph.product(map(homogeneous, node.parts))
        return graph.with_children(node, map(homogeneous, graph.children(node)))

    system = first.equation.system
    equation = first.equation.changed(
        system=replace(system, residuals=tuple(map(homogeneous, system.residuals)))
    )
    initial = tuple(tuple(b - a for a, b in zip(*rows)) for rows in zip(first.initial, other.initial))
    constants = tuple(b - a for a, b in zip(first.constants, other.constants))
    return replace(first, equation=equation, initial=initial, constants=constants)
