"""Tables of covariates or traits, joined to a cohort by ID."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd


def join_covariates(
    table: pd.DataFrame | str | Path, ids: Sequence[str], columns: Sequence[str] | None = None
) -> tuple[pd.DataFrame, list[str]]:
    if not isinstance(table, pd.DataFrame):
        table = pd.read_csv(table, sep=None, engine="python", dtype={0: str})
    frame = table.set_index(table.iloc[:, 0].astype(str)).iloc[:, 1:]
    frame = frame.reindex(list(ids)).reset_index(drop=True)
    frame = frame.astype(dict.fromkeys(frame.select_dtypes("number"), float))
    return (frame[list(columns)] if columns else frame), []
