import random
from math import prod

import pytest
import sympy as sp

from fctau_sym.arithmetic.elimination import eliminated
from fctau_sym.arithmetic.flint_field import exactly


def reduce(system):
    def computation(field):
        found = eliminated(field, [list(map(field.convert, row)) for row in system.tolist()])
        rows = {n: list(map(field.to_sympy, row)) for n, row in found.rows.items()}
        is_consistent = all(map(field.is_zero, found.misses))
        return rows, found.free, is_consistent, field.to_sympy(prod(found.pivots, start=field.one))

    return exactly(computation)


@pytest.mark.parametrize("seed", range(40))
def test_rank_determinant_and_reduced_rows_are_sympys(seed):
    generator = random.Random(seed)
    size = generator.randint(1, 4)
    system = sp.Matrix(size, size + 1, lambda *_: generator.choice([0, 0, 0, 1, -1, 2]))
    rows, free, is_consistent, determinant = reduce(system)
    reduced, pivots = system.rref()
    assert free == [n for n in range(size) if n not in pivots]
    assert is_consistent == (size not in pivots)
    assert (0 if free else determinant) == system[:, :size].det()
    width = size + is_consistent
    assert [row[:width] for row in rows.values()] == reduced[: len(rows), :width].tolist()


def test_a_hidden_zero_is_no_pivot():
    one = sp.sin(1) ** 2 + sp.cos(1) ** 2
    assert reduce(sp.Matrix([[1, 1, 2], [1, one, 2]]))[1:3] == ([1], True)
