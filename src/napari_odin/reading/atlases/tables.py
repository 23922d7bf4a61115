"""Atlases from built-in names, tables with a header, lookup tables and plain lists of names."""

import os
import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from napari_odin.cohort.anatomy.atlas import Atlas
from napari_odin.cohort.anatomy.builtin import atlas_from_names, builtin_atlas
from napari_odin.cohort.anatomy.names import squash, standard_side
from napari_odin.cohort.errors import InputError
from napari_odin.cohort.wording import some
from napari_odin.reading.formats.found import about
from napari_odin.reading.formats.text.numbers import is_missing, is_number, is_text
from napari_odin.reading.formats.text.rows import SPACES, Rows
from napari_odin.reading.formats.text.tables import as_table, filled_rows, is_remark

# For each role, the column headings in order of preference, without case or punctuation.
_REGION = "(region|roi|node|parcel|area|structure|struct|label)"
_HEADINGS = {
    "name": (f"{_REGION}?names?", f"{_REGION}?labels?", f"{_REGION}s?", "abbreviation"),
    "side": ("hemi(sphere)?s?|hem|side|laterality|lr",),
    "lobe": (
        "lobes?(name|label)?",
        r"(yeo)?\d*networks?(name|label)?|system|community|module|group",
    ),
    "index": ("index|idx|id|number|no|nr", f"{_REGION}(id|index|number|no)?"),
}
_BACKGROUND = re.compile(r"|unknown|background|none|unlabell?ed|clearlabel")
_TITLE_ROWS = 8

Region = tuple[str, str, str, str]  # index, name, side, lobe


def resolve_atlas(atlas: Atlas | str | Path | None) -> Atlas | None:
    """An Atlas from a built-in name or the path of a table."""
    if atlas is None or isinstance(atlas, Atlas):
        return atlas
    if not isinstance(atlas, str | os.PathLike):
        raise InputError("The atlas must be an Atlas, a built-in name or the path of a table.")
    path = Path(atlas).expanduser()
    if not path.is_file():
        return builtin_atlas(str(atlas))
    with about(path):
        rows = filled_rows(path)
        regions = _in_matrix_order(_headed(rows) or _headless(rows))
        _, names, sides, lobes = zip(*regions, strict=True)
        hemispheres = _one_spelling(list(map(standard_side, sides)))
        title = path.name + " (read as Windows-1252)" * bool(rows.notes)
        table = atlas_from_names(names, title, hemispheres, _one_spelling(lobes))
        _check(table)
    return table


def _headed(rows: Rows) -> list[Region] | None:
    for at, row in enumerate(rows.cells[:_TITLE_ROWS]):
        known = [
            cell
            for cell in row
            if any(
                re.fullmatch(form, squash(cell)) for forms in _HEADINGS.values() for form in forms
            )
        ]
        width = len(rows.cells[min(at + 1, len(rows.cells) - 1)])
        is_title = rows.separator == SPACES and len(row) not in (width, width - 1)
        if known and not is_title and not any(map(is_number, row)):
            return _by_heading(as_table(rows, at).columns)
    return None


def _by_heading(columns: dict[str, list[str]]) -> list[Region]:
    def column(role: str) -> list[str] | None:
        for form in _HEADINGS[role]:
            for heading, cells in columns.items():
                is_numeric = all(map(is_number, cells))
                fits = role not in ("name", "index") or is_numeric == (role == "index")
                if fits and re.fullmatch(form, squash(heading)):
                    return ["" if is_missing(cell) else cell for cell in cells]
        return None

    sides, lobes = column("side"), column("lobe")
    varied = (cells for cells in columns.values() if 2 * len(set(cells)) >= len(cells))
    names = column("name") or next(
        (cells for cells in varied if all(map(is_text, cells)) and cells not in (sides, lobes)),
        None,
    )
    if not (names or sides or lobes):
        raise InputError(
            f"It has no rows under a column of region names (its columns: {some(columns, 6)}). "
            "Give the columns name, hemisphere and lobe."
        )
    blank = [""] * len(names or sides or lobes or ())
    names = [name or f"region {at}" for at, name in enumerate(names or blank, 1)]
    return list(zip(column("index") or blank, names, sides or blank, lobes or blank, strict=True))


