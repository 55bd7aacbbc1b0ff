"""Workbooks as bytes, from a dict of sheets, each a list of rows."""

import io


def _saved(book):
    stream = io.BytesIO()
    book.save(stream)
    return stream.getvalue()


def xlsx(sheets, merges=()):
    import openpyxl

    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
        for span in merges:
            sheet.merge_cells(span)
    return _saved(book)


def xls(sheets):
    import xlwt

    book = xlwt.Workbook()
    for name, rows in sheets.items():
        sheet = book.add_sheet(name)
        for i, row in enumerate(rows):
            for j, cell in enumerate(row):
                sheet.write(i, j, cell)
    return _saved(book)


def ods(sheets):
    import pandas as pd

    stream = io.BytesIO()
    with pd.ExcelWriter(stream, engine="odf") as writer:
        for name, rows in sheets.items():
            pd.DataFrame([dict(enumerate(row)) for row in rows]).to_excel(
                writer, sheet_name=name, header=False, index=False
            )
    return stream.getvalue()


WRITERS = {"xlsx": xlsx, "xls": xls, "ods": ods}
