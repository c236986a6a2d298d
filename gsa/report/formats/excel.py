"""Excel workbooks: numbers at full precision, rounded only by their format, and every row complete."""

from io import BytesIO

from openpyxl import Workbook
from openpyxl.styles import Alignment, Font
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.worksheet import Worksheet

from gsa.report.content import Cell, Mark, Number, Span, Table, parts
from gsa.report.maths.inline import plain

_WIDEST_COLUMN = 60


def _columns(table: Table) -> list[tuple[str, list[Cell]]]:
    """Titles and cells, with limits in two columns and the groups' headings in one of their own."""
    rows = [group.lead + row for group in table.groups for row in group.rows]
    columns: list[tuple[str, list[Cell]]] = []
    for column, cells in zip(table.columns, zip(*rows, strict=True), strict=True):
        if any(isinstance(cell, Span) for cell in cells):
            spans = [cell if isinstance(cell, Span) else Span(None, None) for cell in cells]
            columns.append((f"{column.title}, lower", [span.low for span in spans]))
            columns.append((f"{column.title}, upper", [span.high for span in spans]))
        else:
            # A word such as "undefined" would spoil a column of numbers; the note gives the reason for the gap.
            columns.append(
                (column.title, [None if column.numeric and not isinstance(cell, Number) else cell for cell in cells])
            )
    if any(group.heading for group in table.groups):
        columns.insert(0, (table.headings, [group.heading for group in table.groups for _ in group.rows]))
    return columns


def _write(sheet: Worksheet, row: int, column: int, content: Cell) -> int:
    """Fill a cell, and return the length of what it shows."""
    if isinstance(content, Number):
        sheet.cell(row, column, content.value).number_format = content.pattern
        return len(content.text)
    if text := plain(content):
        cell = sheet.cell(row, column, text)
        cell.data_type = "s"  # openpyxl takes a leading = for a formula, and #N/A for an error
        if text[0] in "=+-@":
            cell.quotePrefix = True
    return len(text)


def workbook(table: Table) -> bytes:
    table = table.trimmed(sheet=True)
    book = Workbook()
    sheet, about = book.worksheets[0], book.create_sheet("Caption")
    sheet.title, sheet.freeze_panes = "Table", "A2"
    for column, (title, cells) in enumerate(_columns(table), 1):
        longest = max(_write(sheet, row, column, cell) for row, cell in enumerate([title, *cells], 1))
        sheet.column_dimensions[get_column_letter(column)].width = min(_WIDEST_COLUMN, longest + 3)
        sheet.cell(1, column).font = Font(name="Calibri", size=11, bold=True)
        if any(isinstance(cell, Number) for cell in cells):
            sheet.cell(1, column).alignment = Alignment(horizontal="right")
    notes = [note for note in table.notes if not isinstance(parts(note)[0], Mark)]
    about.column_dimensions["A"].width = 2 * _WIDEST_COLUMN
    for row, text in enumerate([parts(table.caption), *notes], 1):
        _write(about, row, 1, text)
        about.cell(row, 1).alignment = Alignment(wrap_text=True)
    content = BytesIO()
    book.save(content)
    return content.getvalue()
