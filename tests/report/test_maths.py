from xml.etree import ElementTree

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gsa.report.content import Math
from gsa.report.maths.breaking import pieces
from gsa.report.maths.inline import plain
from gsa.report.maths.mathml import mathml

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


def test_a_wide_fraction_keeps_its_meaning_on_the_line():
    broken = "".join(pieces(r"k \frac{a + b + c + d + e}{f + g}", 6))
    assert plain(Math(broken)) == "k[(a+b+c+d+e)/(f+g)]"


@settings(derandomize=True, database=None, max_examples=300, deadline=None)
@given(st.lists(st.sampled_from(TOKENS.split()), max_size=12))
def test_mistyped_latex_still_gives_a_well_formed_page(tokens):
    for piece in pieces(" ".join(tokens), 4):
        assert ElementTree.fromstring(mathml(piece)).tag == "math"
