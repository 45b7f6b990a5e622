"""The general solution of a linear ODE, by the methods of a first course. Nothing here is verified."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress

import sympy as sp

from fctau_sym.arithmetic.degrees import factored
from fctau_sym.closed_forms.antiderivatives import primitive
from fctau_sym.closed_forms.diagonals import NoClosedForm
from fctau_sym.closed_forms.identities import is_plainly_zero
from fctau_sym.closed_forms.shortening import is_small, shortest, spellings
from fctau_sym.closed_forms.transforms import transform
from fctau_sym.closed_forms.working import Working

_HIGHEST_ORDER = 4
Coefficients = Sequence[sp.Expr]
"""Those of y, y', ..., divided by the last, which is left out."""


def general_solution(
    coefficients: Coefficients, right: sp.Expr, y: sp.Expr, working: Working
) -> tuple[sp.Expr, list[sp.Expr]]:
    """One solution, and a basis of the homogeneous ones. `y` is the unknown function, at the variable."""
    if not coefficients:
        return right, []
    if len(coefficients) == 1:
        return _by_integrating_factor(coefficients[0], right, y, working)
    basis = homogeneous_solutions(coefficients, working)
    if right == 0:
        return right, basis
    try:
        return _by_variation(basis, right, working, not sp.Tuple(*coefficients).has(working.x)), basis
    except NoClosedForm:
        working.say(
            "The data suggests one solution, {one}, and substitution confirms it.", one=_known(working)
        )
        return _known(working), basis


def exponential_of(exponent: sp.Expr) -> sp.Expr:
    """With each logarithm in it as a power."""
    factors = []
    for term in sp.Add.make_args(sp.expand_mul(exponent)):
        calls = [x for x in sp.Mul.make_args(term) if isinstance(x, sp.log)]
        is_power = len(calls) == 1 and (term / calls[0]).free_symbols.isdisjoint(calls[0].atoms(sp.Dummy))
        factors.append(calls[0].args[0] ** (term / calls[0]) if is_power else sp.exp(term))
    return sp.powsimp(sp.Mul(*factors), combine="exp")


def _integrated(function: sp.Expr, working: Working) -> sp.Expr:
    return primitive(function, working.x, working.start)


def _known(working: Working) -> sp.Expr:
    """Where the rules give no integral, a solution that was found in another way does."""
    if working.known is None:
        raise NoClosedForm
    return working.known


def _by_integrating_factor(
    rate: sp.Expr, right: sp.Expr, y: sp.Expr, working: Working
) -> tuple[sp.Expr, list[sp.Expr]]:
    factor = shortest(exponential_of(_integrated(rate, working)))
    product = shortest(factor * right)
    try:
        total = _integrated(product, working)
    except NoClosedForm:
        total = shortest(factor * _known(working))
    if factor != 1:
        words = "With the integrating factor {factor}, the left side becomes a derivative:"
        working.say(words, (sp.Derivative(factor * y, working.x), product), factor=factor)
    if right != 0:
        working.say("An antiderivative of the right side is {total}.", total=total)
    return shortest(total / factor), [shortest(1 / factor)]


def homogeneous_solutions(coefficients: Coefficients, working: Working) -> list[sp.Expr]:
    if len(coefficients) > _HIGHEST_ORDER or not all(map(is_small, coefficients)):
        raise NoClosedForm
    if len(coefficients) == 1:
        return [shortest(exponential_of(-_integrated(coefficients[0], working)))]
    for way in (_of_constants, _of_euler, _of_lower_order, _in_new_variable, _of_normal_form):
        with suppress(NoClosedForm), working.attempt():
            return way(coefficients, working)
    raise NoClosedForm


