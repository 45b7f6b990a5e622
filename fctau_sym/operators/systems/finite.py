"""A series that ends, and is verified to be the solution on the whole interval."""

from __future__ import annotations

from functools import partial
from itertools import islice

import sympy as sp

from fctau_sym.arithmetic.exact import ExactField
from fctau_sym.arithmetic.flint_field import exactly
from fctau_sym.budget import Budget
from fctau_sym.equations import graph
from fctau_sym.errors import TooLarge, Unsupported
from fctau_sym.functions.facts import stays_positive
from fctau_sym.functions.powers.sums import Terms, expression, ordered, to_sympy
from fctau_sym.operators.systems.branch import Branch
from fctau_sym.operators.systems.branching import may_branch
from fctau_sym.operators.systems.linearisation import leading_part, starts
from fctau_sym.operators.systems.marching import SeriesMarch
from fctau_sym.operators.systems.samples import exponent_symbols
from fctau_sym.operators.systems.substitution import Substitution
from fctau_sym.operators.systems.truncated import EXACT

_MOST_LEVELS = 40
_MOST_TERMS = 16
# With symbols in exponents every term brings new Gamma values.
_MOST_SYMBOLIC_TERMS = 4
_MOST_IDLE_STEPS = 6
_BUDGET = Budget(5_000_000, 20_000)


def holds_throughout(march: SeriesMarch) -> bool:
    """Whether the series has ended, and is the solution on the whole interval.

    The root of a square is a finite sum too, but past a zero the principal root is another one.
    """
    if march.level != EXACT:
        return False
    substitution = march.substitution
    for node in graph.nodes_in(substitution.system.residuals):
        if isinstance(node, graph.Power) and not (node.exponent.is_Integer and node.exponent > 0):
            base = substitution.value(node.inner)
            if not base.is_exact:
                return False
            function = expression(to_sympy(substitution.field, base.terms))
            if len(base.terms) > 1 and not stays_positive(function, substitution.equation.length):
                return False
    return True


def _value(substitution: Substitution, node: graph.Node) -> sp.Expr:
    if isinstance(node, graph.Known):
        return node.expr
    if not (series := substitution.value(node)).is_exact:
        raise Unsupported("The value is no finite sum.")
    return expression(to_sympy(substitution.field, series.terms))


def finite_solution(branch: Branch, is_sole: bool = True) -> tuple[Terms, ...] | None:
    """The terms of each unknown, if with them the residuals vanish exactly. If it `is_sole`, none branches off."""
    most = _MOST_SYMBOLIC_TERMS if exponent_symbols(branch.equation) else _MOST_TERMS

    def search(field: ExactField) -> tuple[Terms, ...] | None:
        substitution = Substitution(field, branch.equation, branch.initial)
        z = starts(substitution, branch.powers, branch.values)
        leading = leading_part(substitution, z, branch.powers)
        march = SeriesMarch(substitution, leading, [x.terms for x in z], {})
        for _ in islice(march.steps(), _MOST_LEVELS):
            if max(map(len, march.z)) > most or march.idle > _MOST_IDLE_STEPS:
                return None
        if not holds_throughout(march):
            return None
        if is_sole and may_branch(branch.equation, branch.equation.length, partial(_value, substitution)):
            return None
        return tuple(dict(ordered(to_sympy(field, x.terms))) for x in march.unknowns())

    try:
        return exactly(search, _BUDGET)
    except (TooLarge, Unsupported):
        return None
