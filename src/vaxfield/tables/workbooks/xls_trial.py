"""A wrong size in a binary workbook makes the parser end its whole process, so another process parses it first."""


def visible_sheets(data: bytes) -> dict[str, bool]:
    """Parse every sheet, and say of each whether it is visible."""
    import fastexcel

    book = fastexcel.read_excel(data)
    return {
        sheet: book.load_sheet(sheet, header_row=None, skip_rows=0, dtypes="string").visible == "visible"
        for sheet in book.sheet_names
    }
