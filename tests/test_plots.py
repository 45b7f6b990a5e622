import numpy as np
import pytest
from manufactured import ABEL

import fctau_sym as fc
from fctau_sym import plots
from fctau_sym.output.studies.paper import EXAMPLES

PICTURES = {
    "solution": lambda: [fc.solve(ABEL)],
    "error": lambda: [fc.solve(ABEL, degree=4)],
    "convergence": lambda: [fc.convergence(ABEL, [2, 4])],
    "legendre": lambda: [range(3), "1/2"],
    "canonical": lambda: [ABEL, [1, 2]],
    "band": lambda: [ABEL, 4],
    "spectrum": lambda: [EXAMPLES[2].equation],
}


@pytest.mark.parametrize("name", PICTURES)
def test_a_picture_is_drawn_on_the_given_axes_with_labels(name, tmp_path):
    axes = plots.new_axes()
    assert getattr(plots, name)(*PICTURES[name](), ax=axes) is axes
    assert axes.get_xlabel()
    assert axes.get_ylabel()
    plots.write(axes, tmp_path / "picture.png")
    assert (tmp_path / "picture.png").read_bytes().startswith(b"\x89PNG")


def test_the_spectrum_of_the_averaging_operator_is_a_disc():
    edge = plots.spectrum("t y = t + ∫ y/2", plots.new_axes()).patches[0].get_xy()
    assert np.hypot(edge[:, 0] - 0.25, edge[:, 1]) == pytest.approx(0.25)


def test_the_error_curve_peaks_at_the_published_error():
    axes = plots.error(fc.solve(EXAMPLES[3].equation, degree=4, alpha="paper"), ax=plots.new_axes())
    assert max(axes.lines[0].get_ydata()) == pytest.approx(1.14e-3, rel=5e-3)
