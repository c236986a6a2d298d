"""The tables hold the tidy tables' numbers, and users' text as it was typed."""

import html
import re

import docx
import openpyxl
import pandas as pd
import pytest
from markdown_it import MarkdownIt
from report.folders import TYPED, small, write_folder

from gsa.report.formats import markdown
from gsa.report.results import Results
from gsa.report.scope import Scope
from gsa.report.tables.indices import index_tables
from gsa.report.tables.outcomes import outcome_tables


def markdown_tables(folder, **tidy):
    for name, text in tidy.items():
        (folder / "tables" / f"{name}.csv").write_text(text, encoding="utf-8")
    scope = Scope(Results(folder))
    tables = [*index_tables(scope), *outcome_tables(scope)]
    return {table.name: markdown.table_source(table) for table in tables if table.length}


def test_indices_by_bracket_in_order_of_size(tmp_path):
    plan = small(edges={"y": [0.005, 0.02]}, bracket_names=("Togo",), manifest={"presentation": {"percent": ["y"]}})
    indices = """output,bracket,method,parameter,estimate,low,high,p_value,n,note
y,y 0.005..0.02,prcc,a,0.0207,-0.01,0.05,0.0288,2297,
y,y 0.005..0.02,prcc,b,,,,,2297,b is constant
y,y 0.005..0.02,prcc,c,-0.479,-0.5,-0.45,1e-30,2297,
"""
    assert markdown_tables(write_folder(tmp_path, plan), indices=indices)["prcc-y"].splitlines()[2:8] == [
        "| Bracket | Fits | Parameter | PRCC | 95% limits | p |",
        "| :--- | ---: | :--- | ---: | ---: | ---: |",
        "| *Togo* |  |  |  |  |  |",
        "| 0.5–2% | 2,297 | c | −0.479 | −0.500 to −0.450 | <0.0001 |",
        "|  |  | a | 0.021 | −0.010 to 0.050 | 0.0288 |",
        "|  |  | b<sup>a</sup> | undefined |  |  |",
    ]


def test_an_index_from_a_subsample_says_so(tmp_path):
    indices = """output,bracket,method,parameter,estimate,n
y,all,conditional_first,a,0.2,5177
y,all,conditional_total,a,0.4,4096
"""
    table = markdown_tables(write_folder(tmp_path, small()), indices=indices)["conditional-y"]
    assert "| 5,177 | a | 0.200 | 0.400 |" in table
    assert "Total: from 4,096 of the sets." in table


def test_a_percent_averted_is_not_scaled_twice(tmp_path):
    scenarios = """scenario,output,measure,baseline,median,low,high,n
none,y,value,0.2,0.2,0.1,0.3,9
half,y,percent_averted,25,25,10,40,9
"""
    write_folder(tmp_path, small(manifest={"presentation": {"percent": ["y"]}}))
    table = markdown_tables(tmp_path, scenarios=scenarios)["scenarios"]
    assert "| 20.0% | 20.0% | 10.0% to 30.0% |" in table
    assert "| 25.0% | 25.0% | 10.0% to 40.0% |" in table


def test_excel_holds_unrounded_numbers(awkward):
    sheet = pd.read_excel(next(awkward.glob("tables/prcc-*.xlsx")))
    sheet = sheet[sheet["Bracket"] == "All fits"].set_index("Name in the model")
    tidy = pd.read_csv(awkward / "tables" / "indices.csv")
    tidy = tidy.query("bracket == 'fits' and output == 'y/é@3' and method == 'prcc'")
    tidy = tidy.set_index("parameter").sort_values("estimate", key=abs, ascending=False)
    assert list(sheet.index) == list(tidy.index)
    for title, column in {"PRCC": "estimate", "95% limits, lower": "low", "p": "p_value", "Sets": "n"}.items():
        assert sheet[title].to_numpy() == pytest.approx(tidy[column], rel=1e-12, abs=0)


def test_excel_keeps_text_as_text(awkward):
    for path in awkward.glob("tables/*.xlsx"):
        cells = [cell for sheet in openpyxl.load_workbook(path) for row in sheet.iter_rows() for cell in row]
        assert {cell.data_type for cell in cells} == {"s", "n"}
        if path.stem == "parameters":
            assert {cell.value for cell in cells} >= set(TYPED)


def test_word_keeps_text_as_text(awkward):
    table = docx.Document(awkward / "tables" / "parameters.docx").tables[0]
    assert [cell.text for cell in table.columns[-1].cells][1:-1] == TYPED
    runs = table.cell(1, 0).paragraphs[0].runs
    assert "".join(run.text for run in runs) == "=1+1, βmf (=1+1)"
    assert [run.text for run in runs if run.font.subscript] == ["mf"]


def test_word_tables_lie_within_the_margins(awkward):
    for path in awkward.glob("tables/*.docx"):
        document = docx.Document(path)
        page = document.sections[0]
        for table in document.tables:
            assert sum(column.width for column in table.columns) <= page.page_width - 2 * page.left_margin


def test_markdown_keeps_text_as_text(awkward):
    source = (awkward / "tables" / "parameters.md").read_text(encoding="utf-8")
    cells = re.findall(r"<td.*?>(.*?)</td>", MarkdownIt().enable(["table", "strikethrough"]).render(source))
    assert not any("<" in cell for cell in cells)
    assert set(map(html.unescape, cells)) >= {*TYPED, r"$\beta_{mf}$"}


@pytest.mark.parametrize("name", ["posterior", "scenarios", "methods"])
def test_the_data_are_named_wherever_they_are_used(awkward, name):
    paragraphs = docx.Document(awkward / "tables" / f"{name}.docx").paragraphs
    assert "Synthetic <data> & 5%" in paragraphs[0].text


def test_membership_has_one_table_whatever_the_outputs(tmp_path):
    write_folder(tmp_path, small(outputs=["y", "z"], methods=("membership",), edges={"y": [1, 2, 3]}))
    tables = markdown_tables(tmp_path)
    assert [name for name in tables if name.startswith("membership")] == ["membership"]
    assert tables["membership"].count("| y: 1–2 |") == 1


def test_each_remark_has_one_letter_and_a_shared_one_goes_to_the_bracket(tmp_path):
    indices = """output,bracket,method,parameter,estimate,n,note
y,all,prcc,a,0.3,9,wide; correlated with b in these sets
y,all,prcc,b,0.2,9,wide; not monotone; correlated with a in these sets
y,all,prcc,c,0.1,9,wide
"""
    table = markdown_tables(write_folder(tmp_path, small()), indices=indices)["prcc-y"]
    for text in ("All sets<sup>a</sup>", "a<sup>b</sup>", "b<sup>b,c</sup>", "| c |", "<sup>c</sup> not monotone."):
        assert text in table


def test_a_real_run_gives_its_own_numbers(starter):
    tidy = pd.read_csv(starter / "tables" / "indices.csv").query("output == 'prevalence' and method == 'prcc'")
    sheet = pd.read_excel(starter / "tables" / "prcc-prevalence.xlsx")
    assert sorted(sheet["PRCC"]) == pytest.approx(sorted(tidy["estimate"]), rel=1e-12)
    fits = len(pd.read_csv(starter / "tables" / "fits.csv"))
    assert f"which gave {fits:,} fits" in (starter / "tables" / "methods.md").read_text(encoding="utf-8")
