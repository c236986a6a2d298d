"""Every file of a report, by its path in the results folder."""

import re
from dataclasses import replace

from gsa.citations import Reference
from gsa.report.content import Phrase, Table
from gsa.report.data import ReportData
from gsa.report.figures.catalog import charts
from gsa.report.findings import findings, warnings
from gsa.report.formats.bibliography import bibtex, reference_text
from gsa.report.formats.page import Picture, page_writer
from gsa.report.maths.formulas import is_mathematics, only_typesets
from gsa.report.methods import cited_in, methods_paragraph
from gsa.report.naming import file_stems
from gsa.report.render_pool import RenderPool
from gsa.report.scope import Scope
from gsa.report.tables.calibration import calibration_tables
from gsa.report.tables.indices import index_tables
from gsa.report.tables.outcomes import outcome_tables
from gsa.report.tables.sample import sample_tables
from gsa.results.reader import ResultsReader

MOST_EQUATIONS = 50
_PIXELS_A_POINT = 1.8  # on the page, so that a figure's 7 pt lettering is near the size of the text


def report_files(reader: ResultsReader, pool: RenderPool) -> dict[str, str | bytes]:
    scope = Scope(ReportData(reader))
    planned = charts(scope)
    pool.start([chart.plot for chart in planned])
    tables, methods, equations = paper_tables(scope), methods_paragraph(scope), _equations(scope)
    references = cited_in(methods)
    contents = _documents(tables, methods, references, equations)
    page = page_writer(
        scope.results,
        findings=findings(scope),
        warnings=warnings(scope),
        tables=tables,
        methods=methods,
        references=list(map(reference_text, references)),
        equations=equations[:MOST_EQUATIONS],
    )
    images, pictures = pool.finish(), []
    for chart, image in zip(planned, images, strict=True):
        contents |= {f"figures/{chart.name}.pdf": image.pdf, f"figures/{chart.name}.png": image.png}
        pictures.append(
            Picture(chart.name, chart.caption, image.png, *(round(n * _PIXELS_A_POINT) for n in image.size))
        )
    if missing := sorted({character for image in images for character in image.missing}):
        scope.omit(f"The figures' font lacks some characters, which are drawn as boxes: {' '.join(missing[:20])}")
    if equations[MOST_EQUATIONS:]:
        scope.omit(f"Equations: {MOST_EQUATIONS} of {len(equations):,} are shown. All are in tables/equations.tex.")
    contents["report.html"] = page(pictures, scope.omissions)
    return contents


def paper_tables(scope: Scope) -> list[Table]:
    kinds = (sample_tables, index_tables, outcome_tables, calibration_tables)
    tables = [table for kind in kinds for table in kind(scope) if table.length]
    stems = file_stems(table.name for table in tables)
    return [replace(table, name=stem) for table, stem in zip(tables, stems, strict=True)]


def _equations(scope: Scope) -> list[str]:
    """The model's equations, with a parameter's name in place of a `latex` cell that is more than mathematics."""
    equations = [" = ".join(sides) for sides in scope.results.section("model").get("equations") or []]
    for row in scope.results.parameters.values():
        if (symbol := row.latex.strip("$")) and not is_mathematics(symbol):
            name = re.sub("[^A-Za-z0-9]+", r"\\_", row.name)
            equations = [equation.replace(f"{{{symbol}}}", rf"{{\mathit{{{name}}}}}") for equation in equations]
    shown = list(filter(only_typesets, equations))
    if len(shown) < len(equations):
        scope.omit(f"Equations: {len(shown):,} of {len(equations):,} can be typeset. All are in manifest.json.")
    return shown


def _documents(
    tables: list[Table], methods: Phrase, references: list[Reference], equations: list[str]
) -> dict[str, str | bytes]:
    # Imported once the pool has its work.
    from gsa.report.formats import excel, latex, markdown, word

    writer = word.WordWriter()
    paragraphs: list[Phrase | str] = [methods, *map(reference_text, references)]
    contents: dict[str, str | bytes] = {
        "methods.tex": latex.paragraph_source(methods),
        "methods.md": "\n\n".join(map(markdown.markdown_of, paragraphs)) + "\n",
        "methods.docx": writer.paragraphs(paragraphs),
        "references.bib": bibtex(references),
    }
    if equations:
        contents["equations.tex"] = latex.equations_source(equations)
    for table in tables:
        contents[f"{table.name}.tex"] = latex.table_source(table)
        contents[f"{table.name}.md"] = markdown.table_source(table)
        contents[f"{table.name}.docx"] = writer.table(table)
        contents[f"{table.name}.xlsx"] = excel.workbook(table)
    return {f"tables/{name}": content for name, content in contents.items()}
