"""Loading a folder of text matrices, against a bare numpy.loadtxt loop over the same files.

python -m benchmarks.reading [number of files]
"""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.tables import print_table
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


def main(n_files: int = 5_000) -> None:
    rows = []
    for name, (spelling, separator, upper) in CASES.items():
        with tempfile.TemporaryDirectory() as folder:
            write_cohort(Path(folder), n_files, spelling, separator, upper)
            bare, ours = measure(Path(folder), separator)
        rows.append([name, f"{bare:.2f} s", f"{ours:.2f} s", f"{ours / bare:.2f}"])
    title = f"Reading {n_files:,} text files of {N_REGIONS} x {N_REGIONS}"
    print_table(title, ["Files", "loadtxt loop", "odin.load", "Ratio (at most 2)"], rows)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
