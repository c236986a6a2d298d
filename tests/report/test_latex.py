import re
import subprocess
import unicodedata

import pytest
from report.folders import TYPED

from gsa.report.formats.latex import paragraph_source


@pytest.fixture
def compiled(program, tmp_path):
    """Compile a body with the two packages that fragments may need, and return the log."""
    pdflatex = program("pdflatex")

    def compile_body(body, options=""):
        preamble = rf"\documentclass[{options}]{{article}}\usepackage{{booktabs,longtable}}"
        (tmp_path / "paper.tex").write_text(rf"{preamble}\begin{{document}}{body}\end{{document}}", encoding="utf-8")
        for _ in range(2):  # longtable settles its widths in the second run
            command = [pdflatex, "-interaction=nonstopmode", "-halt-on-error", "-no-shell-escape", "paper.tex"]
            finished = subprocess.run(command, cwd=tmp_path, capture_output=True, encoding="latin-1")
            assert finished.returncode == 0, finished.stdout[-2000:]
        return (tmp_path / "paper.log").read_text(encoding="latin-1")

    return compile_body


@pytest.mark.parametrize(("study", "options"), [*(("awkward", f"{size}pt") for size in (10, 11, 12)), ("starter", "")])
def test_every_fragment_compiles_within_the_margins(request, compiled, study, options):
    fragments = sorted(request.getfixturevalue(study).glob("tables/*.tex"))
    assert {"methods", "equations", "parameters"} <= {path.stem for path in fragments}
    log = compiled("".join(path.read_text(encoding="utf-8") for path in fragments), options)
    assert not re.findall(r"Overfull \\hbox.*|Float too large.*|Missing character.*", log)


def test_users_text_is_printed_as_typed(compiled, program, tmp_path):
    pdftotext = program("pdftotext")
    compiled("".join(paragraph_source((text,)) for text in TYPED))
    printed = subprocess.run([pdftotext, "paper.pdf", "-"], cwd=tmp_path, capture_output=True, check=True).stdout

    def letters(text):
        # TeX draws an underscore as a rule, and has its own tilde, circumflex and grave.
        return re.sub(r"[\s_]", "", unicodedata.normalize("NFKC", text.translate(str.maketrans("˜ˆ", "~^"))))

    for text in TYPED:
        assert letters(text) in letters(printed.decode())


def test_any_character_compiles(compiled):
    codes = [*range(32, 0x250), *range(0x370, 0x460), *range(0x1E00, 0x1F00), *range(0x2010, 0x2100), 0x4E2D, 0x1F600]
    log = compiled("".join(paragraph_source((" ".join(map(chr, codes[at::20])),)) for at in range(20)))
    assert "Missing character" not in log
