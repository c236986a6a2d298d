"""The paper tables, figures and page of a results folder, made from its manifest and tidy tables alone."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from gsa.files import write_whole
from gsa.report.content import Phrase, Table
from gsa.report.figures.choice import charts
from gsa.report.findings import findings, warnings
from gsa.report.formats import excel, latex, markdown
from gsa.report.formats.page import Picture, page_source
from gsa.report.formats.word import WordWriter
from gsa.report.methods import methods_paragraph
from gsa.report.naming import file_stems
from gsa.report.results import Results
from gsa.report.scope import Scope
from gsa.report.tables.indices import index_tables
from gsa.report.tables.outcomes import outcome_tables
from gsa.report.tables.sample import sample_tables

_PIXELS_A_POINT = 1.8  # on the page, so that a figure's 7 pt lettering is near the size of the text


def write_report(folder: Path, jobs: int = 1) -> list[Path]:
    """Write tables/*.{tex,md,docx,xlsx}, figures/ and report.html, and return their paths. Nothing is deleted."""
    scope = Scope(Results(folder))
    tables, methods = _tables(scope), methods_paragraph(scope)
    equations = scope.results.section("model").get("equations") or []
    contents = dict(_documents(tables, methods, equations))
    planned, pictures = list(charts(scope)), []
    for chart, stem in zip(planned, file_stems(chart.name for chart in planned), strict=True):
        sheet = chart.draw()
        pdf, png = sheet.rendered()
        contents |= {f"figures/{stem}.pdf": pdf, f"figures/{stem}.png": png}
        size = round(sheet.width * _PIXELS_A_POINT), round(sheet.height * _PIXELS_A_POINT)
        pictures.append(Picture(stem, chart.caption, png, *size))
    contents["report.html"] = page_source(
        scope.results,
        findings=findings(scope),
        warnings=warnings(scope),
        pictures=pictures,
        tables=tables,
        methods=methods,
        equations=equations,
        left_out=scope.left_out,
    )
    for name, content in contents.items():
        write_whole(folder / name, content)
    return [folder / name for name in contents]


def _tables(scope: Scope) -> list[Table]:
    tables = [table for kind in (sample_tables, index_tables, outcome_tables) for table in kind(scope) if table.length]
    stems = file_stems(table.name for table in tables)
    return [replace(table, name=stem) for table, stem in zip(tables, stems, strict=True)]


def _documents(tables: list[Table], methods: Phrase, equations: list[list[str]]) -> Iterator[tuple[str, str | bytes]]:
    word = WordWriter()
    for table in tables:
        yield f"tables/{table.name}.tex", latex.table_source(table)
        yield f"tables/{table.name}.md", markdown.table_source(table)
        yield f"tables/{table.name}.docx", word.table(table)
        yield f"tables/{table.name}.xlsx", excel.workbook(table)
    yield "tables/methods.tex", latex.paragraph_source(methods)
    yield "tables/methods.md", markdown.markdown_of(methods) + "\n"
    yield "tables/methods.docx", word.paragraph(methods)
    if equations:
        yield "tables/equations.tex", latex.equations_source(equations)
