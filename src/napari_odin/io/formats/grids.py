"""Rows of cells to a matrix, an edge list or edge vectors, whatever surrounds the numbers."""

import re
import warnings
from collections import Counter
from dataclasses import replace

import numpy as np

from napari_odin.cohort.errors import InputError
from napari_odin.cohort.names import squash
from napari_odin.cohort.symmetry import looks_like_network
from napari_odin.cohort.wording import counted
from napari_odin.io.formats.edges import (
    bare_named_edges,
    headed_edges,
    is_edge_table,
    numbered_edges,
)
from napari_odin.io.formats.found import Found, NotNetwork, compact
from napari_odin.io.formats.labels import counts_up, labelled_matrix
from napari_odin.io.formats.numbers import is_missing, is_number, is_text, to_numbers
from napari_odin.io.formats.text import SPACES, Rows, text_rows
from napari_odin.io.layout import MIN_REGIONS, SURELY_EDGES, edge_axes
from napari_odin.io.limits import check_size
from napari_odin.io.naming import ID_NAME

_PLAIN_LINE = re.compile(rb"[-+\d.eEnNaA, \t]+")
_MOST_HEADINGS = 12
_NO_NUMBERS = "It holds no table of numbers. Choose a file with a matrix or an edge list."


def text_networks(data: bytes) -> list[Found]:
    """What a text file holds. Bare numbers, the usual case, skip the splitting into cells."""
    numbers = _bare_numbers(data)
    if numbers is not None:
        if is_edge_table(numbers) and len(numbers) > MIN_REGIONS + 1:
            return [_edge_list(numbers)]
        if MIN_REGIONS < numbers.shape[0] == numbers.shape[1] and not _has_margins(numbers):
            check_size(1, len(numbers))
            return [Found(compact(numbers))]
        if _are_vectors(numbers) and not counts_up(numbers[0]) and not counts_up(numbers[:, 0]):
            return [Found(compact(numbers))]
    return row_networks(text_rows(data))


def _bare_numbers(data: bytes) -> np.ndarray | None:
    lines = data.splitlines()
    if not lines or not _PLAIN_LINE.fullmatch(lines[0][:200]) or b"#" in data:
        return None
    # A tab is named, not taken as white space, or empty cells would vanish unnoticed.
    delimiter = "," if b"," in data else "\t" if b"\t" in data else None
    is_whole = not any(letter in data for letter in (b".", b"e", b"E", b"n", b"N"))
    try:
        with warnings.catch_warnings(action="ignore"):
            dtype = np.int64 if is_whole else np.float64
            numbers = np.loadtxt(lines, dtype, None, delimiter, ndmin=2)
    except ValueError:
        return None
    return numbers if numbers.size else None


def _has_margins(numbers: np.ndarray) -> bool:
    """Whether the first row and column number the regions, as in [0 1:V; (1:V)' M]."""
    top = numbers[0, 1:]
    return bool(top[0] != top[1]) and counts_up(top) and bool((top == numbers[1:, 0]).all())


def row_networks(rows: Rows) -> list[Found]:
    if not any(map(any, rows.cells)):
        raise InputError("It is empty. Check the step that wrote it.")
    found = headed_edges(rows) or [bare_named_edges(rows) or _numeric_block(rows)]
    return [replace(one, notes=one.notes + rows.notes) for one in found]


def _numeric_block(rows: Rows) -> Found:
    middle = len(rows.cells) // 2
    if _mostly_text([cell for row in rows.cells[middle : middle + 20] for cell in row[1:20]]):
        raise NotNetwork(_NO_NUMBERS)
    headings, body, lines = _split_headings(rows)
    body, lines = _rectangle(body, lines, headings, rows.separator)
    n_labels = 0
    for at, column in enumerate(list(zip(*(row[:3] for row in body), strict=True))):
        if 2 * sum(map(is_text, column)) > len(column):
            n_labels = at + 1
    if n_labels == len(body[0]):
        raise NotNetwork(_NO_NUMBERS)
    left = [row[n_labels - 1] for row in body] if n_labels else None
    if n_labels:
        body = [row[n_labels:] for row in body]
    elif is_text(body[0][0]) and all(map(is_number, body[0][1:])) and len(body) == len(body[0]):
        body[0][0] = ""  # a word in the corner between numbered rows and columns
    if _mostly_text(body[0][:20] + body[-1][:20], share=0.25):
        raise NotNetwork(_NO_NUMBERS)
    top = next((names for row in headings[::-1] if (names := _names(row, len(body[0])))), None)
    return _interpret(to_numbers(body, lines, rows.separator), body, top, left)


