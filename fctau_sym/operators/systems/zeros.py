"""The determinant of the leading matrix χ(λ), and its zeros in a right half-plane."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from fractions import Fraction

import sympy as sp
from flint import acb, acb_mat, arb, arb_mat

from fctau_sym.arithmetic.balls import as_gammas, evaluate, precision
from fctau_sym.arithmetic.exponents import Exponent
from fctau_sym.arithmetic.flint_field import is_known_zero
from fctau_sym.errors import Unsupported
from fctau_sym.operators import indicial
from fctau_sym.operators.actions import with_gammas_cancelled
from fctau_sym.operators.contour import ZeroSearch
from fctau_sym.operators.indicial import p
from fctau_sym.operators.systems.linearisation import Leading, chain_formula, chain_growth

# A matrix whose power this high is small has its eigenvalues inside the unit circle.
_HIGH_POWER = 64
# A larger block's determinant is not multiplied out.
_LARGEST_EXPANDED = 5
# A simple zero is located far better than this.
_LOCATED = 1e-7


def _matrix(leading: Leading) -> sp.Matrix:
    return sp.Matrix(
        [
            [sp.Add(*(w * chain_formula(chain, p) for chain, w in entry.items())) for entry in row]
            for row in leading.entries
        ]
    )


def _blocks(leading: Leading) -> Iterator[tuple[list[int], sp.Matrix]]:
    """The diagonal blocks of a triangular arrangement."""
    matrix = _matrix(leading)
    for indices in matrix.strongly_connected_components():
        yield indices, matrix[indices, indices]


def _determinant(block: sp.Matrix) -> sp.Expr:
    if block.rows > _LARGEST_EXPANDED:
        return sp.Determinant(block.as_immutable())
    names = {x: sp.Dummy() for x in block if not x.is_Rational}
    return block.xreplace(names).det(method="laplace").xreplace({name: x for x, name in names.items()})


def determinant(leading: Leading, level: sp.Expr) -> sp.Expr:
    return sp.Mul(*(_determinant(block) for _, block in _blocks(leading))).xreplace({p: level})


def _is_one_term(leading: Leading, indices: list[int]) -> bool:
    """Whether the determinant is a constant times multipliers, which have no zeros."""
    rows = [{chain for j in indices for chain in leading.entries[i][j]} for i in indices]
    shapes = (action.shape for row in rows for chain in row for action, _ in chain)
    return all(len(row) == 1 for row in rows) and not any(shape.may_vanish for shape in shapes if shape)


def has_moving_zeros(leading: Leading) -> bool:
    return any(block.free_symbols - {p} and not _is_one_term(leading, k) for k, block in _blocks(leading))


def zeros_of(
    leading: Leading, lowest: Exponent, is_left_out: Callable[[acb], bool] = lambda zero: False
) -> dict[Exponent, int]:
    """Those from the real part `lowest` on, with multiplicities. Zeros that move with a symbol are left out too."""
    links = [link for row in leading.entries for entry in row for chain in entry for link in chain]
    pole = max((a.threshold - start for a, start in links if a.gamma), default=lowest - 1)
    found: dict[Exponent, int] = {}
    for indices, block in _blocks(leading):
        if _is_one_term(leading, indices) or block.free_symbols - {p}:
            continue
        chi = _determinant(block)
        plain = chi if chi.has(sp.Determinant) else with_gammas_cancelled(chi)
        if not chi.has(sp.Determinant) and plain.is_rational_function(p):
            located = indicial.polynomial_zeros(sp.Poly(sp.numer(sp.together(plain)), p))
        else:
            located = _searched(leading, indices, chi, block, float(lowest), float(pole), is_left_out)
        for zero, count in located:
            if zero.real >= lowest - indicial.BLUR and zero.real > pole and not is_left_out(acb(zero.ball)):
                found[zero] = found.get(zero, 0) + count
    return dict(sorted(found.items(), key=lambda item: (item[0].real, str(item[0].rest))))


def has_independent_columns(leading: Leading, columns: list[int], level: acb) -> bool:
    """Whether balls show that of these columns of χ."""
    part = _matrix(leading)[:, columns]
    if part.free_symbols - {p}:
        return False
    with precision(128):
        values = acb_mat([[evaluate(x, {p: level}) for x in row] for row in part.tolist()])
        return bool(abs((values.transpose().conjugate() * values).det()) > 0)


def may_vanish_below(leading: Leading, order: int) -> bool:
    """Whether χ may have a zero at a level from -order to -1."""
    chi = with_gammas_cancelled(determinant(leading, p))
    if chi.free_symbols - {p} or chi.has(sp.Determinant) or not chi.is_rational_function(p):
        return True
    zeros = indicial.polynomial_zeros(sp.Poly(sp.numer(sp.together(chi)), p))
    return any(-order <= zero <= -1 for zero, _ in zeros)


def _searched(
    leading: Leading,
    indices: list[int],
    chi: sp.Expr,
    block: sp.Matrix,
    lowest: float,
    pole: float,
    is_left_out: Callable[[acb], bool],
) -> Iterator[tuple[Exponent, int]]:
    left, rows = max(lowest - indicial.MARGIN, pole + indicial.POLE_CLEARANCE), block.tolist()

    def value(z: complex) -> complex:
        return complex(acb_mat([[evaluate(x, {p: acb(z)}) for x in row] for row in rows]).det())

    with precision(128):
        reach = _reach(leading, indices, left)
        located = list(
            ZeroSearch(value, pole).zeros((complex(left, -reach), complex(reach, reach * indicial.LOPSIDED)))
        )
    for place, count in located:
        if chi.has(sp.Determinant):
            chi = block.det(method="berkowitz")
        guess = Exponent.of(Fraction(place.real).limit_denominator(indicial.GUESSED_DENOMINATOR))
        is_near = abs(place - float(guess)) < indicial.NEAR_MULTIPLE_ZERO and float(guess) > pole
        if is_near and is_known_zero(as_gammas(chi).xreplace({p: guess.expr})):
            yield guess, count
        elif count == 1 and any(call.has(p) for call in chi.atoms(sp.hyper)):
            zero = acb(arb(place.real, _LOCATED), arb(place.imag, _LOCATED))
            if not (zero.real < lowest or is_left_out(zero)):
                raise indicial.UnnamedZero(place + float(leading.powers[0]))
        elif count == 1:
            yield Exponent.of(indicial.named_zero(chi, place)), 1
        else:
            raise Unsupported(f"The indicial function has {count} zeros that cannot be told apart.")


def _reach(leading: Leading, indices: list[int], left: float) -> float:
    """A size past which the principal matrix outweighs the rest, so that no zero lies there."""
    inverse = acb_mat([[evaluate(leading.principal[i][j]) for j in indices] for i in indices]).inv()
    sizes = arb_mat([[abs(x) for x in row] for row in inverse.tolist()])

    def rest(i: int, j: int, z: acb) -> object:
        scale = z ** -leading.growths[i].ball
        top, others = -evaluate(leading.principal[i][j]), 0
        for chain, weight in leading.entries[i][j].items():
            term = evaluate(weight * chain_formula(chain, p), {p: z}) * scale
            if chain_growth(chain) == leading.growths[i]:
                top += term
            else:
                others += abs(term)
        return abs(top) + others

    def is_outweighed(z: complex) -> bool:
        share = sizes * arb_mat([[rest(i, j, acb(z)) for j in indices] for i in indices])
        return bool(sum(((share * indicial.OUTWEIGHED**-1) ** _HIGH_POWER).entries()) < 1)

    links = [x for i in indices for j in indices for chain in leading.entries[i][j] for x in chain]
    spread = max((2 + float(abs(a.inner) + a.gamma + abs(start)) for a, start in links), default=2.0)
    spread += max((a.shape.spread for a, _ in links if a.shape), default=0)
    reach = abs(left) + indicial.ASYMPTOTIC_FROM * spread
    while reach < indicial.FARTHEST_REACH:
        if all(map(is_outweighed, (reach, complex(left, reach), complex(reach, reach)))):
            return reach
        reach *= 2
    raise Unsupported(
        "The zeros of the indicial function, which decide uniqueness, are not confined to a region that can "
        "be searched; there may be infinitely many."
    )
