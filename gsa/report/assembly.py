"""Every file of a report, by its path in the results folder."""

from dataclasses import replace
from pathlib import Path

from gsa.report.content import Phrase, Table
from gsa.report.figures import fonts
from gsa.report.figures.choice import charts
from gsa.report.figures.press import Press
from gsa.report.figures.sheet import Sheet
from gsa.report.findings import findings, warnings
from gsa.report.formats.page import Picture, page_source
from gsa.report.methods import methods_paragraph
from gsa.report.naming import file_stems
from gsa.report.results import Results
from gsa.report.scope import Scope
from gsa.report.tables.indices import index_tables
from gsa.report.tables.outcomes import outcome_tables
from gsa.report.tables.sample import sample_tables

_PIXELS_A_POINT = 1.8  # on the page, so that a figure's 7 pt lettering is near the size of the text


def report_files(folder: Path, press: Press) -> dict[str, str | bytes]:
    scope = Scope(Results(folder))
    planned = list(charts(scope))
    sheets = [chart.draw() for chart in planned]
    press.start(sheets)
    _note_unknown_characters(scope, sheets)
    tables, methods = _tables(scope), methods_paragraph(scope)
    equations = scope.results.section("model").get("equations") or []
    contents = _documents(tables, methods, equations)
    pictures, stems = [], file_stems(chart.name for chart in planned)
    for chart, stem, sheet, (pdf, png) in zip(planned, stems, sheets, press.finish(), strict=True):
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
    return contents


def _note_unknown_characters(scope: Scope, sheets: list[Sheet]) -> None:
    used = set("".join(run.text for sheet in sheets for label in sheet.labels for _, run in label.runs))
    if unknown := sorted(character for character in used if not fonts.known(character)):
        scope.omit(f"The figures' font lacks some characters, which are drawn as boxes: {' '.join(unknown[:20])}")


def _tables(scope: Scope) -> list[Table]:
    tables = [table for kind in (sample_tables, index_tables, outcome_tables) for table in kind(scope) if table.length]
    stems = file_stems(table.name for table in tables)
    return [replace(table, name=stem) for table, stem in zip(tables, stems, strict=True)]


def _documents(tables: list[Table], methods: Phrase, equations: list[list[str]]) -> dict[str, str | bytes]:
    # Imported once the press has its work.
    from gsa.report.formats import excel, latex, markdown, word

    writer = word.WordWriter()
    contents: dict[str, str | bytes] = {
        "methods.tex": latex.paragraph_source(methods),
        "methods.md": markdown.markdown_of(methods) + "\n",
        "methods.docx": writer.paragraph(methods),
    }
    if equations:
        contents["equations.tex"] = latex.equations_source(equations)
    for table in tables:
        contents[f"{table.name}.tex"] = latex.table_source(table)
        contents[f"{table.name}.md"] = markdown.table_source(table)
        contents[f"{table.name}.docx"] = writer.table(table)
        contents[f"{table.name}.xlsx"] = excel.workbook(table)
    return {f"tables/{name}": content for name, content in contents.items()}
