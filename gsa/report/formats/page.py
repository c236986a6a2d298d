"""report.html: one file, with its pictures inside it and no script."""

import base64
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Any

import jinja2
from markupsafe import Markup, escape

from gsa.model.description import remarks
from gsa.report.content import Cell, Part, Phrase, Table, parts
from gsa.report.data import ReportData
from gsa.report.formats.widths import cell_width, words
from gsa.report.maths.breaking import pieces
from gsa.report.maths.formulas import mathml
from gsa.report.maths.inline import runs

_WIDEST_PIECE = 20.0
_LONG_CELL = 14.0  # ems; a narrow screen scrolls sideways rather than squeeze such a cell


@dataclass(frozen=True)
class Picture:
    name: str
    caption: str
    png: bytes
    width: int
    height: int

    @property
    def address(self) -> str:
        return f"data:image/png;base64,{base64.b64encode(self.png).decode()}"


@lru_cache(maxsize=4096)
def _part(part: Part) -> str:
    """A symbol is set as text, so that it matches the words around it and can be searched for and copied."""
    html = ""
    for run in runs(part):
        text = "".join(escape(word) + Markup("" if word[-1].isspace() else "<wbr>") for word in words(run.text))
        text = text.removesuffix("<wbr>")
        text = f"<i>{text}</i>" if run.italic else text
        html += {-1: f"<sub>{text}</sub>", 0: text, 1: f"<sup>{text}</sup>"}[run.level]
    return html


def html_of(cell: Cell) -> Markup:
    return Markup("".join(map(_part, parts(cell))))


def _equation(equation: str) -> Markup:
    return Markup("<wbr>".join(map(mathml, pieces(equation, _WIDEST_PIECE))))


def page_writer(
    results: ReportData,
    *,
    findings: list[Phrase],
    warnings: list[list[str]],
    tables: list[Table],
    methods: Phrase,
    references: list[str],
    equations: Sequence[str],
) -> Callable[[list[Picture], list[str]], str]:
    """Typesets all that need not wait for the figures. The result makes the page from them and the omissions."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("gsa.report", "formats"), autoescape=True, trim_blocks=True, lstrip_blocks=True
    )
    environment.globals["zip"] = zip
    environment.filters |= {"html": html_of, "equation": _equation}
    environment.tests["long"] = lambda cell: cell_width(cell) > _LONG_CELL
    macros: Any = environment.get_template("page_sections.html").module
    render = partial(
        environment.get_template("page.html").render,
        manifest=results.manifest,
        title=results.manifest.get("title") or results.manifest.get("name") or "Sensitivity analysis",
        data_label=results.data_label if results.section("calibration") else "",
        remarks=remarks(results.section("model")),
        findings=findings,
        warnings=warnings,
        tables=tables,
        equations=equations,
        sections=macros.sections([table.trimmed() for table in tables], methods, references, equations),
    )
    return lambda pictures, omissions: render(pictures=pictures, omissions=omissions)
