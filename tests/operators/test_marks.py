import sympy as sp

from fctau_sym.operators.assumptions import marked
from fctau_sym.symbols import t


def test_a_symbol_is_marked_only_where_it_is_a_power_of_something_that_vanishes():
    a, mark = sp.symbols("a mark")
    assert marked(a * t**a + (1 + t) ** a, {a: mark}) == a * t**mark + (1 + t) ** a
