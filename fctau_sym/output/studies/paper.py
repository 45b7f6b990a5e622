"""The examples of Talaei and Lima, with the errors that they publish."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass


@dataclass(frozen=True)
class Example:
    equation: str
    solution: str
    published: Mapping[int, str]


def _table(degrees: tuple[int, ...], errors: str) -> dict[int, str]:
    return dict(zip(degrees, errors.split(), strict=True))


_EVEN = (6, 8, 10, 12, 14, 16)
EXAMPLE_1_DEGREE = 8
EXAMPLES = {
    1: Example(
        "t^(1/2)*y(t) = t^2 - beta(1/2,9/2)*t^4 + Integral((t-s)^(-1/2)*s^2*y(s), (s,0,t))", "t^(3/2)", {}
    ),
    2: Example(
        "t^(2/3)*y(t) = t^(47/12)*(1 - gamma(1/3)*gamma(55/12)/(pi*sqrt(3)*gamma(59/12)))"
        " + sqrt(3)/(3*pi)*Integral((t-s)^(-2/3)*s^(1/3)*y(s), (s,0,t))",
        "t^(13/4)",
        _table(_EVEN, "5.17e-3 9.61e-5 5.37e-8 3.61e-10 9.79e-12 5.28e-13"),
    ),
    3: Example(
        "t*y(t) = 6/7*t^(7/2) + Integral(y(s)/2, (s,0,t))",
        "t^(5/2)",
        _table((4, 6, 8, 10, 12, 14, 20), "1.14e-3 1.73e-4 4.56e-5 1.61e-5 6.84e-6 3.30e-6 6.02e-7"),
    ),
    4: Example(
        "t^(3/2)*y(t) = t^(33/10)*(1 - gamma(19/5)/(sqrt(2*pi)*gamma(43/10)))"
        " + sqrt(2)/(2*pi)*Integral((t-s)^(-1/2)*s*y(s), (s,0,t))",
        "t^(9/5)",
        _table(_EVEN, "2.34e-5 3.08e-6 6.55e-7 1.86e-7 6.40e-8 2.54e-8"),
    ),
    5: Example(
        "t*y(t) = t^(3/2)*sin(t) - Integral((t-s)^(-1/3)*s^(5/2)*sin(s), (s,0,t))"
        " + Integral((t-s)^(-1/3)*s^2*y(s), (s,0,t))",
        "sqrt(t)*sin(t)",
        _table(_EVEN, "8.29e-4 1.61e-5 2.64e-6 6.48e-8 4.18e-9 1.81e-9"),
    ),
}