def _mostly_text(cells: list[str], share: float = 0.5) -> bool:
    filled = [cell for cell in cells if not is_missing(cell)]
    return sum(map(is_text, filled)) > share * len(filled)


def _is_heading(row: list[str], width: int) -> bool:
    """Names, a title or a footnote; not numbers after a label, nor a region that is all missing."""
    filled = [cell for cell in row if cell]
    if _mostly_text(row[2:40]):
        return True
    is_short = len(row) != width or len(filled) == 1 or width <= 3
    return is_short and bool(filled) and len(filled) < max(width - 1, 3) and _mostly_text(filled)


def _split_headings(rows: Rows) -> tuple[list[list[str]], list[list[str]], list[int]]:
    """The rows above the numbers, and the rest without footnotes."""
    cells = rows.cells
    width = Counter(map(len, cells[-200:])).most_common(1)[0][0]
    names = {cell for row in cells[:_MOST_HEADINGS] for cell in row[1:] if cell}

    def is_aside(at: int) -> bool:
        row = cells[at]
        # A label beside empty cells is a missing region, if the header knows it.
        is_region = len(row) == width and row[0] in names and not any(row[1:])
        is_title = rows.separator == SPACES and len(row) != width and _mostly_text(row[:3])
        return (_is_heading(row, width) or is_title) and not is_region

    start = max(
        (at + 1 for at in range(min(len(cells), _MOST_HEADINGS)) if is_aside(at)), default=0
    )
    numeric_above = sum(any(row) and not is_aside(at) for at, row in enumerate(cells[:start]))
    if numeric_above > 1:  # one is DSI Studio's row of sizes; more means a footnote was met
        start = next(at for at, row in enumerate(cells) if any(row) and not is_aside(at))
    stop = len(cells)
    for at in range(len(cells) - 1, max(start - 1, len(cells) - _MOST_HEADINGS), -1):
        if is_aside(at):
            stop = at
        elif any(cells[at]):
            break
    if not any(map(any, cells[start:stop])):
        raise NotNetwork(_NO_NUMBERS)
    return cells[:start], cells[start:stop], rows.lines[start:stop]


def _rectangle(
    body: list[list[str]], lines: list[int], headings: list[list[str]], separator: str
) -> tuple[list[list[str]], list[int]]:
    """Rows of one length without padding. Empty rows and columns stay where they are regions."""
    lengths = [len(row) for row in body if any(row)]
    width = Counter(lengths).most_common(1)[0][0]
    is_staircase = len(lengths) >= MIN_REGIONS and set(np.diff(lengths)) == {1}
    if is_staircase and len({row[-1] for row in body if any(row)}) == 1:
        width = max(lengths)  # a lower triangle that ends on its constant diagonal
    else:
        for row, line in zip(body, lines, strict=True):
            if any(row[width:]) or (any(row) and len(row) < width and not _is_padding(body, row)):
                error = NotNetwork if _mostly_text(row) else InputError
                raise error(
                    f"Line {line} has {counted(len(row), 'value')}, but others have {width}. "
                    "The file may be cut short: write it again."
                )
    body = [(row + [""] * (width - len(row)))[:width] for row in body]
    empty_rows = {at for at, row in enumerate(body) if not any(row)}
    empty_columns = {at for at in range(width) if not any(row[at] for row in body)}
    header = headings[-1] if headings and len(headings[-1]) >= width > 3 else []
    if not header and body[0][0] in ("0", "1") and all(map(str.isdigit, body[0][: width - 1])):
        header = body[0]
    if header and sum(map(bool, header)) > width / 2:
        empty_columns = {at for at in empty_columns if not header[at]}
    elif _empties_are_cells(empty_rows, empty_columns, len(body), width, separator):
        return body, lines
    columns = [at for at in range(width) if at not in empty_columns]
    # An empty row is a region if its column is empty below the header.
    above = int(header is body[0])
    missing = {
        row + above for row, at in enumerate(columns) if not any(r[at] for r in body[above:])
    }
    keep_missing = missing <= empty_rows and len(body) - len(empty_rows - missing) - above == len(
        columns
    )
    dropped = empty_rows - missing if keep_missing else empty_rows
    kept = [at for at in range(len(body)) if at not in dropped]
    if empty_columns:
        body = [[row[at] for at in columns] for row in body]
    return [body[at] for at in kept], [lines[at] for at in kept]


