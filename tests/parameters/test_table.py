import csv
import io
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gsa.errors import InputError
from gsa.parameters.table import read_parameters

RANGES = Path(__file__).parents[1] / "data" / "ranges"
CLEAN = {
    "beta": ("uniform", 0.006, 0.06, 0.02),
    "condoms": ("uniform", 0.41, 0.83, 0.6),
    "partners": ("uniform", 252, 1092, 500),
    "mu": ("fixed", 0.02, 0.02, 0.02),
}
seeded = settings(derandomize=True, database=None, deadline=None, max_examples=150)


def meaning(source):
    return {each.name: (each.distribution, each.low, each.high, each.baseline) for each in read_parameters(source)}


@pytest.mark.parametrize("path", [RANGES / "clean.csv", *sorted(RANGES.glob("same-*"))], ids=lambda path: path.name)
def test_files_that_mean_the_same(path):
    assert meaning(path) == CLEAN


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("baseline-outside", "row 2: .*outside its limits"),
        ("log-of-zero", "row 2: .*low must be above 0"),
        ("missing-limit", "row 2: .*high is missing"),
        ("reversed", "row 2: .*reversed"),
        ("twice", r"row 3: .*twice \(first at row 2"),
    ],
)
def test_bad_files_are_refused(name, message):
    with pytest.raises(InputError, match=rf"bad-{name}\.csv, {message}"):
        read_parameters(RANGES / f"bad-{name}.csv")


def test_order_and_descriptions_are_kept():
    assert list(meaning(RANGES / "same-reordered.csv")) == ["mu", "partners", "condoms", "beta"]
    assert read_parameters(RANGES / "same-windows-1252.csv")[3].label == "Décès"
    assert read_parameters(RANGES / "same-from-a-paper.csv")[1].label == "Condom use"


def test_data_frames_and_mappings():
    frame = pd.read_csv(RANGES / "clean.csv")
    by_name = frame.set_index("name")
    for source in (frame, by_name, by_name.rename_axis(None), by_name.T, by_name.to_dict("index")):
        assert meaning(source) == CLEAN
    assert meaning({"a": [0, "1/2"], "b": 3}) == {"a": ("uniform", 0, 0.5, 0.25), "b": ("fixed", 3, 3, 3)}
    with pytest.raises(InputError, match=r"study\.toml, a: .*Did you mean 'high'"):
        read_parameters({"a": {"low": 0, "hihg": 1}}, origin="study.toml")


@pytest.mark.parametrize(
    "text",
    [
        '"","low","high"\n"a",1,3\n',
        '"name" "low" "high"\n"1" "a" 1 3\n',
        "low high\na 1 3\n",
        '"a"\n"low" 1\n"high" 3\n',
        "# name,high,low\na,3,1\n",
        "#,Parameter,Lower bound,Upper bound (per year)\n1,a,1,3\n",
        "Parameter,Symbol,min,max\nRate of loss,a,1,3\n",
        "Parameter,Symbol,min,max\na,$\\alpha$,1,3\n",
        "name,Value (range)\na,2 (1–3)\n",
        "name,low,high\nBiological parameters,,\na,1,3\nname,low,high\nSource: a survey of 2019,,\n",
        "name,low,high,model,page,# baseline\na,1,3,SIR,12,7\n",
        "name\t\tlow\thigh\na\t\t\t1\t3\n",
        "name,low,high,baseline\n'a',1,3,NA\n",
        "name,low,high\na,1,3 # per year, at most\n",
        "a 1 3\n",
    ],
)
def test_layouts(saved, text):
    assert meaning(saved(text)) == {"a": ("uniform", 1, 3, 2)}


