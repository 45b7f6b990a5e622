"""What Maple and Mathematica call things. A function that is not listed here is not exported."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import sympy as sp

from fctau_sym.output.exports.names import free_in_maple, free_in_mathematica

_SAME = "exp sin cos tan cot sec csc sinh cosh tanh coth sech csch erf erfc erfi conjugate factorial floor"
# By sympy's name and number of arguments: Maple's form and Mathematica's, with the arguments in sympy's order.
_FUNCTIONS = {
    **{(name, 1): (name + "({0})", name.capitalize() + "[{0}]") for name in _SAME.split()},
    **{
        (f"a{name}", 1): (f"arc{name}({{0}})", f"Arc{name.capitalize()}[{{0}}]")
        for name in "sin cos tan sinh cosh tanh".split()
    },
    **{
        (f"bessel{kind.lower()}", 2): (f"Bessel{kind}({{0}}, {{1}})", f"Bessel{kind}[{{0}}, {{1}}]")
        for kind in "JIYK"
    },
    ("log", 1): ("ln({0})", "Log[{0}]"),
    # Maple's arccot takes another branch for negative arguments.
    ("acot", 1): ("arctan(1/({0}))", "ArcCot[{0}]"),
    ("sinc", 1): ("piecewise({0} = 0, 1, sin({0})/({0}))", "Sinc[{0}]"),
    ("Abs", 1): ("abs({0})", "Abs[{0}]"),
    ("re", 1): ("Re({0})", "Re[{0}]"),
    ("im", 1): ("Im({0})", "Im[{0}]"),
    ("arg", 1): ("argument({0})", "Arg[{0}]"),
    ("sign", 1): ("signum({0})", "Sign[{0}]"),
    ("Max", 2): ("max({0}, {1})", "Max[{0}, {1}]"),
    ("Min", 2): ("min({0}, {1})", "Min[{0}, {1}]"),
    ("gamma", 1): ("GAMMA({0})", "Gamma[{0}]"),
    ("uppergamma", 2): ("GAMMA({0}, {1})", "Gamma[{0}, {1}]"),
    ("lowergamma", 2): ("(GAMMA({0}) - GAMMA({0}, {1}))", "Gamma[{0}, 0, {1}]"),
    ("polygamma", 2): ("Psi({0}, {1})", "PolyGamma[{0}, {1}]"),
    ("beta", 2): ("Beta({0}, {1})", "Beta[{0}, {1}]"),
    ("binomial", 2): ("binomial({0}, {1})", "Binomial[{0}, {1}]"),
    ("catalan", 1): ("(binomial(2*({0}), {0})/({0} + 1))", "CatalanNumber[{0}]"),
    ("zeta", 1): ("Zeta({0})", "Zeta[{0}]"),
    # Maple's first argument counts derivatives; Mathematica's Zeta[s, a] is another function for a < 0.
    ("zeta", 2): ("Zeta(0, {0}, {1})", "HurwitzZeta[{0}, {1}]"),
    ("Ei", 1): ("Ei({0})", "ExpIntegralEi[{0}]"),
    ("expint", 2): ("Ei({0}, {1})", "ExpIntegralE[{0}, {1}]"),
    ("Si", 1): ("Si({0})", "SinIntegral[{0}]"),
    ("Ci", 1): ("Ci({0})", "CosIntegral[{0}]"),
    ("Shi", 1): ("Shi({0})", "SinhIntegral[{0}]"),
    ("Chi", 1): ("Chi({0})", "CoshIntegral[{0}]"),
    ("airyai", 1): ("AiryAi({0})", "AiryAi[{0}]"),
    ("airybi", 1): ("AiryBi({0})", "AiryBi[{0}]"),
    ("airyaiprime", 1): ("AiryAi(1, {0})", "AiryAiPrime[{0}]"),
    ("airybiprime", 1): ("AiryBi(1, {0})", "AiryBiPrime[{0}]"),
    ("fresnels", 1): ("FresnelS({0})", "FresnelS[{0}]"),
    ("fresnelc", 1): ("FresnelC({0})", "FresnelC[{0}]"),
    ("RisingFactorial", 2): ("pochhammer({0}, {1})", "Pochhammer[{0}, {1}]"),
    ("hyper", 3): ("hypergeom([{0}], [{1}], {2})", "HypergeometricPFQ[{{{0}}}, {{{1}}}, {2}]"),
}
_CONSTANTS = {
    sp.pi: ("Pi", "Pi"),
    sp.E: ("exp(1)", "E"),
    sp.I: ("I", "I"),
    sp.EulerGamma: ("gamma", "EulerGamma"),
    sp.Catalan: ("Catalan", "Catalan"),
    sp.oo: ("infinity", "Infinity"),
}


@dataclass(frozen=True)
class AlgebraSystem:
    """Templates for `str.format`. In those that bind a variable, `x` is the variable and `body` its scope."""

    title: str
    free_name: Callable[[str], str]
    functions: Mapping[tuple[str, int], str]
    constants: Mapping[sp.Expr, str]
    definition: str
    decimal: str
    comment: str
    ranged: Mapping[type, str]
    root: str
    root_sum: str
    case: str
    cases: str


MAPLE = AlgebraSystem(
    title="Maple",
    free_name=free_in_maple,
    functions={key: forms[0] for key, forms in _FUNCTIONS.items()},
    constants={key: forms[0] for key, forms in _CONSTANTS.items()},
    definition="{name} := {x} -> {body};\n",
    decimal="{figures}",
    comment="# {text}\n",
    ranged={
        sp.Integral: "Int({body}, {x} = {low} .. {high})",
        sp.Sum: "Sum({body}, {x} = {low} .. {high})",
        sp.Product: "Product({body}, {x} = {low} .. {high})",
    },
    root="RootOf({body}, {x}, evalf({near}, {digits}))",
    root_sum="sum({body}, {x} = RootOf({polynomial}, {x}))",
    case="{condition}, {value}",
    cases="piecewise({cases}, {otherwise})",
)
MATHEMATICA = AlgebraSystem(
    title="Mathematica",
    free_name=free_in_mathematica,
    functions={key: forms[1] for key, forms in _FUNCTIONS.items()}
    | {("MittagLeffler", 3): "MittagLefflerE[{0}, {1}, {2}]"},
    constants={key: forms[1] for key, forms in _CONSTANTS.items()},
    definition="{name}[{x}_] := {body}\n",
    # Without the mark, a short decimal is a machine number, and makes one of the whole sum.
    decimal="{figures}`{precision}",
    comment="(* {text} *)\n",
    ranged={
        sp.Integral: "Integrate[{body}, {{{x}, {low}, {high}}}]",
        sp.Sum: "Sum[{body}, {{{x}, {low}, {high}}}]",
        sp.Product: "Product[{body}, {{{x}, {low}, {high}}}]",
    },
    root="Root[{{Function[{x}, {body}], N[{near}, {digits}]}}]",
    root_sum="RootSum[Function[{x}, {polynomial}], Function[{x}, {body}]]",
    case="{{{value}, {condition}}}",
    cases="Piecewise[{{{cases}}}, {otherwise}]",
)