def _is_padding(body: list[list[str]], short: list[str]) -> bool:
    """Whether a row lacks only the separators that end other rows."""
    return not any(any(row[len(short) :]) for row in body)


def _empties_are_cells(
    rows: set[int], columns: set[int], height: int, width: int, separator: str
) -> bool:
    """Whether the empty rows and columns of a square are lost regions or a triangle's corner."""
    if not separator and rows == columns == set(range(len(rows))):
        return False  # a sheet's margin
    corners = ((rows ^ columns) <= {0, width - 1}) and len(rows) == len(columns)
    return height == width and corners


def _names(heading: list[str], width: int) -> list[str] | None:
    """A heading row's names for the last ``width`` columns, or None if it is a title."""
    names = [cell for cell in heading if cell]
    if len(names) == width - 1 and not heading[0]:
        return ["", *names]
    return names[-width:] if width <= len(names) <= width + 2 else None


def _interpret(
    numbers: np.ndarray, body: list[list[str]], top: list[str] | None, left: list[str] | None
) -> Found:
    height, width = numbers.shape
    is_tiny = width == MIN_REGIONS and height <= width + 1
    is_matrix = is_tiny and height >= width and looks_like_network(numbers[-width:])
    if left is None and not is_matrix and is_edge_table(numbers):
        return _edge_list(numbers)
    first_row, first_column = body[0], [row[0] for row in body]
    if height == width > MIN_REGIONS and not top and not left and _is_framed(numbers, body):
        return labelled_matrix(numbers[1:, 1:], first_row[1:], first_column[1:])
    if height == width + 1 and not top and _are_numbering(numbers[0], numbers[1:]):
        return labelled_matrix(numbers[1:], first_row, left and left[1:])
    if width == height + 1 and not left and _are_numbering(numbers[:, 0], numbers[:, 1:]):
        return labelled_matrix(numbers[:, 1:], top and top[1:], first_column)
    if height == width >= MIN_REGIONS:
        return labelled_matrix(numbers, top, left)
    if vectors := _vectors(numbers, body, top, left):
        return vectors
    raise (NotNetwork if min(height, width) <= 4 else InputError)(
        f"Its {counted(height, 'row')} and {counted(width, 'column')} of numbers are no square "
        "matrix, edge list or set of edge vectors. Check that it is whole and is a connectome."
    )


def _edge_list(numbers: np.ndarray) -> Found:
    return numbered_edges(numbers[:, :2], numbers[:, 2] if numbers.shape[1] > 2 else None)


def _is_framed(numbers: np.ndarray, body: list[list[str]]) -> bool:
    top, left = numbers[0, 1:], numbers[1:, 0]
    if body[0][0]:
        return len(top) >= 10 and _has_margins(numbers) and top[-1] - top[0] == len(top) - 1
    # An empty corner may also be the first cell of an empty diagonal.
    has_diagonal = any(row[at] for at, row in enumerate(body))
    is_numbered = (counts_up(top) and counts_up(left)) or (has_diagonal and set(top) == set(left))
    return is_numbered and len(set(top)) == len(top)


def _are_numbering(labels: np.ndarray, matrix: np.ndarray) -> bool:
    if len(labels) < MIN_REGIONS:
        return False
    return counts_up(labels) or (counts_up(np.sort(labels)) and looks_like_network(matrix))


def _vectors(
    numbers: np.ndarray, body: list[list[str]], top: list[str] | None, left: list[str] | None
) -> Found | None:
    if top is None and len(numbers) > 1 and numbers.shape[1] > 2 and counts_up(numbers[0, 1:]):
        top, numbers, body = body[0], numbers[1:], body[1:]
        left = left and left[1:]
    has_ids = top is not None and (not top[0] or ID_NAME.fullmatch(squash(top[0])))
    if left is None and (has_ids or (len(numbers) > 9 and counts_up(numbers[:, 0]))):
        left, numbers, top = [row[0] for row in body], numbers[:, 1:], top and top[1:]
    if not _are_vectors(numbers):
        return None
    ids = left if edge_axes(numbers.shape)[0] == 1 else top
    return Found(compact(numbers), ids=tuple(ids) if ids else None)


def _are_vectors(numbers: np.ndarray) -> bool:
    """Whether a side counts edges, and the table is not just a matrix that lost some lines."""
    if not any(numbers.shape[axis] >= SURELY_EDGES for axis in edge_axes(numbers.shape)):
        return False
    side = min(numbers.shape)
    corner = numbers[:side, :side]
    return side < 10 or not corner.any() or not looks_like_network(corner)
