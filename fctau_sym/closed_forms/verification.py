"""Puts formulas into a system, and shows exactly that its residuals vanish."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress

import sympy as sp

from fctau_sym.arithmetic.flint_field import is_known_zero
from fctau_sym.closed_forms.diagonals import NoClosedForm
from fctau_sym.closed_forms.integration import from_zero
from fctau_sym.equations import graph
from fctau_sym.equations.model import Equation
from fctau_sym.functions.catalogue import called
from fctau_sym.functions.facts import stays_positive
from fctau_sym.operators.systems.branching import may_branch
from fctau_sym.symbols import s, t

_MOST_OPERATIONS = 400
_MOST_INTEGRALS = 4
_WAVES = (sp.sin, sp.cos, sp.tan, sp.sinh, sp.cosh, sp.tanh)


def solves(equation: Equation, forms: Sequence[sp.Expr], length: sp.Expr) -> bool:
    """On [0, length], where the formulas are known to be analytic after the left end."""
    values = _Values(forms, length)
    try:
        return all(_vanishes(values.of(node)) for node in equation.system.residuals)
    except NoClosedForm:
        return False


def is_sole(equation: Equation, forms: Sequence[sp.Expr], length: sp.Expr) -> bool:
    """Whether no other solution can branch off these formulas before that length."""
    try:
        return not may_branch(equation, length, _Values(forms, length).of)
    except NoClosedForm:
        return False


def is_zero_function(function: sp.Expr) -> bool:
    """Whether a function of t is shown to vanish for t > 0. Its integrals run over s from 0 to t."""
    with suppress(NoClosedForm):
        function = function.replace(lambda x: isinstance(x, sp.Integral), _known_integral)
        if _vanishes(function):
            return True
        if not function.has(sp.Integral) and sp.count_ops(function) <= _MOST_OPERATIONS:
            return _is_zero(sp.expand_func(function)) or _has_zero_coefficients(function)
    return False


def _has_zero_coefficients(function: sp.Expr) -> bool:
    """The exact field knows identities between constants, as those of the Gamma function."""
    groups: dict[sp.Expr, sp.Expr] = {}
    for term in sp.Add.make_args(sp.expand(function)):
        constant, rest = term.as_independent(t, as_Add=False)
        groups[sp.powsimp(rest)] = groups.get(sp.powsimp(rest), 0) + constant
    return all(map(is_known_zero, groups.values()))


class _Values:
    def __init__(self, forms: Sequence[sp.Expr], length: sp.Expr) -> None:
        self._forms, self._length = forms, length

    def of(self, node: graph.Node) -> sp.Expr:
        if isinstance(node, graph.Known):
            return node.expr.replace(lambda x: isinstance(x, sp.Integral), _known_integral)
        if isinstance(node, graph.Unknown):
            form, whole = self._forms[node.index], sp.ceiling(node.order.expr)
            if node.order.is_symbolic:
                raise NoClosedForm
            rest, slope = whole - node.order.expr, form.diff(t, whole)
            return _integral((t - s) ** (rest - 1) / sp.gamma(rest), slope) if rest else slope
        first, *others = map(self.of, graph.children(node))
        if isinstance(node, (graph.Sum, graph.Product)):
            return (sp.Add if isinstance(node, graph.Sum) else sp.Mul)(first, *others)
        if isinstance(node, graph.Power) and node.exponent.is_Integer and node.exponent > 0:
            return first**node.exponent
        if sp.Tuple(first, *others).has(sp.Integral):
            raise NoClosedForm
        if isinstance(node, graph.Power):
            return self._power(first, node.exponent)
        if isinstance(node, graph.Call):
            if node.function is sp.log and stays_positive(first, self._length):
                return sp.expand_log(sp.log(first))
            return called(node.function, node.parameters, first)
        if isinstance(node, graph.Delayed):
            return first.subs(t, node.share * t)
        if isinstance(node, graph.Convolution):
            return _integral(first.subs(t, t - s), others[0])
        assert isinstance(node, graph.Integral)
        return _integral(node.kernel, first)

    def _power(self, base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
        """A root of a product is taken apart only where each factor stays positive."""
        if exponent.is_Integer:
            if not (base.free_symbols - {t} or any(stays_positive(k * base, self._length) for k in (1, -1))):
                raise NoClosedForm
            return base**exponent
        if sp.count_ops(base) > _MOST_OPERATIONS:
            raise NoClosedForm
        sign, factors = sp.S.One, []
        for factor in sp.Mul.make_args(sp.factor(base)):
            inner, count = factor.as_base_exp()
            turn = next((k for k in (1, -1) if stays_positive(k * inner, self._length)), None)
            if turn is None or (turn < 0 and not count.is_Integer) or not count.is_real:
                return base**exponent
            sign *= turn**count
            factors.append((turn * inner) ** (count * exponent))
        return sign**exponent * sp.Mul(*factors)


def _known_integral(integral: sp.Integral) -> sp.Expr:
    if integral.limits != ((s, 0, t),):
        raise NoClosedForm
    return _integral(integral.function, sp.S.One)


def _integral(kernel: sp.Expr, function: sp.Expr) -> sp.Expr:
    """Done, or else as factors in t times integrals whose integrands do not hold t."""
    integrand = kernel * function.subs(t, s)
    if sp.count_ops(integrand) > _MOST_OPERATIONS:
        raise NoClosedForm
    done = from_zero(integrand)
    if not done.has(sp.Integral):
        return done
    apart = integrand.replace(lambda x: isinstance(x, _WAVES) and x.has(t) and x.has(s), sp.expand_trig)
    # Factors without t stay whole, so that nothing moves into their denominators.
    fixed, moving = apart.as_independent(t, as_Add=False)
    groups: dict[sp.Expr, sp.Expr] = {}
    for term in sp.Add.make_args(sp.expand(moving)):
        outer, inner = term.as_independent(s, as_Add=False)
        if inner.has(t):
            raise NoClosedForm
        constant, outer = outer.as_independent(t, as_Add=False)
        groups[outer] = groups.get(outer, 0) + constant * inner
    return sp.Add(*(outer * sp.Integral(inner * fixed, (s, 0, t)) for outer, inner in groups.items()))


def _vanishes(residual: sp.Expr) -> bool:
    """A function that is 0 at the left end vanishes if its derivative does; each derivative removes an integral."""
    names = {x: sp.Dummy() for x in sorted(residual.atoms(sp.Integral), key=sp.default_sort_key)}
    slopes = {name: x.function.subs(s, t) for x, name in names.items()}
    rest = residual.xreplace(names)
    if len(names) > _MOST_INTEGRALS:
        return False
    waiting = list(slopes)
    while waiting:
        # A factor that vanishes at the left end is divided by as late as possible.
        name = min(waiting, key=lambda x: rest.diff(x).subs(t, 0) == 0)
        waiting.remove(name)
        weight = rest.diff(name)
        if weight.has(*slopes) or sp.count_ops(rest) > 4 * _MOST_OPERATIONS:
            return False
        if _is_zero(weight):
            rest = rest.subs(name, 0)
            continue
        rest = rest.subs(name, 0) / weight
        start = rest.xreplace(dict.fromkeys(slopes, sp.S.Zero))
        factors = sp.Tuple(start, *(rest.diff(other) for other in slopes)).subs(t, 0)
        has_power_of_zero = any(power.base == 0 for power in factors.atoms(sp.Pow))
        if has_power_of_zero or factors.has(sp.nan, sp.zoo, sp.oo, -sp.oo) or not is_known_zero(factors[0]):
            return False
        rest = slopes[name] + rest.diff(t) + sp.Add(*(rest.diff(other) * x for other, x in slopes.items()))
    return _is_zero(rest)


def _is_zero(function: sp.Expr) -> bool:
    if function == 0 or sp.count_ops(function) > 4 * _MOST_OPERATIONS:
        return bool(function == 0)
    # Logarithms and roots that the formula and the data spell differently.
    function = function.replace(
        lambda x: x.is_Pow and not x.exp.is_Integer, lambda x: sp.expand(x.base) ** x.exp
    )
    for form in (function, function.rewrite(list(_WAVES), sp.exp)):
        if sp.expand(sp.numer(sp.together(sp.expand(sp.numer(sp.together(form)))))) == 0:
            return True
    return False
