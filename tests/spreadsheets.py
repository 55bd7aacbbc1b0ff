"""Workbooks as bytes, from a dict of sheets, each a list of rows.

Hidden rows are numbered from 1 and hidden columns from 0, in every sheet. A text that starts with "=" is a formula.
"""

import io
import zipfile
from typing import NamedTuple
from xml.sax.saxutils import escape, quoteattr


class Styled(NamedTuple):
    """A cell with a number format: Excel's code, or for ods the name of one of `ODS_FORMATS`."""

    value: object
    format: str


def _saved(book):
    stream = io.BytesIO()
    book.save(stream)
    return stream.getvalue()


def _cells(rows):
    for i, row in enumerate(rows):
        for j, cell in enumerate(row):
            yield i, j, *(cell if isinstance(cell, Styled) else (cell, None))


def _is_formula(value):
    return isinstance(value, str) and value.startswith("=")


def xlsx(sheets, merges=(), hidden_sheets=(), hidden_rows=(), hidden_columns=(), from_1904=False):
    import openpyxl

    book = openpyxl.Workbook()
    book.remove(book.active)
    if from_1904:
        book.epoch = openpyxl.utils.datetime.CALENDAR_MAC_1904
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        sheet.sheet_state = "hidden" if name in hidden_sheets else "visible"
        for i, j, value, code in _cells(rows):
            if value is not None:
                cell = sheet.cell(i + 1, j + 1, value)
                cell.number_format = code or cell.number_format
        for span in merges:
            sheet.merge_cells(span)
        for row in hidden_rows:
            sheet.row_dimensions[row].hidden = True
        for column in hidden_columns:
            sheet.column_dimensions[chr(ord("A") + column)].hidden = True
    return _saved(book)


def _merged_ranges(merges):
    """The first row, last row, first column and last column of each, from 0."""
    from openpyxl.utils import range_boundaries

    return [(top - 1, bottom - 1, left - 1, right - 1) for left, top, right, bottom in map(range_boundaries, merges)]


def xls(sheets, merges=(), hidden_sheets=(), hidden_rows=(), hidden_columns=()):
    import xlwt

    book = xlwt.Workbook()
    for name, rows in sheets.items():
        sheet = book.add_sheet(name, cell_overwrite_ok=True)
        sheet.visibility = int(name in hidden_sheets)
        for i, j, value, code in _cells(rows):
            style = xlwt.easyxf(num_format_str=code) if code else xlwt.Style.default_style
            sheet.write(i, j, xlwt.Formula(value[1:]) if _is_formula(value) else value, style)
        for span in _merged_ranges(merges):
            sheet.merge(*span)
        for row in hidden_rows:
            sheet.row(row - 1).hidden = True
        for column in hidden_columns:
            sheet.col(column).hidden = True
    return _saved(book)


_DIGITS = '<number:number number:min-integer-digits="1"/>'
ODS_FORMATS = {
    "0%": ("percentage", f"{_DIGITS}<number:text>%</number:text>"),
    '0"%"': ("number", f"{_DIGITS}<number:text>%</number:text>"),
    "000": ("number", '<number:number number:min-integer-digits="3"/>'),
    "#,##0,": ("number", '<number:number number:min-integer-digits="1" number:display-factor="1000"/>'),
    ";;;": ("number", "<number:text/>"),
    "yes": ("number", "<number:text>Yes</number:text>"),
    '"Yes";;"No"': (
        "number",
        '<number:text>No</number:text><style:map style:condition="value()&gt;0" style:apply-style-name="Nyes"/>',
    ),
}


def _ods_cell(cell, merged_rows):
    value, code = cell if isinstance(cell, Styled) else (cell, None)
    start = "<table:table-cell" + (f" table:style-name={quoteattr(code)}" if code else "")
    if merged_rows:
        start += f' table:number-rows-spanned="{merged_rows}"'
    if value is None:
        return f"{start}/>"
    if _is_formula(value):
        return f"{start} table:formula={quoteattr('of:' + value)}/>"
    if isinstance(value, str):
        return f'{start} office:value-type="string"><text:p>{escape(value)}</text:p></table:table-cell>'
    if hasattr(value, "isoformat"):
        return f'{start} office:value-type="date" office:date-value="{value.isoformat()}"/>'
    return f'{start} office:value-type="float" office:value="{value}"/>'


def ods(sheets, merges=(), hidden_sheets=(), hidden_rows=(), hidden_columns=()):
    styles = '<style:style style:name="hidden"><style:table-properties table:display="false"/></style:style>'
    for code, (kind, parts) in ODS_FORMATS.items():
        styles += f"<number:{kind}-style style:name={quoteattr('N' + code)}>{parts}</number:{kind}-style>"
        styles += f"<style:style style:name={quoteattr(code)} style:data-style-name={quoteattr('N' + code)}/>"
    spans = {(top, left): bottom - top + 1 for top, bottom, left, _ in _merged_ranges(merges)}
    tables = ""
    for name, rows in sheets.items():
        style = "hidden" if name in hidden_sheets else "plain"
        tables += f'<table:table table:name={quoteattr(name)} table:style-name="{style}">'
        for j in range(max(hidden_columns, default=0) + 1):
            tables += f'<table:table-column table:visibility="{"collapse" if j in hidden_columns else "visible"}"/>'
        for i, row in enumerate(rows):
            tables += '<table:table-row table:visibility="filter">' if i + 1 in hidden_rows else "<table:table-row>"
            tables += "".join(_ods_cell(cell, spans.get((i, j))) for j, cell in enumerate(row)) + "</table:table-row>"
        tables += "</table:table>"
    prefixes = {"office": "office", "table": "table", "text": "text", "style": "style", "number": "datastyle"}
    spaces = " ".join(f'xmlns:{a}="urn:oasis:names:tc:opendocument:xmlns:{b}:1.0"' for a, b in prefixes.items())
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        archive.writestr(zipfile.ZipInfo("mimetype"), "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr(
            zipfile.ZipInfo("content.xml"),
            f"<office:document-content {spaces}><office:automatic-styles>{styles}</office:automatic-styles>"
            f"<office:body><office:spreadsheet>{tables}</office:spreadsheet></office:body></office:document-content>",
        )
    return stream.getvalue()


def rewritten(data, change):
    """A zipped workbook with a change made to the bytes of each member."""
    packed = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(packed, "w") as new:
        for name in old.namelist():
            new.writestr(name, change(old.read(name)))
    return packed.getvalue()


WRITERS = {"xlsx": xlsx, "xls": xls, "ods": ods}
