import gzip

import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from gsa.errors import InputError
from gsa.tabular import data
from gsa.tabular.clean import clean_records
from gsa.tabular.data import read_data

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=120)
CLEAN = pd.DataFrame({"a": [0.5, 1250.25], "y": [-3.0, np.nan]})


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    def save(content):
        path = tmp_path_factory.getbasetemp() / "mes résultats.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


@pytest.mark.parametrize(
    "text",
    [
        "a,y\n0.5,-3\n1250.25,",
        "a,y\n0.5,-3\n1250.25\n",
        '"","a","y"\n"1",0.5,-3\n"7",1250.25,NA\n',
        '"a" "y"\n"first" 0.5 -3\n"second" 1250.25 NA\n',
        '"a" "y"\n"1" 0,5 -3\n"2" 1250,25 NA\n',
        "a\ty\n1\t0.5\t-3\n2\t1250.25\tNA\n",
        ",Unnamed: 0,a,y\n0,0,0.5,-3\n1,1,1250.25,nan\n",
        "\ufeffsep=;\r\na;y;\r\n0,5;−3;\r\n;;\r\n1.250,25;#N/A;\r\n",
        'Runs, final\n\n a , y \n50%,-3 # odd, but so\n# 1,2\n"1,250.25" ,.\n',
        "# a y\n5.0e-01 -3.0e+00\n1.25025e+03 nan\n",
        "a,y\n0.5,-3\n\ufeffa,y\n1250.25,\n",
        "a,y\n0.5,-3,\n1250.25,,\n",
        "```\n| a | y |\n|---|--:|\n| 0.5 | -3 |\n| 1250.25 | |\n```\n",
        "a\t\ty\n0.5\t\t-3\n1250.25\tNA\n",
    ],
)
def test_forms_of_one_table(saved, text):
    pd.testing.assert_frame_equal(read_data(saved(text)).frame, CLEAN)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("0.1,0.2\n0.3,0.4\n", "row 1: there is no header"),
        ("0,1\n0.3,0.4\n", "row 1: there is no header"),
        ("set,y\n1,0,5\n2,0,25\n", "row 2: the row has 3 cells, but the header has 2"),
        ("a b y\n1 2 3\n4 5\n6 7 8\n", "row 3: the row has 2 cells"),
        ("a,y,a\n1,2,3\n", "2 columns are named 'a'"),
        ("a,,y\n1,2,3\n", "column 2: the column holds numbers but has no header"),
        (",a,y\n0.5,2,3\n", "column 1: the column holds numbers but has no header"),
        ('a,y,note\n1,2,"so\n3,4,fine\n', "row 2: a quote opens a cell"),
        ('a,y,note\n1,2,"\n3,4,"\n5,6,x\n', "row 2: a quote opens a cell that takes in the rows below"),
        ("id,a,y\nr1,1,2\nr2,3,4\nTotal,4,6\n", "row 4: this row sums up"),
        (gzip.compress(b"a,y\n1,2\n", mtime=0), "compressed"),
        (b"PAR1\x15 cut short", "cannot be read as Parquet"),
        (b"PK\x03\x04 cut short", "damaged"),
    ],
)
def test_what_could_be_misread_is_refused(saved, content, message):
    with pytest.raises(InputError, match=rf"résultats\.csv.*{message}"):
        read_data(saved(content))


def test_text_among_numbers_is_named_by_its_cell(saved):
    table = read_data(saved("Runs\n\nid,a,y,ended\nr1,1,2,TRUE\n\nnone,2,oops,FALSE\nNA,3,4,NA\n"))
    assert table.mostly_numeric == ["y"]
    assert table.frame["id"].fillna("?").tolist() == ["r1", "none", "?"]
    np.testing.assert_equal(table.numbers("ended"), [1, 0, np.nan])
    assert table.place(2).endswith("row 7")
    with pytest.raises(InputError, match="row 6, column 'y': 'oops' is not a number"):
        table.numbers("y")


def test_an_ambiguous_column_is_not_guessed(saved):
    table = read_data(saved("a;y\n1;1.092\n2;2.500\n"))
    assert table.mostly_numeric == ["y"]
    with pytest.raises(InputError, match=r"row 2, column 'y': '1\.092' is ambiguous"):
        table.numbers("y")


def test_a_mark_that_shows_late_settles_the_column(saved):
    assert read_data(saved("a;y\n" + "1;1,092\n" * 3000 + "2;0,5\n")).numbers("y")[[0, -1]].tolist() == [1.092, 0.5]


