"""Loading a folder of text matrices, against a bare numpy.loadtxt loop over the same files,
and listing a folder's choices, against parsing all of its files.

python -m benchmarks.reading [number of files]
"""

import sys
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import numpy as np
from scipy.io import savemat

from benchmarks.tables import print_table
from napari_odin.cohort.errors import ChoiceNeeded
from napari_odin.cohort.progress import finish
from napari_odin.reading.load import load_steps

N_REGIONS = 84
ROUNDS = 3
DISTINCT = 50  # formatting is far slower than reading, so the same texts are written repeatedly

# The number format, the separator, and whether only the upper triangle is stored.
CASES = {
    "counts, full, commas": ("%d", ",", False),
    "counts, upper triangle, spaces": ("%d", " ", True),
    "weights, full, tabs": ("%.6f", "\t", False),
}


def write_cohort(folder: Path, n_files: int, spelling: str, separator: str, upper: bool) -> None:
    rng = np.random.default_rng(0)
    for at in range(n_files):
        path = folder / f"sub-{at:05}_connectome.csv"
        if at >= DISTINCT:
            path.write_bytes((folder / f"sub-{at % DISTINCT:05}_connectome.csv").read_bytes())
            continue
        shape = (N_REGIONS, N_REGIONS)
        matrix = np.triu(rng.lognormal(3, 2, shape) * (rng.random(shape) < 0.6), 1)
        np.savetxt(path, matrix if upper else matrix + matrix.T, spelling, separator)


def measure(folder: Path, separator: str) -> tuple[float, float]:
    """The best times of the bare loop and of the loader, taken in turns."""
    bare, ours = [], []
    for _ in range(ROUNDS):
        start = time.perf_counter()
        plain = [np.loadtxt(path, delimiter=separator) for path in sorted(folder.iterdir())]
        between = time.perf_counter()
        cohort = finish(load_steps(folder))
        ours.append(time.perf_counter() - between)
        bare.append(between - start)
        if not all(map(np.array_equal, map(np.triu, plain), map(np.triu, cohort.matrices))):
            raise SystemExit("The loader and numpy.loadtxt disagree.")
    return min(bare), min(ours)


def write_numbered(folder: Path) -> None:
    """2,200 files, half of them with a streamline count in the name."""
    write_cohort(folder, 2_200, "%.6f", " ", False)
    for at, path in enumerate(sorted(folder.iterdir())):
        path.rename(folder / f"sub-{at // 2:04}_matrix_{'scaled' if at % 2 else 250_000 + at}.txt")


def write_qsirecon(folder: Path) -> None:
    """Six subjects, each with the weights of ten million streamlines beside the matrices."""
    weights = folder / ".weights"
    weights.write_text("# command_history: tcksift2\n" + "0.8123456789," * 10**7 + "1\n")
    matrix = np.ones((N_REGIONS, N_REGIONS))
    for at in range(6):
        savemat(folder / f"sub-{at}_connectivity.mat", {"count": matrix, "length": matrix})
        (folder / f"sub-{at}_streamlineweights.csv").hardlink_to(weights)


def cost(work: Callable[[], object]) -> tuple[float, float]:
    """Seconds, and in a second run the most megabytes allocated."""
    start = time.perf_counter()
    work()
    seconds = time.perf_counter() - start
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return seconds, peak / 1e6


def listing_row(name: str, fill: Callable[[Path], None], text: str, comma: str | None) -> list[str]:
    def list_choices() -> None:
        with suppress(ChoiceNeeded):
            finish(load_steps(folder))
            raise SystemExit("The folder offers no choice.")

    with tempfile.TemporaryDirectory() as folder:
        fill(Path(folder))
        start = time.perf_counter()
        for path in Path(folder).glob(text):
            np.loadtxt(path, delimiter=comma)
        bare = time.perf_counter() - start
        ours, megabytes = cost(list_choices)
    return [name, f"{bare:.2f} s", f"{ours:.2f} s", f"{ours / bare:.2f}", f"{megabytes:.0f} MB"]


def main(n_files: int = 5_000) -> None:
    rows = []
    for name, (spelling, separator, upper) in CASES.items():
        with tempfile.TemporaryDirectory() as folder:
            write_cohort(Path(folder), n_files, spelling, separator, upper)
            bare, ours = measure(Path(folder), separator)
        rows.append([name, f"{bare:.2f} s", f"{ours:.2f} s", f"{ours / bare:.2f}"])
    title = f"Reading {n_files:,} text files of {N_REGIONS} x {N_REGIONS}"
    print_table(title, ["Files", "loadtxt loop", "odin.load", "Ratio (at most 2)"], rows)
    rows = [
        listing_row("2,200 matrices", write_numbered, "*.txt", None),
        listing_row("Six QSIRecon subjects", write_qsirecon, "*.csv", ","),
    ]
    columns = ["Folder", "loadtxt loop", "Choices", "Ratio (at most 0.5)", "Peak memory"]
    print_table("Listing the choices", columns, rows)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