@pytest.mark.parametrize(
    ("cell", "limits"),
    [
        ("1e-3-1e-2", (0.001, 0.01)),
        ("−5 – −1", (-5, -1)),
        ("[0.1, 0.5]", (0.1, 0.5)),
        ("(0,1)", (0, 1)),
        ("(0,5; 1,5)", (0.5, 1.5)),
        ("1/50 to 1/25", (0.02, 0.04)),
        ("0.5–1,092", (0.5, 1092)),
        ("2×10⁻³–5×10⁻³", (0.002, 0.005)),
        ("5% - 10%", (0.05, 0.1)),
    ],
)
def test_ranges_in_one_cell(saved, cell, limits):
    assert meaning(saved(f"name\trange\na\t{cell}\n"))["a"][1:3] == limits


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,low,high,basline\na,1,3,2\n", "row 1: .*'basline' is unknown. Did you mean 'baseline'"),
        ("name,low,high,distrbution\na,1,3,loguniform\n", "Did you mean 'distribution'"),
        ("name,low,high,loi\na,1,3,loguniform\n", "Did you mean 'distribution'"),
        ("name,low,high,gruop\na,1,3,G\n", "Did you mean 'group'"),
        ("name,low,high,lable\na,1,3,Rate\n", "Did you mean 'label'"),
        ("name,lwo,hgih,baseline\na,1,3,2\n", "Did you mean 'low'"),
        ("name,von,bis,baseline\na,1,3,2\n", "'von' holds numbers"),
        ("name,low,high,log\na,1,3,TRUE\n", "'log'"),
        ("name,low,min,high\na,1,2,3\n", "both 'low' and 'min'"),
        ("name,low (%),high (%)\na,41,83\n", "scaled"),
        ("name,low,high,estimate\na,0,3,1\n", "PEtab's switch"),
        ("nom,low,high\na,1,3\n", "no column is titled 'name'"),
        ("nom;de;à\na;1;3\n", "no header was found"),
        ("name,low,high\n", "no parameters"),
        ("name,low,high\na,1,3\nb,,\n", "row 3: 'b' has no numbers"),
        ("name,low,high\na,1,3\nb 1 3\n", "row 3"),
        ("a,1,3\nname,low,high\nb,1,3\n", "row 1: .*the header is below it"),
        ("name,low,high\na,0,1,0,3\n", "row 2: the row has 5 cells"),
        ("name,low,high,note\na,0,1,092\n", "row 2: '1,092' may be one number"),
        ("name,low,high,\na,1,3,2\n", "row 2: '2' is in column 4"),
        ("name;low;high\na;1;1,092\n", "row 2, high of 'a': '1,092' is ambiguous"),
        ("name,range\na,03-Dec\n", "row 2: '03-Dec' is a date"),
        ("name,range\na,45994\n", "not a range"),
        ("name,range\na,1–5×10³\n", "one limit or to both"),
        ("name,low,high,range\na,1,3,1-4\n", "given twice"),
        ("name,low,high,baseline\na,1,3,#N/A\n", "spreadsheet's error"),
        ("name,low,high,dist\na,1,3,normal\n", "needs mean and sd"),
        ("name,low,high,dist\na,1,3,lognromal\n", "Did you mean 'lognormal'"),
        ("name,low,high,group\na,1,3,Biology\nb,1,3,biology\n", "row 3: .*may be one or two"),
        ("name,low,high\nstatus,1,3\n", "table of runs"),
        ("name,low,high\na@5,1,3\n", "holds '@' or ':'"),
        ("case,a,b\nlow,1,4\nhigh,3,2\n", "column 3: .*reversed"),
    ],
)
def test_what_could_be_misread_is_refused(saved, text, message):
    with pytest.raises(InputError, match=rf"ranges\.csv.*{message}"):
        read_parameters(saved(text))


def test_too_many_parameters(saved):
    with pytest.raises(InputError, match="more than 10,000 parameters"):
        read_parameters(saved("name,baseline\n" + "".join(f"p{index},1\n" for index in range(10_001))))


@seeded
@given(
    limits=st.dictionaries(
        st.sampled_from(["beta", "gamma", "S", "lambda.L", "décès", "k_1", "p", "mean", "value"]),
        st.lists(st.floats(-1e9, 1e9), min_size=3, max_size=3, unique=True).map(sorted),
        max_size=5,
    ),
    order=st.permutations(range(3)),
    titles=st.sampled_from([("name", "low", "baseline", "high"), (" Parameter ", "MIN", "Value", "Upper bound")]),
    marks=st.sampled_from([(",", "."), (",", ","), (";", ","), (";", "."), ("\t", ","), ("\t", "."), (" ", ".")]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    above=st.sampled_from(["", "Table 1. Ranges, by source\r\n\r\n", "# name and value of each\n"]),
    grouped=st.booleans(),
    transposed=st.booleans(),
)
def test_any_table_reads_back_the_same(saved, limits, order, titles, marks, encoding, above, grouped, transposed):
    limits = {"first": [0.25, 0.5, 0.75], **limits}
    swap = str.maketrans(".,", ",." if marks[1] == "," else ".,")
    rows = [[titles[0], *(titles[index + 1] for index in order)]]
    rows += [
        [name, *(format(numbers[index], "," * grouped).translate(swap) for index in order)]
        for name, numbers in limits.items()
    ]
    text = io.StringIO()
    csv.writer(text, delimiter=marks[0]).writerows(zip(*rows, strict=True) if transposed else rows)
    read = meaning(saved((above + text.getvalue()).encode(encoding)))
    assert list(read.items()) == [(name, ("uniform", low, high, mid)) for name, (low, mid, high) in limits.items()]


WORDS = 'name low high range value dist mean sd parameterId estimate a b norm triang gamma 0 1 2.5 1e999 1-2 # " NA'


@seeded
@given(
    st.binary(max_size=60)
    | st.builds(
        lambda rows, delimiter: "\n".join(map(delimiter.join, rows)),
        st.lists(st.lists(st.sampled_from([*WORDS.split(), ""]), max_size=5), max_size=4),
        st.sampled_from(",;\t "),
    )
)
def test_any_bytes_give_parameters_or_our_error(saved, content):
    try:
        parameters = read_parameters(saved(content))
    except InputError as error:
        assert "ranges.csv" in str(error)
    else:
        assert parameters and all(each.support[0] <= each.baseline <= each.support[1] for each in parameters)
