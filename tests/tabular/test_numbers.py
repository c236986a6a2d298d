import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gsa.errors import InputError
from gsa.tabular.numbers import Notation, Stored


@pytest.mark.parametrize(
    ("cell", "number"),
    [
        ("0,006", 0.006),
        ("−1.5", -1.5),
        ("4.1%", 0.041),
        ("4,1\xa0%", 0.041),
        ("1/50", 0.02),
        ("½", 0.5),
        ("1,234,567.5", 1234567.5),
        ("1.234.567,5", 1234567.5),
        ("12\u202f500", 12500),
        ("12'500", 12500),
        ("12,34,567", 1234567),
        ("0·25", 0.25),
        ("2.5 × 10⁻³", 0.0025),
        ("10^-4", 1e-4),
        ("1.5D-03", 0.0015),
        ("1,092e-3", 0.001092),
        ('="0.1"', 0.1),
    ],
)
def test_numbers_as_people_type_them(cell, number):
    assert Notation().read(cell) == number


@pytest.mark.parametrize("cell", ["1,23,4", "1 2", "5 kg", "0.1*", "<0.01", "(1.5)", "1/0", "1_000", "0x10", "1½"])
def test_near_numbers_are_refused(cell):
    with pytest.raises(InputError, match="is not a number"):
        Notation().read(cell)


@pytest.mark.parametrize("cell", ["03-Dec", "Jan-05", "2019-03-12", "3/12/2019", "03.12.19", "01/02"])
def test_a_date_is_called_one(cell):
    with pytest.raises(InputError, match="is a date"):
        Notation().read(cell)


@pytest.mark.parametrize(
    ("cell", "other", "delimiter", "number"),
    [
        ("1,092", "0.5", "\t", 1092),
        ("1,092", "0,5", "\t", 1.092),
        ("1.092", "0,5", ";", 1092),
        ("1.092", "0.5", ";", 1.092),
        ("1.092", "7", ",", 1.092),
        ("1,092", "7", ",", None),
        ("1,092", "7", ";", None),
        ("1.092", "7", ";", None),
        ("1,092", Stored.of(0.5), "", None),
        (Stored.of(1.092), "0,5", "", 1.092),
    ],
)
def test_the_rest_of_the_file_settles_a_mark_before_three_digits(cell, other, delimiter, number):
    notation = Notation.of([cell, other], delimiter)
    if number is None:
        with pytest.raises(InputError, match=r"ambiguous: it may be 1\.092 or 1092"):
            notation.read(cell)
    else:
        assert notation.read(cell) == number


@settings(derandomize=True, database=None, deadline=None)
@given(st.floats(allow_nan=False))
def test_every_float_reads_back_exactly_with_either_mark(number):
    assert Notation(shows_point=True).read(repr(number)) == number
    assert Notation(shows_comma=True).read(repr(number).replace(".", ",")) == number
