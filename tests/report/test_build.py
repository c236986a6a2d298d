import subprocess
import sys
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
from report import writing
from report.folders import awkward as awkward_plan
from report.folders import small, sprawling, write_folder
from report.writing import write_report

import gsa
from gsa.errors import InputError
from gsa.report.naming import file_stems


def files_in(folder):
    return {path for path in folder.rglob("*") if path.is_file()}


def test_returns_what_it_wrote_and_leaves_the_rest(tmp_path):
    write_folder(tmp_path, small())
    (tmp_path / "tables" / "mine.tex").write_text("kept")
    (tmp_path / "tables" / "fits.csv").write_bytes(b'\xff"unreadable')
    before = {path: path.read_bytes() for path in files_in(tmp_path)}
    written = write_report(tmp_path)
    assert sorted(written) == sorted(files_in(tmp_path) - before.keys())
    assert before == {path: path.read_bytes() for path in before}


def test_every_table_and_figure_is_made(awkward):
    tables = ["parameters", "windows", "brackets", "ranges", "uncertainty", "scenarios", "posterior", "sufficiency"]
    for pattern in (*tables, "prcc-*", "sobol-*", "comparison-*"):
        assert {path.suffix for path in awkward.glob(f"tables/{pattern}.*")} >= {".tex", ".md", ".docx", ".xlsx"}
    figures = ["windows", "priors", "trajectories", "calibration", "scenarios", "averted", "posterior"]
    for pattern in (*figures, "gearing-*", "tornado-*", "sobol-*", "scatter-*", "over-time-*", "convergence-*"):
        assert {path.suffix for path in awkward.glob(f"figures/{pattern}.*")} == {".pdf", ".png"}


def test_two_jobs_from_a_script_with_no_main_guard_give_the_same_files(awkward, tmp_path):
    write_folder(tmp_path, awkward_plan())
    script = Path(writing.__file__).read_text() + "from pathlib import Path\nwrite_report(Path('.'), jobs=2)\n"
    (tmp_path / "script.py").write_text(script)
    finished = subprocess.run([sys.executable, "script.py"], cwd=tmp_path, capture_output=True, text=True)
    assert (finished.returncode, finished.stderr) == (0, "")
    for path in files_in(awkward):
        if path.suffix != ".xlsx":  # a workbook holds the time at which it was saved
            assert (tmp_path / path.relative_to(awkward)).read_bytes() == path.read_bytes(), path.name


def test_many_outputs_and_times_give_a_short_report_that_says_so(tmp_path):
    written = write_report(write_folder(tmp_path, sprawling()))
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert len(written) < 100
    assert page.count("<tr>") < 500
    assert "4 of 6 are shown" in page
    assert "y5 at time 99" in (tmp_path / "tables" / "leaders.md").read_text(encoding="utf-8")


def test_a_study_with_no_defined_index_gives_the_reason(tmp_path):
    path = write_folder(tmp_path, small(methods=("prcc", "elasticity"))) / "tables" / "indices.csv"
    undefined = pd.read_csv(path).assign(estimate=None, low=None, high=None, p_value=None, note="y does not vary")
    undefined.to_csv(path, index=False)
    (tmp_path / "tables" / "convergence.csv").unlink()
    write_report(tmp_path)
    table = (tmp_path / "tables" / "prcc-y.md").read_text(encoding="utf-8")
    assert "| Every parameter | undefined |" in table
    assert "y does not vary." in table
    assert "PRCC" not in (tmp_path / "tables" / "methods.md").read_text(encoding="utf-8")
    assert not list(tmp_path.glob("figures/tornado*"))


def test_a_manifest_alone_gives_a_page(tmp_path):
    write_folder(tmp_path, small(manifest={"complete": False}))
    for path in list(tmp_path.glob("tables/*")):
        path.unlink()
    write_report(tmp_path)
    assert "The run did not finish" in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("name", "text"),
    [("manifest.json", "{"), ("manifest.json", '{"format": 99}'), ("tables/indices.csv", "output,estimate\ny,much\n")],
)
def test_a_damaged_file_is_named(tmp_path, name, text):
    (write_folder(tmp_path, small()) / name).write_text(text)
    with pytest.raises(InputError, match=name.rpartition("/")[2]):
        write_report(tmp_path)
    assert not (tmp_path / "report.html").exists()


def test_file_names_are_safe_and_differ_where_case_is_ignored():
    stems = file_stems(["gearing-prev_female", "x-I", "x-i", "x-../a b", "x-β", "x-γ", "x-y@2.5", "x" * 400])
    assert stems[0] == "gearing-prev_female"
    assert len({stem.lower() for stem in stems}) == len(stems)
    assert all(stem.isascii() and stem.replace("-", "_").isidentifier() and len(stem) < 100 for stem in stems)


def test_text_that_looks_like_a_formula_comes_through_a_real_run_as_typed(tmp_path):
    (tmp_path / "model.py").write_text("def model(a, b):\n    return a + 2 * b\n")
    (tmp_path / "study.toml").write_text("""
parameters = { a = { low = 0, high = 1, label = "=1+1", unit = "-ve days" }, b = [0, 1] }
model = { file = "model.py" }
sample = { size = 50 }
brackets = { y = [0, 3] }
indices = { methods = ["prcc"] }
report = { bracket_names = { y = ["@home"] } }
""")
    folder = gsa.run(tmp_path, tmp_path / "out", jobs=1, quiet=True).folder
    assert "'=1+1" in (folder / "tables/parameters.csv").read_text()
    assert r"| =1+1 | \-ve days |" in (folder / "tables/parameters.md").read_text()
    for table, text in (("parameters", "=1+1"), ("brackets", "@home")):
        cells = [cell for row in openpyxl.load_workbook(folder / f"tables/{table}.xlsx").active for cell in row]
        assert [cell.data_type for cell in cells if cell.value == text] == ["s"]
