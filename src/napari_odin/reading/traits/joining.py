"""Tables of covariates or traits, joined to a cohort by ID."""

import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from napari_odin.cohort.anatomy.names import squash
from napari_odin.cohort.errors import InputError
from napari_odin.cohort.wording import some, subjects
from napari_odin.reading.formats.found import about
from napari_odin.reading.formats.text.numbers import is_missing, is_number, to_numbers
from napari_odin.reading.formats.text.rows import cell_text
from napari_odin.reading.formats.text.tables import Table, as_table, filled_rows
from napari_odin.reading.naming import ID_NAME
from napari_odin.reading.traits.id_match import Match, match_ids

_SESSION_NAME = re.compile(r"(ses|session)(id|label)?")
_TITLE_ROWS = 12
_MOSTLY = 0.8


def covariate_columns(table: pd.DataFrame | str | Path) -> list[str]:
    """The columns that can be chosen: all but the IDs."""
    with about(_title(table)):
        columns = _read(table).columns
    named = [name for name in columns if _is_id(name)] or list(columns)[:1]
    return [name for name in columns if name not in named and not name.startswith("Unnamed: ")]


def join_covariates(
    table: pd.DataFrame | str | Path, ids: Sequence[str], columns: Sequence[str] | None = None
) -> tuple[pd.DataFrame, list[str]]:
    """One row for each ID, and notes on what did not match.

    Numeric columns are floats and the others text, with NaN where a cell is empty or an ID has
    no row. Repeated scans share their subject's row. With no ``columns`` named, those that cannot
    be used are left out with a note.
    """
    with about(_title(table)):
        read = _read(table)
        match, used = _match(read, ids, isinstance(table, pd.DataFrame))
        chosen = _chosen(read, columns, used)
        categorical = table.select_dtypes("category") if isinstance(table, pd.DataFrame) else ()
        joined, notes = {}, [*read.notes, *match.notes]
        unusable: dict[str, str] = {}
        for name in chosen:
            try:
                values, column_notes = _column(read, name, match, ids, name in categorical)
            except InputError as error:
                if columns:
                    raise
                unusable[name] = str(error)
                continue
            if columns or values.notna().any():
                joined[name] = values
                notes += column_notes
            else:
                unusable[name] = f"{name} is empty for every subject. Fill it in."
        if unusable:
            cause = next(iter(unusable.values()))
            if not joined:
                raise InputError(cause)
            notes.append(
                f"Warning: Left out, as they cannot be used: {some(unusable, 20)}. {cause}"
            )
    summary = f"Columns joined from {Path(_title(table)).name}: {some(joined, 8)}."
    return pd.DataFrame(joined, index=range(len(ids))), [summary, *notes]


def traits_frame(columns: dict[str, list[str]], ids: Sequence[str]) -> pd.DataFrame | None:
    """Columns that have a cell for each ID, typed as covariates are, and indexed by the IDs."""
    index = pd.Index(ids, name="participant_id")
    try:
        return join_covariates(pd.DataFrame(columns, index), ids)[0].set_axis(index)
    except InputError:
        return None


def _title(table: pd.DataFrame | str | Path) -> str:
    return "the table" if isinstance(table, pd.DataFrame) else str(table)


def _is_id(name: str) -> bool:
    return ID_NAME.fullmatch(squash(name)) is not None


def _read(table: pd.DataFrame | str | Path) -> Table:
    if isinstance(table, pd.DataFrame):
        if not table.columns.is_unique:
            raise InputError("Two columns have the same name. Rename one of them.")
        has_labels = table.index.name or not pd.api.types.is_integer_dtype(table.index)
        if has_labels and table.index.name not in table.columns:
            table = table.rename_axis(index=lambda name: name or "Unnamed: 0").reset_index()
        cells = table.astype(object).where(table.notna(), None)
        columns = {str(name): list(map(cell_text, cells[name])) for name in cells}
        return Table(columns, list(range(1, len(table) + 1)))
    rows = filled_rows(Path(table).expanduser())
    heads = rows.cells[:_TITLE_ROWS]
    width = Counter(sum(map(bool, row)) for row in rows.cells[:200]).most_common(1)[0][0]
    full = [at for at, row in enumerate(heads) if sum(map(bool, row)) >= max(2, width - 1)]
    named = [at for at in full if any(map(_is_id, heads[at]))]
    if not full:
        raise InputError("It has a single column. Give a column of IDs and one for each covariate.")
    return as_table(rows, (named or full)[0])


