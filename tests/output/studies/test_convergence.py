import pytest
from manufactured import ABEL

import fctau_sym as fc
from fctau_sym.output.studies.paper import EXAMPLES


@pytest.mark.parametrize("number", [2, 3, 4, 5])
def test_the_published_tables_are_reproduced(number):
    example = EXAMPLES[number]
    study = fc.convergence(example.equation, example.published, "paper", example.solution)
    assert study.texts == tuple(EXAMPLES[number].published.values())
    assert study.kind == "algebraic"


def test_the_order_off_the_lattice_is_twice_the_power_over_alpha():
    study = fc.convergence(EXAMPLES[3].equation, [40, 60, 80], "paper")
    assert study.order == pytest.approx(5, abs=0.2)


def test_example_5_converges_exponentially_on_its_own_lattice():
    study = fc.convergence(EXAMPLES[5].equation, [16, 32, 64], exact=EXAMPLES[5].solution)
    assert study.kind == "exponential"
    assert list(map(float, study.errors[1:])) == pytest.approx([2.3e-15, 1.5e-34], rel=0.05, abs=0)


def test_a_study_without_a_known_solution_measures_the_same():
    known = fc.convergence(ABEL, [4, 20], exact="exp(pi t) erfc(sqrt(pi t))")
    assert fc.convergence(ABEL, [4, 20]).texts == known.texts
    assert known.csv().splitlines()[:2] == ["n,error,rate", f"4,{known.texts[0]},"]
    assert known.latex().startswith(r"\begin{tabular}")


def test_a_study_that_becomes_exact_says_so():
    assert fc.convergence(EXAMPLES[3].equation, [3, 5]).kind == "exact"