def test_expected_columns_find_the_header_and_set_its_case(saved):
    table = read_data(saved("Site,Lagos\nYear,unknown\nOutput,Value\ncases,3\n"), expect=["output", "value"])
    assert table.frame.to_dict("list") == {"output": ["cases"], "value": [3]}


def test_a_header_sorted_among_the_rows_is_refused(saved):
    with pytest.raises(InputError, match=r"row 1: .*the header is below it"):
        read_data(saved("0,1\nset,y\n2,3\n"), expect=["set"])


def test_one_column_and_no_rows(saved):
    assert read_data(saved("new cases\n0,5\n2\n")).frame.to_dict("list") == {"new cases": [0.5, 2]}
    assert read_data(saved("set,y\n")).frame.to_dict("list") == {"set": [], "y": []}
    assert read_data(saved("set,5,10\n0,1,2\n")).frame.to_dict("list") == {"set": [0], "5": [1], "10": [2]}


@pytest.mark.parametrize("writer", ["to_parquet", "to_stata", "to_excel"])
def test_typed_files(tmp_path, writer):
    frame = CLEAN.assign(status=["ok", None], z=[1.092, 2.0]).rename_axis("set")
    path = tmp_path / {"to_parquet": "r.parquet", "to_stata": "r.dta", "to_excel": "r.xlsx"}[writer]
    getattr(frame, writer)(path)
    for source in (path, tmp_path) if writer == "to_parquet" else (path,):
        read = read_data(source).frame
        assert read["status"].fillna("?").tolist() == ["ok", "?"]
        pd.testing.assert_frame_equal(
            read.drop(columns="status"), frame.drop(columns="status").reset_index().astype(float)
        )


def test_a_large_clean_file_takes_the_fast_path_and_loses_no_bit(saved):
    values = np.random.default_rng(0).integers(2**64, size=(20_000, 3), dtype=np.uint64).view(np.float64)
    path = saved(pd.DataFrame(values, columns=["a", "b", "c"]).to_csv())
    assert clean_records(path, ()) is not None
    np.testing.assert_equal(read_data(path).frame.to_numpy(), values)


@seeded
@given(
    st.lists(st.tuples(st.floats(), st.floats(-1e4, 1e4), st.text('ab é,;"', max_size=6)), min_size=1, max_size=5),
    st.sampled_from([(",", "."), (";", ","), (";", "."), ("\t", ","), ("\t", "."), (" ", "."), ("|", ".")]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    st.sampled_from(["", "Results\n\n", "# made on Monday, 3 May\n"]),
    st.booleans(),
)
def test_any_table_reads_back_the_same(saved, rows, marks, encoding, title, index):
    frame = pd.DataFrame([(0.5, 0.25, ""), *rows], columns=["a", "y", "note"])
    frame["note"] = "x" + frame["note"] + "x"
    text = frame.to_csv(sep=marks[0], decimal=marks[1], index=index, na_rep="NA", quoting=2 * (marks[0] == " "))
    pd.testing.assert_frame_equal(read_data(saved((title + text).encode(encoding))).frame, frame, check_exact=True)


CELLS = ["1", "0.5", "1,092", "2.500", "", "NA", " 7 ", "x", '"q"', '"', "#", "y", "a", "---", "1 # n", "\ufeff3", "é"]


def outcome(path):
    try:
        table = read_data(path)
    except InputError as error:
        return str(error)
    return table.frame.to_csv(), table.rows.tolist(), table.faults


@seeded
@example([["", "---"]], ",", "\n", 1)
@given(
    st.lists(st.lists(st.sampled_from(CELLS), min_size=2, max_size=2) | st.just([]), max_size=3),
    st.sampled_from(",;\t "),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.sampled_from([1, 25]),
)
def test_the_fast_path_agrees_with_the_careful_one(saved, rows, delimiter, newline, plain_rows):
    path = saved(newline.join(map(delimiter.join, [["a", "y"], *[["1", "2"]] * plain_rows, *rows])))
    fast = outcome(path)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(data, "clean_records", lambda path, expect: None)
        assert fast == outcome(path)


@seeded
@given(st.binary(max_size=60) | st.lists(st.sampled_from([*CELLS, *",,;\t \n\n\n"])).map("".join))
def test_any_bytes_give_a_table_or_our_error(saved, content):
    result = outcome(saved(content))
    assert isinstance(result, tuple) or "résultats.csv" in result
