"""The characters, commands and patterns that the lexer knows, in all dialects."""

from __future__ import annotations

import re

from fctau_sym.letters import GREEK

SIGNS = {
    **dict.fromkeys("-−–‐‑‒—", "MINUS"),
    **dict.fromkeys("*×·⋅∗•∙", "TIMES"),
    **dict.fromkeys("/÷⁄∕", "SLASH"),
    **dict.fromkeys("'′’", "PRIME"),
    **dict.fromkeys("^ˆ", "CARET"),
    **dict.fromkeys("√∛∜", "ROOT"),
    "∑": "SUM",
    **dict(zip("+_!=,;()[]{}∫∈", "PLUS SUB BANG EQUALS COMMA COMMA LP RP LB RB LC RC INT IN".split())),
}
LONG_SIGNS = {
    **dict.fromkeys(("**", ".^"), "CARET"),
    **dict.fromkeys(("==", ":="), "EQUALS"),
    **{".*": "TIMES", "./": "SLASH", "..": "RANGE", "&&": "COMMA"},
}
COMMANDS = {
    **dict.fromkeys(("cdot", "times", "ast"), "TIMES"),
    **dict.fromkeys(("frac", "dfrac", "tfrac", "cfrac"), "FRAC"),
    **dict.fromkeys(("lbrace", "{"), "LP"),
    **dict.fromkeys(("rbrace", "}"), "RP"),
    **{"div": "SLASH", "sqrt": "ROOT", "int": "INT", "in": "IN", "prime": "PRIME", "over": "OVER"},
    **{"lvert": "LBAR", "rvert": "RBAR", "lbrack": "LB", "rbrack": "RB", "sum": "SUM"},
}
CLOSERS = {"RP": "LP", "RB": "LB", "RC": "LC", "RBAR": "LBAR"}
ENDS_A_VALUE = ("NUMBER", "NAME", "RP", "RB", "RC", "RBAR", "PRIME", "BANG")
RAISED = dict(zip("⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻⁽⁾ᐟ⸍ᵗˢˣⁿᶜⁱᵛ", "0123456789+-()//tsxnCiv"))
LOWERED = dict(zip("₀₁₂₃₄₅₆₇₈₉₊₋ₜₛₓ", "0123456789+-tsx"))
DOTTED = {"ẋ": "x'", "ẏ": "y'", "ẍ": "x''", "ÿ": "y''"}

UPRIGHT = r"(?:\\(?:mathrm|rm|text|textrm|operatorname\*?|mathop|mathit|mathbf|mathcal|mathsf))"
LETTER = rf"(?:\\?(?:{'|'.join(sorted(GREEK, key=len, reverse=True))})(?![A-Za-z])|[^\W\d_⁰¹²³⁴⁵⁶⁷⁸⁹])"
_INDEX = r"(?:_?[0-9]+|_\{[0-9]+\}|[₀-₉]+)"
_GAP = r"(?:\s|\\[,;:! ]|~)*"
_D = rf"(?:{UPRIGHT}\s*\{{\s*d\s*\}}|\{{\\rm\s+d\}}|\\mathrm\s+d|\\(?:dd|diff|partial|d)(?![A-Za-z])|[dⅆ∂])"
_ORDER = r"(?:\s*(?:\^|\*\*)\s*(?:\{\s*\d+\s*\}|\d+)|[⁰¹²³⁴⁵⁶⁷⁸⁹]+)?"
_ROUND = r"\((?:[^()]|\((?:[^()]|\([^()]*\))*\))*\)"
_BRACED = r"\{(?:[^{}]|\{(?:[^{}]|\{[^{}]*\})*\})*\}"
_ABOVE = rf"\s*{_D}(?P<above>{_ORDER}){_GAP}(?P<body>(?:[^{{}}]|{_BRACED})*?)"
_BELOW = rf"\s*{_D}{_GAP}(?P<letter>{LETTER})(?P<below>{_ORDER})\s*"
# These are slow to compile, so that waits until a text may need them.
STARTS_LEIBNIZ = r"[dⅆ∂\\{]"
LEIBNIZ = (
    rf"\\[dt]?frac\s*\{{{_ABOVE}\}}\s*\{{{_BELOW}\}}",
    rf"\{{{_ABOVE}\\over(?![A-Za-z]){_BELOW}\}}",
    # A numbered name, as in dy_1/dt. In dy2/dx2 the digits may be orders.
    (
        rf"{_D}(?P<above>{_ORDER})\s*(?P<body>{LETTER}{_INDEX}(?:{_ROUND})?)\s*/\s*"
        rf"{_D}(?P<letter>{LETTER})(?![A-Za-z0-9])(?P<below>{_ORDER})"
    ),
    (
        rf"{_D}(?P<above>{_ORDER})\s*(?P<body>(?:{LETTER}'*)?(?:{_ROUND})?)\s*/\s*"
        rf"{_D}(?P<letter>{LETTER})(?![A-Za-z])(?P<below>{_ORDER})"
    ),
)
DIFFERENTIAL = rf"{_D}{_GAP}(?:({LETTER})|\{{({LETTER})\}})(?![A-Za-z]{{2}})"