def _headless(rows: Rows) -> list[Region]:
    """FreeSurfer's and MRtrix's ``index name colour``, or names alone, down or across."""
    cells = [[cell] for cell in rows.cells[0] if cell] if len(rows.cells) == 1 else rows.cells
    is_indexed = 2 * sum(row[0].isdigit() for row in cells) > len(cells)
    if is_indexed:
        cells = [row for row in cells if row[0].isdigit() or not _is_prose(row)]
    if rows.separator in (SPACES, "\t") and is_indexed:
        # Lookup tables line their columns up with any mix of tabs and spaces.
        spaced = [" ".join(row).partition("#")[0].split() for row in cells]
        has_colours = 2 * sum(not _is_prose(row) for row in spaced) > len(spaced)
        cells = spaced if has_colours or rows.separator == SPACES else cells
    elif rows.separator != SPACES:
        cells = [row for row in cells if not is_remark(row, max(map(len, cells)))]
    indices = [row[0] if is_indexed else "" for row in cells]
    fields = [_without_numbers(row[is_indexed:]) for row in cells]
    if 2 * sum(any(map(is_text, row)) for row in fields) <= len(fields):
        raise InputError("It has no region names. Give the columns name, hemisphere and lobe.")
    if len(set(map(len, fields))) > 1:
        fields = [[" ".join(row)] for row in fields]
    columns = list(zip(*fields, strict=True))
    sides = next((c for c in columns if set(map(standard_side, c)) <= {"L", "R", "M"}), None)
    others = [column for column in columns if column is not sides] or columns
    names = max(
        others, key=lambda column: (round(len(set(column)) / len(cells), 1), len("".join(column)))
    )
    lobes = next((c for c in others if c is not names and 3 * len(set(c)) <= len(c)), None)
    blank = [""] * len(cells)
    return list(zip(indices, names, sides or blank, lobes or blank, strict=True))


def _is_prose(row: list[str]) -> bool:
    return len(row) < 4 or not all(map(is_number, row[-3:]))


def _without_numbers(row: list[str]) -> list[str]:
    """The cells before a colour or a coordinate. One or two numbers may belong to the name."""
    filled = [cell for cell in row if cell]
    end = len(filled)
    while end > 1 and is_number(filled[end - 1]):
        end -= 1
    return filled[:end] if len(filled) - end >= 3 else filled


def _in_matrix_order(regions: list[Region]) -> list[Region]:
    """Without the background, with one row an index, and by index where those count the rows."""
    if not all(re.fullmatch(r"\d{1,9}(\.0+)?", index) for index, *_ in regions):
        return regions
    by_index: dict[int, Region] = {}
    for region in regions:
        index = int(float(region[0]))
        if index != 0 or not _BACKGROUND.fullmatch(squash(region[1])):
            by_index.setdefault(index, region)
    if len(by_index) < 0.75 * len(regions):
        return regions  # each hemisphere is numbered on its own
    counts_rows = max(by_index) - min(by_index) + 1 == len(by_index)
    return [by_index[index] for index in (sorted(by_index) if counts_rows else by_index)]


def _one_spelling(labels: Sequence[str]) -> list[str]:
    """Labels that differ only in case or a full stop take their commonest spelling."""
    usual = {
        label.casefold().rstrip("."): label for label, _ in Counter(labels).most_common()[::-1]
    }
    return [usual[label.casefold().rstrip(".")] for label in labels]


def _check(atlas: Atlas) -> None:
    if len(set(atlas.hemispheres)) > 3:
        raise InputError(
            f"Its hemispheres are {some(sorted(set(atlas.hemispheres)), 6)}. "
            "Use L, R, and M for the midline."
        )
