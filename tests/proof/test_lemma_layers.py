"""The inequalities that logarithms, dropped terms and homogeneous kernels add to the proof for systems."""

import mpmath as mp
import numpy as np
import pytest
from flint import arb
from lemmas import assert_bounds, exponent, forms_from, grid, number, series_of, width_of

import fctau_sym as fc
from fctau_sym.operators.systems.form import DataStep, LinearStep
from fctau_sym.operators.systems.layers import layered
from fctau_sym.operators.systems.start import branches_of
from fctau_sym.proof import cells
from fctau_sym.proof.bound import estimated, proved
from fctau_sym.proof.discs import Mesh
from fctau_sym.proof.layers import error_of_layers
from fctau_sym.solving.newton.modellers import Modellers


def layer_forms(text):
    return layered(branches_of(fc.equation(text))[0], is_for_proof=False).forms


@pytest.mark.parametrize("length", ["1/3", "1", "5"])
@pytest.mark.parametrize(("p", "logs"), [("1/2", 0), ("1/10", 1), ("sqrt(2)", 3)])
def test_the_error_of_a_layer_counts_its_logarithm(p, logs, length):
    end = number(length)
    bound = error_of_layers([(proved(arb(3)), exponent(p), logs)] * 2, arb(length))
    worst = max(6 * mp.exp(-x * number(p)) * abs(mp.log(end) - x) ** logs for x in grid(200, 0, 30))
    assert_bounds(bound.size, worst, 1.01 if length == "1" else 20)
    assert not bound.doubt


def test_one_estimated_layer_makes_the_sum_estimated():
    layers = [(proved(arb(1)), exponent(1), 1), (estimated(arb(1), "why"), exponent(1), 0)]
    assert error_of_layers(layers, arb(1)).doubt == "why"


def assert_bounds_masses(form, step, density, alpha, within=4):
    """`density` takes σ and 1 - σ."""
    mesh = Mesh(4, exponent(alpha))
    matrix, ends = cells.integral_matrix(form, step, mesh), list(map(mp.mpf, mesh.ends))

    def mass(x, j):
        low, high = 1 - min(ends[j + 1], x) / x, 1 - ends[j] / x
        return mp.quad(
            lambda r: 2 * r * density(1 - r**2, r**2) if r < 1 else 0, [mp.sqrt(low), mp.sqrt(high)]
        )

    with mp.workdps(15):
        for j, unit in enumerate(np.eye(mesh.count)):
            for i in range(j, mesh.count):
                assert mass(ends[i + 1], j) <= matrix[i, j] * (1 + 1e-9)
                assert mass((ends[i] + ends[i + 1]) / 2, j) <= (matrix @ cells.spread(unit))[i] * (1 + 1e-9)
        # The first cell's bound is the whole mass, and the last one's is near its own.
        assert matrix[0, 0] <= 1.001 * mass(ends[1], 0)
        assert matrix[-1, -1] <= within * mass(1, mesh.count - 1)


@pytest.mark.parametrize("alpha", ["1", pytest.param("1/2", marks=pytest.mark.slow)])
@pytest.mark.parametrize(
    ("kernel", "density"),
    [
        ("1/(t+s)", lambda x, rest: 1 / (1 + x)),
        ("1/sqrt(t^2+s^2)", lambda x, rest: 1 / mp.hypot(1, x)),
        ("1/(3t-2s)", lambda x, rest: 1 / (3 - 2 * x)),
        ("1/(sqrt(t+s) sqrt(t-s))", lambda x, rest: 1 / mp.sqrt((1 + x) * rest)),
        ("log(t/s)^2", lambda x, rest: mp.log1p(-rest) ** 2),
        ("1/sqrt(log(t/s))", lambda x, rest: 1 / mp.sqrt(-mp.log1p(-rest))),
    ],
)
def test_the_matrix_of_a_homogeneous_kernel_bounds_its_mass_on_each_cell(kernel, density, alpha):
    (form,) = forms_from(f"u = 1 + t int(({kernel}) v(s), s=0..t), v = u")
    (step,) = (x for x in form.steps if isinstance(x, LinearStep))
    assert_bounds_masses(form, step, density, alpha)


@pytest.mark.parametrize(("logs", "binomial"), [(1, 3), (2, 3), (3, 1)])
def test_the_matrix_between_two_layers_bounds_its_mass_on_each_cell(logs, binomial):
    (form,) = layer_forms("u = t^(1/3) log(t)^3 + int(v(s)/sqrt(t-s), s=0..t), v = u")
    steps = [x for x in form.steps if isinstance(x, LinearStep) and x.summands[0].ratio_logs == logs]
    step = next(x for x in steps if x.parts[0].index == 7)

    def density(x, rest):
        return binomial * mp.cbrt(x) * abs(mp.log1p(-rest)) ** logs / mp.sqrt(rest)

    assert_bounds_masses(form, step, density, "1/2", within=3 * 2**logs)


@pytest.mark.parametrize("bits", [12, 40])
@pytest.mark.parametrize(
    ("factor", "function", "slope"),
    [("exp(sqrt(t))", mp.exp, 1), ("1/(1 + 2 sqrt(t))", lambda x: 1 / (1 + 2 * x), -2)],
)
def test_data_without_its_first_terms_is_enclosed_up_to_the_left_end(factor, function, slope, bits):
    (form,) = layer_forms(f"u + {factor} log(t)/t^(3/4) = v, v = u/2")
    (step,) = (x for x in form.steps if isinstance(x, DataStep) and x.sources[0].data.analytic)
    assert step.power == exponent("1/4") and form.alpha == exponent("1/2")
    model = Modellers(form)(bits).data[step]
    for x in (mp.mpf("1e-9"), *grid(20)[1:]):
        assert_bounds(width_of(model), abs(series_of(model)(x) - (function(x) - 1 - slope * x) / x**2))
