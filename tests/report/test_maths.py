import re
from xml.etree import ElementTree

import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st
from sympy.parsing.sympy_parser import parse_expr

from gsa.report.content import Math
from gsa.report.maths.breaking import pieces
from gsa.report.maths.inline import plain
from gsa.report.maths.mathml import mathml

VALUES = {"a": sympy.Float(0.3), "b": sympy.Float(1.7), "c": sympy.Float(2.9)}
TOKENS = r"x 1 + _ ^ { } ( < & \\ \beta \frac \sqrt [ ] \left \right \hat \mathrm \mbox \begin{array} \end \unknown"


@pytest.mark.parametrize(
    ("latex", "text"),
    [
        (r"\beta_{mf}", "β_mf"),
        (r"$1/\gamma$", "1/γ"),
        (r"\frac{a + b}{c}", "(a+b)/c"),
        (r"\psi_{sw}^{I}", "ψ_sw^I"),
        (r"$R_0$ at start", "R_0 at start"),
    ],
)
def test_symbols_without_latex(latex, text):
    assert plain(Math.typed(latex)) == text


def formulas(inner):
    pairs = st.tuples(inner, inner)
    return st.one_of(
        pairs.map(lambda pair: pair[0] + pair[1]),
        pairs.map(lambda pair: pair[0] * pair[1]),
        pairs.map(lambda pair: pair[0] / pair[1]),
        pairs.map(lambda pair: pair[0] ** (1 / (1 + pair[1]))),
        inner.map(lambda one: sympy.exp(-one / (1 + one))),
        inner.map(lambda one: sympy.log(1 + one)),
        inner.map(sympy.sqrt),
        inner.map(lambda one: one**2),
    )


def value_of(latex):
    """By rewriting it as Python, with none of the product's parser."""
    text = re.sub(r"\\(left|right|big[lr]?)|\\mathrm\{(\w)\}", r" \2 ", latex)
    text = re.sub(r"\\sqrt\[(\d+)\]", r" root\1 ", text).translate(str.maketrans("[]", "()"))
    while "{" in text:
        text, fractions = re.subn(r"\\frac\{([^{}]*)\}\{([^{}]*)\}", r"((\1)/(\2))", text)
        if not fractions:
            text = re.sub(r"(?<!frac)(?<!\})\{([^{}]*)\}", r"(\1)", text)
    roots = {f"root{n}": sympy.Lambda(sympy.Symbol("x"), sympy.root(sympy.Symbol("x"), n)) for n in (4, 8, 16)}
    return float(parse_expr(text.replace("\\", " "), {**VALUES, **roots, "e": sympy.E}, transformations="all"))


@settings(derandomize=True, database=None, max_examples=80, deadline=None)
@given(st.recursive(st.sampled_from(sympy.symbols("a b c")), formulas, max_leaves=8), st.sampled_from([3, 6, 12]))
def test_a_formula_broken_across_lines_keeps_its_value(formula, widest):
    latex = sympy.latex(formula)
    broken = " ".join(pieces(re.sub(r"\ba\b", r"\\mathrm{a}", latex), widest))
    exact = formula.subs({symbol: VALUES[symbol.name] for symbol in formula.free_symbols})
    assert value_of(broken) == pytest.approx(float(exact))


def test_a_wide_sum_that_starts_with_a_name_keeps_its_roots():
    assert pieces(r"\left(\mathrm{rate} \sqrt{x} + \frac{a}{b}\right)", 8) == [
        r"\bigl( \mathrm{rate} \sqrt{x} ",
        r"+ \frac{a}{b} \bigr) ",
    ]


@settings(derandomize=True, database=None, max_examples=300, deadline=None)
@given(st.lists(st.sampled_from(TOKENS.split()), max_size=12))
def test_mistyped_latex_still_gives_a_well_formed_page(tokens):
    for piece in pieces(" ".join(tokens), 4):
        assert ElementTree.fromstring(mathml(piece)).tag == "math"
