"""Which sheet holds the table."""

from vaxfield.cells.words import fold
from vaxfield.errors import InputError, listing, quote
from vaxfield.findings.notes import Note
from vaxfield.tables import layout
from vaxfield.tables.parts import SheetNeeded
from vaxfield.tables.wanted import Wanted
from vaxfield.tables.workbooks.sheet import Book, grid_lines


def named_sheet(name: str, book: Book, sheet: str, option: str) -> tuple[str, list[Note]]:
    """The sheet of a name or number, with a note if the number also counts sheets that cannot be seen."""
    matches = [each for each in book.names if each == sheet] or [x for x in book.names if fold(x) == fold(sheet)]
    if matches:
        return matches[0], []
    if not (sheet.isdecimal() and 1 <= int(sheet) <= len(book.names)):
        raise InputError(f"{name} has no sheet {quote(sheet)} for {option}. Its sheets are {listing(book.names, 30)}.")
    counted = book.names[: int(sheet)]
    hidden = [each for each in counted if each in book.hidden]
    if not hidden:
        return counted[-1], []
    message = (
        f"Sheet {sheet} of {name} is {quote(counted[-1])}, counting the hidden {listing(hidden)}. "
        f"If you meant another, give its name with {option}."
    )
    return counted[-1], [Note("hidden_sheet", message)]


def fitting_sheet(name: str, book: Book, wanted: Wanted, option: str) -> tuple[str, list[Note]]:
    """The only visible sheet that has the wanted columns, with a note if a hidden one has them too."""
    if len(book.names) == 1 and not book.hidden:
        return book.names[0], []
    scores = _scores(name, book, wanted)
    visible = {sheet: score for sheet, score in scores.items() if sheet not in book.hidden}
    best = max(visible.values(), default=0)
    if not best:
        for sheet in book.names:  # a sheet of nothing but formulas without values looks empty
            if sheet not in scores and sheet not in book.hidden and _has_unsaved_formulas(book, sheet):
                return sheet, []
    if not scores:
        raise InputError(f"{name} is empty: none of its sheets holds a table.")
    if not visible:
        problem = f"only hidden sheets hold anything: {listing(scores)}"
        raise SheetNeeded(f"{name}: {problem}. To use one, name it with {option}.", book.names)
    # Two sheets that both have the columns are a choice for the user, even if one has a few more.
    named = len(wanted.named)
    enough = min(best, 2 + 2 * named - min(named, 2))
    fitting = [sheet for sheet, score in visible.items() if score >= enough]
    if len(fitting) > 1:
        problem = "could each hold the data" if enough else "all lack the columns that the analysis needs"
        raise SheetNeeded(f"{name}: the sheets {listing(fitting)} {problem}. Choose one with {option}.", book.names)
    rivals = [sheet for sheet, score in scores.items() if sheet in book.hidden and score >= min(max(best, 1), 2)]
    if not rivals:
        return fitting[0], []
    message = (
        f"The sheet {quote(fitting[0])} of {name} was read. The hidden {listing(rivals)} could also hold the data. "
        f"To read a hidden sheet, name it with {option}."
    )
    return fitting[0], [Note("hidden_sheet", message)]


def _scores(name: str, book: Book, wanted: Wanted) -> dict[str, int]:
    """How well the header of each sheet fits, for the sheets that are not empty."""
    scores = {}
    for sheet in book.names:
        head = grid_lines(book.opening(sheet), 0, layout.HEAD_ROWS)
        if any(line.filled() for line in head):
            scores[sheet] = wanted.score(layout.find_header(name, head, wanted).cells)
    return scores


def _has_unsaved_formulas(book: Book, sheet: str) -> bool:
    try:
        return not book.sheet(sheet, sheet).unsaved.is_empty()
    except InputError:  # a sheet that is past a limit, and starts with nothing, is not the one wanted
        return False