# The scripts before a fractional operator, as in {}_0^C D.
_EMPTY = r"(?:\{\s*\}\s*)?"
_KIND = rf"(?:\^\s*(?:{_BRACED}|{UPRIGHT}\s*{_BRACED}|RL|[A-Za-z])|ᶜ)"
_TERMINAL = rf"(?:_\s*(?:{_BRACED}|[0-9a-z])|[₀-₉])"
PRESCRIPTS = re.compile(
    rf"{_EMPTY}(?P<brace>\{{)?(?P<before>{_TERMINAL})?(?(before)\s*){_EMPTY}"
    rf"(?:(?P<kind>{_KIND})\s*{_EMPTY})?(?P<after>{_TERMINAL})?"
    rf"(?(brace)\}}){_GAP}(?:(?P<plain>[DIJ])|{UPRIGHT}\s*(?P<open>\{{)?(?P<upright>[DIJ])(?(open)\}}))"
)
# The values of the SUB tokens of scripts that stood before their operator, below and above.
PRESCRIPT, KIND_PRESCRIPT = "{}_", "{}^"
ONE_SIDED = re.compile(r"_\{([^{}^+]+?)\s*(?:\^?([-−+])|\^\{([-−+])\})\s*\}")
BARE_SIDE = re.compile(r"_(?:\{\s*[-−+]\s*\}|[-−+](?=\s*\^))")
RAISED_PRIMES = re.compile(r"\^\s*(?:\{(?:\s*(?:\\prime|['′]))+\s*\}|\\prime)")
HYPERGEOMETRIC = re.compile(r"(?:\{\s*\}\s*)?(?:_\{?([0-5])\}?\s*F_\{?([0-5])\}?|([₀-₅])F([₀-₅]))")
MATHEMATICA_DERIVATIVE = re.compile(r"Derivative\[([^\[\],]+)\]\[\s*([^\W\d_]\w*)\s*\]")
MATHEMATICA_BLANK = re.compile(r"_(?:\?Num(?:eric|ber)Q|Real)?(?=\s*[,\]][^=\n]*=)")
MATHEMATICA_LETTER = re.compile(r"\\\[(?:Curly|(Capital))?([A-Z][a-z]+|ExponentialE|ImaginaryI)\]")
MATHEMATICA_CONSTANTS = {"ExponentialE": "E", "ImaginaryI": "I", "Infinity": "oo"}
SYMPY_DIFF = re.compile(rf"([A-Za-z]\w*{_ROUND})\.diff\(([^()]+)\)")
MAPLE_ITERATE = re.compile(r"(\(\s*)?D\s*@@\s*(\w+)(?(1)\s*\))")
SIGMA_AS_SUM = re.compile(r"(?:Σ|\\Sigma)(?=\s*_\s*[{(][^{}()]+=)")
MAPLE_NUMERIC = re.compile(
    r",\s*numeric(?:\s*=\s*(?:true|false))?(?:\s*,\s*(?:digits|epsilon|method)\s*=[\w\s.^*-]+)*(?=\s*[,)])"
)
SOLVERS = ("DSolve", "DSolveValue", "NDSolve", "NDSolveValue", "dsolve", "intsolve")
SOLVER_CALL = re.compile(rf"(?:\[[\w\s,()]+\]\s*=\s*)?(?:{'|'.join(SOLVERS)})[(\[]")
PYTHON_MODULE = re.compile(r"(np|numpy|math|cmath|mp|mpmath|sp|sympy|(?:scipy\.)?special)\.(?=[A-Za-z])")