def _modes(polynomial: sp.Expr, r: sp.Symbol, z: sp.Expr) -> list[sp.Expr]:
    """z**k exp(r z) for each root r, with sines for a complex pair."""
    found = []
    for factor, count in (x.as_base_exp() for x in sp.Mul.make_args(factored(polynomial)) if x.has(r)):
        _, *lower = sp.Poly(factor, r).monic().all_coeffs()
        if len(lower) > 2:
            raise NoClosedForm
        mean, square = -lower[0] / len(lower), factored(lower[0] ** 2 / 4 - lower[-1])
        is_wave = square.is_negative or (square.is_negative is None and square.could_extract_minus_sign())
        # Either root gives the same pair.
        rate = sp.powdenest(sp.sqrt(-square if is_wave else square), force=True)
        if not lower[1:]:
            own = [exponential_of(mean * z)]
        elif is_wave:
            own = [exponential_of(mean * z) * wave(rate * z) for wave in (sp.cos, sp.sin)]
        else:
            own = [exponential_of((mean + sign * rate) * z) for sign in (1, -1)]
        found += [z**k * x for k in range(count) for x in own]
    if not found:
        raise NoClosedForm
    return found


def _from_polynomial(
    words: str, terms: Sequence[sp.Expr], r: sp.Symbol, z: sp.Expr, working: Working
) -> list[sp.Expr]:
    polynomial = sp.expand(sp.Add(*terms))
    basis = _modes(polynomial, r, z)
    trial = exponential_of(r * z)
    working.say(words, (polynomial, factored(polynomial), 0), trial=trial, z=z)
    working.say("Its roots give the solutions {basis}.", basis=sp.Tuple(*basis))
    return basis


def _root_symbol(working: Working) -> sp.Symbol:
    return sp.Symbol(working.name("r", "m", "lambda"))


def _of_constants(coefficients: Coefficients, working: Working) -> list[sp.Expr]:
    if sp.Tuple(*coefficients).has(working.x):
        raise NoClosedForm
    r = _root_symbol(working)
    words = "The coefficients are constant, so {trial} solves the homogeneous equation if"
    return _from_polynomial(
        words, [c * r**k for k, c in enumerate([*coefficients, 1])], r, working.x, working
    )


def _of_euler(coefficients: Coefficients, working: Working) -> list[sp.Expr]:
    x, order = working.x, len(coefficients)
    if not (varying := [(k, c) for k, c in enumerate(coefficients) if c.has(x)]):
        raise NoClosedForm
    k, first = varying[0]
    distance = shortest((k - order) * first / first.diff(x))
    constants = [shortest(c * distance ** (order - k)) for k, c in enumerate(coefficients)]
    if distance.diff(x) != 1 or sp.Tuple(*constants).has(x):
        raise NoClosedForm
    distance = -distance if distance.subs(x, working.start).is_negative else distance
    r = _root_symbol(working)
    words = "This is Euler's equation, so {trial} solves the homogeneous one if"
    terms = [c * sp.ff(r, k) for k, c in enumerate([*constants, 1])]
    return _from_polynomial(words, terms, r, sp.log(distance), working)


def _of_lower_order(coefficients: Coefficients, working: Working) -> list[sp.Expr]:
    if coefficients[0] != 0:
        raise NoClosedForm
    slopes = homogeneous_solutions(coefficients[1:], working.aside())
    basis = [sp.S.One, *(_integrated(x, working) for x in slopes)]
    working.say(
        "The unknown occurs only through its derivative. For that, the homogeneous equation has a lower order, and "
        "is solved by {slopes}. Integrating gives the solutions {basis}.",
        slopes=sp.Tuple(*slopes),
        basis=sp.Tuple(*basis),
    )
    return basis


