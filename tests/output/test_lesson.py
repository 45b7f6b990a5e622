"""The lesson, opened in the system's Chromium."""

import re
import shutil

import numpy as np
import pytest
import sympy as sp

import fctau_sym as fc
from fctau_sym.command.main import run
from fctau_sym.output.lesson.charts import chart
from fctau_sym.output.lesson.markup import mathml
from fctau_sym.output.lesson.page import page as lesson_page
from fctau_sym.output.studies.paper import EXAMPLES

ABEL = "y(t) = 1 - int(y(s)/sqrt(t-s), s=0..t)"


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api")
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium:
        pytest.skip("Chromium is not on PATH")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=chromium)


@pytest.fixture
def opened(browser, tmp_path):
    """Opens a lesson at a phone's width; afterwards, nothing else was requested and the console is clean."""
    page, path = browser.new_page(viewport={"width": 375, "height": 700}), tmp_path / "lesson.html"
    requests, messages = [], []
    page.on("request", lambda request: requests.append(request.url))
    page.on("console", lambda message: messages.append(message.text))
    page.on("pageerror", lambda error: messages.append(str(error)))

    def show(html):
        path.write_text(html, encoding="utf-8")
        page.goto(path.as_uri())
        return page

    yield show
    page.close()
    assert requests == [path.as_uri()]
    assert messages == []


@pytest.fixture(scope="module")
def abel():
    return fc.derive(ABEL, 4).html()


def shown(page, selector):
    return page.locator(f".frame:visible {selector}")


def slide(page, degree):
    page.locator("input[type=range]").first.fill(str(degree))


def test_the_slider_gives_the_published_errors(opened):
    example = EXAMPLES[4]
    page = opened(fc.derive(example.equation, 6, "paper").html())
    for degree, error in example.published.items():
        slide(page, degree)
        assert shown(page, ".error").inner_text() == error


def test_formula_tau_and_perturbation_are_those_of_lanczos_method(opened):
    page = opened(fc.derive("y(t) = 1 + int(y(s), s=0..t)", 2).html())
    slide(page, 3)
    t, tau, *c = sp.symbols("t tau c:4")
    y = sum(a * t**k for k, a in enumerate(c))
    residual = y - sp.integrate(y, t) - 1 - tau * sp.legendre(4, 2 * t - 1)
    values = sp.solve(sp.Poly(residual, t).coeffs())
    numbers = re.findall(r"\d\.\d+", shown(page, ".formula").text_content())
    assert list(map(float, numbers)) == [float(f"{float(values[a]):.6g}") for a in c]
    text = shown(page, ".taus").text_content().replace("−", "-")
    assert float(text.split("≈")[1]) == float(f"{float(values[tau]):.6g}")
    labels = shown(page, "svg").nth(2).locator("text").all_text_contents()
    assert f"{float(values[tau]):.2g}" in labels


def test_ordinary_polynomials_are_the_operational_tau_method(opened, abel):
    page = opened(abel)
    page.get_by_label("Ordinary polynomials").check()
    slide(page, 1)
    # For y = a + b t the residual is orthogonal to 1 and t; the error is largest at 0, where y is 1.
    a, _ = np.linalg.solve([[1 + 4 / 3, 1 / 2 + 8 / 15], [1 / 2 + 4 / 5, 1 / 3 + 8 / 21]], [1, 1 / 2])
    assert float(shown(page, ".error").inner_text()) == float(f"{1 - a:.3g}")


def test_the_stand_in_is_named_and_has_the_error_of_chebyshev_interpolation(opened):
    page = opened(fc.derive("y' = 1/(2 sqrt(t)), y(0) = 0", 4).html())
    page.get_by_label("Ordinary polynomials").check()
    slide(page, 9)
    truth = np.sqrt
    polynomial = np.polynomial.Chebyshev.interpolate(truth, 9, domain=[0, 1])
    points = np.linspace(0, 1, 200)
    error = abs(polynomial(points) - truth(points)).max()
    assert float(shown(page, ".error").inner_text()) == float(f"{error:.3g}")
    assert "interpolates the true solution" in page.locator(".frame:visible").inner_text()


def test_steps_appear_by_key_by_click_all_at_once_and_in_print(opened, abel):
    page = opened(abel)
    steps, total = page.locator(".step:visible"), page.locator(".step").count()
    assert steps.count() == 1
    page.keyboard.press("ArrowRight")
    page.click("#next")
    assert steps.count() == 3
    page.keyboard.press("ArrowLeft")
    page.locator("#degree").press("ArrowRight")
    assert (steps.count(), page.inner_text("output")) == (2, "5")
    page.emulate_media(media="print")
    assert steps.count() == total
    page.emulate_media(media="screen")
    page.click("#all")
    assert steps.count() == total
    assert page.evaluate("document.documentElement.scrollWidth") <= 375
    assert not re.search(r"[\\$&]", "".join(page.locator(".step").all_text_contents()))


def test_text_stays_text(opened):
    tag = "<img src=x.png>"
    page = opened(lesson_page(tag, rf"$\text{{{tag}}}$", [f"{tag} ![a](x.png)"], tag))
    assert page.locator("img").count() == 0
    assert page.text_content("body").count("<img") == 4


def test_an_equation_with_symbols_gets_steps_and_a_sentence(tmp_path):
    path = tmp_path / "lesson.HTML"
    assert run(["derive", "y(t) = 1 + a*int(y(s), s=0..t)", "--degree", "2", "-o", str(path)]) == 0
    html = path.read_text(encoding="utf-8")
    assert "the pictures need a value for each symbol" in html
    assert "<math" in html
    assert "<input" not in html


@pytest.mark.parametrize("opening", ["{aligned}", "{pmatrix}", "{array}{rl}"])
def test_a_display_keeps_its_rows_and_gains_no_text(opening):
    closing = opening.removesuffix("{rl}")
    markup = mathml(rf"\begin{opening} a &= b \\[3pt] c &= d \end{closing}", display=True)
    assert markup.count("<mtr") == 2
    assert re.sub("<[^>]*>", "", markup).strip("()") == "a=bc=d"


def test_the_error_is_zero_from_the_degree_that_holds_the_solution(opened):
    page = opened(fc.derive(EXAMPLES[1].equation, 3, "paper").html())
    assert shown(page, ".error").inner_text() == "0"
    slide(page, 2)
    assert float(shown(page, ".error").inner_text()) > 0


def test_a_chart_holds_huge_and_unbounded_curves():
    huge = chart("y", [0, 0.5, 1], {"truth": [-1e308, 0, 1e308]}, ["0", "1"])
    assert "78.0,238.0 233.0,126.0 388.0,14.0" in huge
    assert 'points="233.0,14.0 388.0,126.0"' in chart(
        "y", [0, 1e-8, 0.5, 1], {"truth": [float("inf"), 1e4, 2, 1]}, "01"
    )