SKIPPED = re.compile(
    r"\s+|&(?!&)|[$~\u200b\u2061\u2062\ufeff]|\\[,;:!\s\[\]()]|\\$|\\\\(?:\[[\d.]+(?:pt|ex|em|mm|cm)\])?|\{\s*\}"
    r"|\\begin\s*\{(?:array|alignat\*?)\}\s*\{[^{}]*\}"
    r"|\\(?:begin|end)\s*\{(?![a-zA-Z]?matrix)[^{}]*\}|\\(?:label|tag|hspace)\*?\s*\{[^{}]*\}"
    r"|\\(?:left|right)\s*\.|\\left\s*\\\{(?=\s*\\begin)"
    r"|\\(?:left|right|[bB]igg?[lrm]?|displaystyle|textstyle|"
    r"limits|nolimits|q?quad|nonumber|notag|rm)(?![A-Za-z])"
)
JOINING_WORD = re.compile(
    r"\\(?:text|mbox|textrm)\s*\{\s*(?:for(?: all)?|with|where|and|on)\s*\}"
    r"|\b(?:for(?: all)?|with|where|and)\b|\\forall(?![A-Za-z])"
)
FORMULA_NUMBER = re.compile(
    r"(?:\s*\\q?quad\s*|\.?[ \t]{3,})(\(\d+(?:\.\d+)*[a-z]?\))(?=[ \t$]*(?:\n|$|\\\]|\\end))"
)
FULL_STOP = re.compile(r"\.(?=\s*(?:$|\\|\$|\}\s*$))|:(?=[ \t]*(?:$|\n))")
COMPARISON = re.compile(r"[<>]=?|[≤≥⩽⩾]|\\[lg](?:t|eq?(?:slant)?)(?![A-Za-z])")
RELATION = re.compile(r"[^-+*/^=,].*?(?:[=∈<>≤≥]|\\(?:in|[lg]eq?)\b|\sin\s*[\[(])", re.S)

# In LaTeX a line's end is a space, unless the next line plainly starts another equation.
LEFT_SIDE = re.compile(r"(?!.*\\(?:int|q?quad|\\))[^-+*/^=,;&][^=,;]*")

DIGIT_GAP = r"(?:\\[,; ]|[~_\u00a0\u2009\u202f])"
_EXPONENT = r"(?P<exponent>(?:[eE]|\*\^)[-+]?[0-9]+)?"
_FRACTION = r"\.(?!\.)"
NUMBER = re.compile(rf"(?P<figures>[0-9]+(?:{_FRACTION}[0-9]*)?|\.[0-9]+){_EXPONENT}")
_GROUPED_WHOLE = rf"[1-9][0-9]{{0,2}}(?:(?:{DIGIT_GAP}| (?=0))[0-9]{{3}}(?![0-9]))+"
_GROUPED_DECIMALS = rf"[0-9]{{3}}(?:{DIGIT_GAP}[0-9]{{3}})*(?:{DIGIT_GAP}[0-9]{{1,3}})(?![0-9])"
GROUPED_NUMBER = re.compile(
    rf"(?P<figures>(?:{_GROUPED_WHOLE}|[0-9]+)\.{_GROUPED_DECIMALS}|{_GROUPED_WHOLE}(?:{_FRACTION}[0-9]*)?)"
    + _EXPONENT
)
MIXED_NUMBER = re.compile(r"([0-9]+)\s?([¼-¾⅐-⅞])")
NAME = re.compile(r"log1p|[A-Za-z]+(?:[0-9][Ff][0-9]|[0-9]*)")
ASSUMPTIONS = re.compile(r",\s*(?=Assumptions\s*(?:->|:>|→))")
WHEN = re.compile(
    rf"(?:(?<![\w\\])(?:when|at)\s|\\(?:text|mbox|textrm)\s*\{{\s*(?:when|at)\s*\}})(?={_GAP}{LETTER}\s*=)"
)
BINOMIAL = re.compile(rf"\\[dt]?binom(?![A-Za-z])\s*({_BRACED}|[^\W_])\s*({_BRACED}|[^\W_])")
# y(t).diff(t, 2).subs(t, 0) and diff(y(t), t, 2).subs(t, 0).
SYMPY_DERIVATIVE_AT = re.compile(
    r"(?P<call>(?:sp\.|sympy\.)?(?:diff|Derivative)\(\s*)?(?P<name>[A-Za-z]\w*)\((?P<x>\w+)\)(?(call)\s*,|\.diff\()"
    r"\s*(?P=x)(?:\s*,\s*(?P<order>\d+)|(?P<repeats>(?:\s*,\s*(?P=x))*))\s*\)"
    rf"\.subs\(\s*(?P=x)\s*,(?P<point>(?:[^(),]|{_ROUND})+)\)"
)