def _in_new_variable(coefficients: Coefficients, working: Working) -> list[sp.Expr]:
    """y'' + p y' + q y = 0 can have constant coefficients only in a z whose slope is a multiple of √q."""
    if len(coefficients) != 2 or not coefficients[0].has(working.x):
        raise NoClosedForm
    (q, p), x = coefficients, working.x
    roots = (_root(factored(form).as_independent(x, as_Add=False)[1], working) for form in spellings(q))
    slope = min(roots, key=lambda root: sum(not power.exp.is_Integer for power in root.atoms(sp.Pow)))
    constants = [shortest(q / slope**2), shortest((slope.diff(x) + p * slope) / slope**2)]
    if sp.Tuple(*constants).has(x):
        raise NoClosedForm
    r = _root_symbol(working)
    words = "In the variable {z} the coefficients are constant, so {trial} solves the homogeneous equation if"
    terms = [c * r**k for k, c in enumerate([*constants, 1])]
    return _from_polynomial(words, terms, r, _integrated(slope, working), working)


def _root(product: sp.Expr, working: Working) -> sp.Expr:
    """Of the product or of its negative, whichever is real at the start."""
    root = sp.S.One
    for base, exponent in (x.as_base_exp() for x in sp.Mul.make_args(product)):
        is_negative = not (exponent / 2).is_Integer and base.subs(working.x, working.start).is_negative
        root *= (-base if is_negative else base) ** (exponent / 2)
    return root


def _of_normal_form(coefficients: Coefficients, working: Working) -> list[sp.Expr]:
    if len(coefficients) != 2 or coefficients[1] == 0:
        raise NoClosedForm
    (q, p), x = coefficients, working.x
    invariant, factor = shortest(q - p.diff(x) / 2 - p**2 / 4), exponential_of(-_integrated(p, working) / 2)
    v = sp.Function(working.name("v", "w"))(x)
    working.say(
        "Write a homogeneous solution as {product}. That removes the first derivative, and leaves {left} = 0.",
        product=factor * v,
        left=v.diff(x, 2) + invariant * v,
    )
    basis = [shortest(factor * z) for z in homogeneous_solutions([invariant, sp.S.Zero], working)]
    working.say("So the homogeneous equation has the solutions {basis}.", basis=sp.Tuple(*basis))
    return basis


def wronskian_matrix(basis: Sequence[sp.Expr], x: sp.Symbol) -> sp.Matrix:
    return sp.Matrix([[function.diff(x, k) for function in basis] for k in range(len(basis))])


def solved(matrix: sp.Matrix, right: sp.Matrix) -> list[sp.Expr]:
    """By Cramer's rule, for a small matrix of functions."""
    determinant = shortest(matrix.det(method="berkowitz"))
    if determinant == 0:
        raise NoClosedForm
    return [shortest(shortest(x) / determinant) for x in matrix.adjugate(method="berkowitz") * right]


def _by_variation(basis: Sequence[sp.Expr], right: sp.Expr, working: Working, is_constant: bool) -> sp.Expr:
    x, last = working.x, sp.eye(len(basis))[:, -1]
    slopes = [shortest(c * right) for c in solved(wronskian_matrix(basis, x), last)]
    weights = [_integrated(slope, working) for slope in slopes]
    whole = shortest(sp.Add(*(c * function for c, function in zip(weights, basis))))
    # Multiples of homogeneous solutions are of no use here.
    terms = sp.Add.make_args(sp.expand_mul(whole))
    kept = [z for z in terms if not any(is_plainly_zero(working.offset((z / b).diff(x))) for b in basis)]
    particular = whole if len(kept) == len(terms) else shortest(sp.Add(*kept))
    with suppress(NoClosedForm):
        if is_constant and transform(working.offset(right)).is_rational_function():
            working.say(
                "A trial function of the right side's form gives one solution, {one}.", one=particular
            )
            return particular
    u = [sp.Function(name)(x) for name in working.numbered("uvw", range(1, len(basis) + 1))]
    working.say(
        "Vary the constants: look for one solution {trial}. Cramer's rule, with the Wronskian, gives",
        *((a.diff(x), b) for a, b in zip(u, slopes)),
        trial=sp.Add(*(a * b for a, b in zip(u, basis))),
    )
    working.say("Integrate:", *zip(u, weights))
    working.say("So one solution is {one}.", one=particular)
    return particular
