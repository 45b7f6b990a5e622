"""Guesses a solution as a short sum of the data's own parts and of standard functions. Nothing here is verified.

Exercises are made backwards from a short answer, which nearly always shows in the data. Doubles only pick the
functions that are worth a try; their weights come from the exact series.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from functools import lru_cache
from itertools import islice
from typing import Any

import numpy as np
import sympy as sp
from sympy.core.function import AppliedUndef

from fctau_sym.arithmetic.ball_field import BallField
from fctau_sym.arithmetic.balls import evaluate, precision
from fctau_sym.arithmetic.exponents import Exponent
from fctau_sym.closed_forms.diagonals import NoClosedForm
from fctau_sym.closed_forms.expansion import first_terms, weights_for
from fctau_sym.closed_forms.shortening import size
from fctau_sym.equations import graph
from fctau_sym.equations.model import Equation
from fctau_sym.errors import FctauError
from fctau_sym.functions.powers.sums import Terms
from fctau_sym.operators.samples import sample_values
from fctau_sym.symbols import s, t

# A polynomial of this degree is added for free, and the series must have so many more terms.
_DEGREE, _LEAST_TERMS = 2, 6
_MOST_PARTS, _MOST_OPERATIONS, _MOST_RATES, _MOST_TRIES = 60, 30, 4, 4
_MOST_SCREENED = 3000
_BITS = 128
# What counts as zero in a vector of length 1, and in the square of an angle.
_SMALL, _PARALLEL = 1e-9, 1e-12
_COMMON = (sp.exp, lambda x: sp.exp(-x), sp.sin, sp.cos, sp.sinh, sp.cosh)
_BESSELS = tuple(lambda x, f=f, n=n: f(n, x) for f in (sp.besselj, sp.besseli) for n in range(3))
_OTHERS = (
    *(sp.tan, sp.tanh, sp.atan, sp.log, sp.erf),
    *(lambda x, f=f, n=n: f(x) ** n for f in (sp.cos, sp.cosh) for n in (-1, -2)),
    *(lambda x, f=f: sp.log(f(x)) for f in (sp.cos, sp.cosh)),
    lambda x: sp.log(1 + x),
    lambda x: 1 / (1 + x),
    lambda x: 1 / x,
    lambda x: x**3,
    lambda x: sp.besselj(1, x) / x,
)
_Key = tuple[Exponent, int]


def short_sums(equation: Equation, terms: Terms) -> Iterator[sp.Expr]:
    """Formulas in t that have these first terms: a polynomial, and up to three functions."""
    if any(p.is_symbolic for p, _ in terms) or sum(not _is_free(key) for key in terms) < _LEAST_TERMS:
        return
    data = _data(equation)
    functions = list(
        dict.fromkeys([*_parts(data), *_standard(data, t if equation.change else equation.place)])
    )
    sample = sample_values(sp.Tuple(*functions, *terms.values()).free_symbols - {t}, 0)
    powers = [t**k for k in range(_DEGREE + 1)]
    for chosen in islice(_likely(terms, functions, sample), _MOST_TRIES):
        with suppress(NoClosedForm):
            basis = [*powers, *chosen]
            yield sp.Add(*(c * x for c, x in zip(weights_for(terms, sp.S.Zero, basis), basis)))


def _is_free(key: _Key) -> bool:
    return key[0].is_natural and key[0] <= _DEGREE and not key[1]


def _data(equation: Equation) -> list[sp.Expr]:
    """The known functions, and the kernels on their edges."""
    found = []
    for node in graph.nodes_in(equation.system.residuals):
        if isinstance(node, graph.Known):
            found.append(
                node.expr.replace(lambda x: isinstance(x, sp.Integral), lambda x: x.function.subs(s, 0))
            )
        elif isinstance(node, graph.Integral):
            found += [node.kernel.subs(s, 0), node.kernel.subs(s, t)]
    return [x for x in found if x.has(t) and not x.has(sp.nan, sp.zoo, sp.Integral, AppliedUndef)]


def _parts(data: Sequence[sp.Expr]) -> list[sp.Expr]:
    """Summands, also with a factor less; the calls inside and their arguments; and the slopes of all these."""
    summands = [x for each in data for x in sp.Add.make_args(each)]
    summands += [
        x for each in data if size(each) < 4 * _MOST_OPERATIONS for x in sp.Add.make_args(sp.expand_mul(each))
    ]
    found = [*summands, *(x / factor.as_base_exp()[0] for x in summands for factor in sp.Mul.make_args(x))]
    for call in sorted(sp.Tuple(*data).atoms(sp.Function, sp.Pow), key=sp.default_sort_key):
        found += [call, call.base if call.is_Pow else call.args[-1]]
    found = _tidied(found)[:_MOST_PARTS]
    return _tidied([*found, *(x for each in found for x in sp.Add.make_args(each.diff(t)))])[:_MOST_PARTS]


def _tidied(functions: Sequence[sp.Expr]) -> list[sp.Expr]:
    bare = (x.as_independent(t, as_Add=False)[1] for x in functions if isinstance(x, sp.Expr))
    return [x for x in dict.fromkeys(bare) if x.has(t) and size(x) <= _MOST_OPERATIONS]


def _standard(data: Sequence[sp.Expr], x: sp.Expr) -> list[sp.Expr]:
    """At the rates that the data has."""
    slopes = (
        call.args[-1].diff(t) for call in sorted(sp.Tuple(*data).atoms(sp.Function), key=sp.default_sort_key)
    )
    rates = [-k if k.could_extract_minus_sign() else k for k in slopes if k != 0 and not k.has(t)]
    found = []
    for rate in list(dict.fromkeys([sp.S.One, *rates, sp.Integer(2)]))[:_MOST_RATES]:
        found += [x**k * f(rate * x) for k in (0, 1) for f in (*_COMMON, *_BESSELS[:2])]
        found += [f(rate * x) for f in (*_BESSELS[2:], *_OTHERS)]
    return found


@lru_cache(maxsize=1024)
def _in_doubles(function: sp.Expr, reach: Exponent) -> Mapping[_Key, complex]:
    """Empty for a function without a series."""
    with suppress(FctauError, NoClosedForm, ZeroDivisionError), precision(_BITS):
        terms = first_terms(BallField(), function, reach)
        return {key: complex(c) for key, c in terms.items() if not (c.contains(0) or _is_free(key))}
    return {}


def _likely(
    terms: Terms, functions: list[sp.Expr], sample: Mapping[sp.Symbol, sp.Expr]
) -> Iterator[list[sp.Expr]]:
    """Sets of functions whose series seem to span this one, the smallest first."""
    reach = max(p for p, _ in terms)
    with precision(8 * _BITS):
        own = {key: complex(evaluate(c.subs(sample))) for key, c in terms.items() if not _is_free(key)}
    series = {x: _in_doubles(x.subs(sample), reach) for x in functions}
    keys = list({key: None for each in (own, *series.values()) for key in each})
    matrix = np.array([[each.get(key, 0) for each in (own, *series.values())] for key in keys], dtype=complex)
    with np.errstate(all="ignore"):
        # Each power counts as much as any other, however fast the coefficients fall.
        places, sizes = zip(*sorted((float(p), np.log(abs(c) or 1)) for (p, _), c in own.items()))
        matrix /= np.exp(np.interp([float(p) for p, _ in keys], places, sizes))[:, None]
        matrix = np.nan_to_num(matrix / np.linalg.norm(matrix, axis=0), posinf=0, neginf=0)
    target, columns, seen = matrix[:, 0], matrix[:, 1:], list[set[int]]()
    for chosen in islice(_dependent(_projected(columns, target)), _MOST_SCREENED):
        if not any(earlier <= set(chosen) for earlier in seen):
            weights = np.linalg.lstsq(columns[:, chosen], target, rcond=_SMALL)[0]
            if np.linalg.norm(columns[:, chosen] @ weights - target) < _SMALL:
                seen.append(set(chosen))
                yield [functions[k] for k in chosen]


def _projected(columns: Any, vector: Any) -> Any:
    """Without their parts along a vector of length 1."""
    return columns - np.outer(vector, vector.conj() @ columns)


def _dependent(columns: Any) -> Iterator[list[int]]:
    """One column that vanishes, two that are parallel, and three in a plane."""
    lengths = np.linalg.norm(columns, axis=0)
    yield from ([int(k)] for k in np.flatnonzero(lengths < _SMALL))
    pairs = list(_parallel(columns))
    yield from pairs
    # Of two parallel columns, one is enough for a plane.
    kept = [k for k in np.flatnonzero(lengths >= _SMALL) if k not in {later for _, later in pairs}]
    yield from (
        [int(k), *(int(kept[n + 1 + j]) for j in pair)]
        for n, k in enumerate(kept)
        for pair in _parallel(_projected(columns[:, kept[n + 1 :]], columns[:, k] / lengths[k]))
    )


def _parallel(columns: Any) -> Iterator[list[int]]:
    lengths = np.linalg.norm(columns, axis=0)
    units = columns / np.where(lengths < _SMALL, np.inf, lengths)
    cosines = np.triu(abs(units.conj().T @ units), 1)
    return ([int(i), int(j)] for i, j in np.argwhere(cosines > 1 - _PARALLEL))