def _match(table: Table, ids: Sequence[str], may_go_by_order: bool) -> tuple[Match, set[str]]:
    """The best match among the ID columns, and the columns that identify rather than describe."""
    named = [name for name in table.columns if _is_id(name)]
    unnamed = [name for name in table.columns if name.startswith("Unnamed: ")]
    session = next((name for name in table.columns if _SESSION_NAME.fullmatch(squash(name))), None)
    sessions = table.columns[session] if session else None
    candidates = named or list(dict.fromkeys([*list(table.columns)[:2], *unnamed]))
    matches = {name: match_ids(ids, table.columns[name], sessions) for name in candidates}
    # Ages can pass for IDs that are positions, so a column not headed as IDs must match well.
    least = 1 if named else _MOSTLY * len(ids)
    best = max(matches, key=lambda name: matches[name].quality, default="")
    if best and matches[best].quality[0] >= least:
        used = {best, *named, *unnamed}
        return matches[best], used | ({session} if session and matches[best].by_session else set())
    if may_go_by_order and not named and not unnamed and len(table.lines) == len(ids):
        note = "The table has no IDs, so its rows were taken to be in the order of the subjects."
        return Match([[row] for row in range(len(ids))], [note]), set()
    theirs = f"'{best}' has {some(table.columns[best], 2) or 'no rows'}" if best else "it is empty"
    raise InputError(
        f"Its IDs do not match the cohort's ({some(ids, 2)}): {theirs}. "
        "Give the cohort's IDs in a column headed participant_id."
    )


def _chosen(table: Table, columns: Sequence[str] | None, identifying: set[str]) -> list[str]:
    available = [name for name in table.columns if name not in identifying]
    if not available and not columns:
        raise InputError("It has no column but the IDs. Add one for each covariate.")
    spelling = {squash(name): name for name in table.columns} | {n: n for n in table.columns}
    chosen = []
    for name in [columns] if isinstance(columns, str) else columns or available:
        if name not in spelling and squash(name) not in spelling:
            raise InputError(f"It has no column '{name}'. Choose among {some(available, 20)}.")
        chosen.append(spelling.get(name) or spelling[squash(name)])
    return chosen


def _column(
    table: Table, name: str, match: Match, ids: Sequence[str], is_category: bool
) -> tuple[pd.Series, list[str]]:
    cells = ["" if is_missing(cell) else cell for cell in table.columns[name]]
    picked, lines = [], []
    for subject, rows in zip(ids, match.rows, strict=True):
        values = list(dict.fromkeys(cells[row] for row in rows if cells[row]))
        if len(values) > 1:
            raise InputError(
                f"{subject} has several rows that differ in {name} ({some(values)}). Keep one row "
                "a subject, add a session_id column, or choose only columns that do not differ."
            )
        picked.append(values[0] if values else "")
        lines.append(table.lines[rows[0]] if rows else 0)
    notes = []
    empty = [
        one for one, cell, rows in zip(ids, picked, match.rows, strict=True) if rows and not cell
    ]
    if empty:
        notes.append(f"Warning: {name} is empty for {subjects(empty)}.")
    filled = [cell for cell in picked if cell]
    words = [cell for cell in filled if not is_number(cell)]
    if is_category or len(words) > (1 - _MOSTLY) * len(filled):
        # "F", "f" and "F " are one group.
        usual = {cell.casefold(): cell for cell, _ in Counter(filled).most_common()[::-1]}
        return pd.Series(
            [usual.get(cell.casefold(), np.nan) for cell in picked], dtype=object
        ), notes
    if words:
        notes.append(
            f"Warning: {name} is numeric, so {some(dict.fromkeys(words))} counts as empty."
        )
    with about(f"In the column {name}"):
        rows_of_one = [[cell if is_number(cell) else ""] for cell in picked]
        numbers = to_numbers(rows_of_one, lines, table.separator).ravel()
    return pd.Series(np.where(np.isinf(numbers), np.nan, numbers)), notes
