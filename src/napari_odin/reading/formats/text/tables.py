"""Tables with a header, such as atlases and covariates, with every cell kept as text."""

from collections import Counter
from pathlib import Path
from typing import NamedTuple

from napari_odin.cohort.errors import InputError
from napari_odin.reading.formats.found import causes
from napari_odin.reading.formats.text.rows import SPACES, Rows, read_rows


class Table(NamedTuple):
    """The cells of each named column, and each row's line in the file."""

    columns: dict[str, list[str]]
    lines: list[int]
    separator: str = ""
    notes: tuple[str, ...] = ()


def filled_rows(path: Path) -> Rows:
    """The rows of a text file or workbook that have anything in them."""
    with causes():
        rows = read_rows(path)
    kept = [at for at, row in enumerate(rows.cells) if any(row)]
    if not kept:
        raise InputError("It is empty. Choose another file.")
    return rows._replace(
        cells=[rows.cells[at] for at in kept], lines=[rows.lines[at] for at in kept]
    )


def as_table(rows: Rows, header_at: int) -> Table:
    """The rows below a header. Repeats of the header and notes under the table are left out."""
    header = rows.cells[header_at]
    below = zip(rows.cells[header_at + 1 :], rows.lines[header_at + 1 :], strict=True)
    body = [(row, line) for row, line in below if row != header]
    while body and is_remark(body[-1][0], len(header)):
        body.pop()
    usual = Counter(len(row) for row, _ in body).most_common(1)
    if usual and usual[0][0] == len(header) + 1 and all(row[-1] for row, _ in body):
        header = ["", *header]  # R leaves out the heading of its row names
    for row, line in body:
        if any(row[len(header) :]) or (rows.separator == SPACES and len(row) != len(header)):
            raise InputError(
                f"Line {line} has {len(row)} cells, but the header has {len(header)}. "
                "Put quotes around cells that contain the separator, and n/a in empty ones."
            )
    columns: dict[str, list[str]] = {}
    for at, name in enumerate(header):
        cells = [row[at] if at < len(row) else "" for row, _ in body]
        if name and name in columns and cells != columns[name]:
            raise InputError(f"Two columns are called '{name}'. Rename one of them.")
        if name or any(cells):
            columns[name or f"Unnamed: {at}"] = cells
    return Table(columns, [line for _, line in body], rows.separator, rows.notes)


def is_remark(row: list[str], width: int) -> bool:
    """A title or a footnote: one phrase on a row where the table has several cells."""
    filled = [cell for cell in row if cell]
    return width > 1 and len(filled) == 1 and (SPACES in filled[0] or len(row) == 1)
