"""The paper's three experiments, with our figures beside the published ones.

    python -m benchmarks.paper [--tables 1 2 3] [--cohort FOLDER] [--images FOLDER]

Every choice that the paper leaves open is a constant below, fixed before any result was seen.
"""

import sys
import warnings
from argparse import ArgumentParser
from collections.abc import Iterable, Sequence
from functools import partial
from pathlib import Path

import numpy as np

import napari_odin as odin
from benchmarks.tables import print_table
from napari_odin.cohort.progress import finish
from napari_odin.figures.style import STATE_COLOURS, fresh, new_figure
from napari_odin.studies.faults import flip_edges, plant
from napari_odin.studies.impact import N_COMPONENTS
from napari_odin.studies.simulate import paper_cohort
from napari_odin.studies.tnpca import tnpca_steps

ROOT = Path(__file__).resolve().parents[1]
REAL_COHORT = ROOT.parent / "shared" / "data" / "cohorts" / "hcp_cise_binary"
SEEDS = range(5)
FAULTY_SHARE = 0.1
RULES = ("IM1 elbow alone", "Either elbow (`flagged`)", "Our verdict (`outlier`)")

# Published sensitivity and specificity in per cent, by share of edges flipped and by noise.
TABLE_1 = {0.01: (93, 94), 0.02: (98.2, 95.6), 0.07: (100, 97.1), 0.1: (100, 97.1), 0.15: (100, 98)}
TABLE_2 = {
    0.010: (71, 91.2),
    0.015: (97, 92.7),
    0.017: (98, 92.6),
    0.020: (100, 93),
    0.025: (100, 92.4),
}
# Published counts by size of subsample: flags that recurred, and new flags.
TABLE_3 = {200: (14, 5), 500: (42, 10), 1000: (88, 17), 2000: (186, 14), 5000: (481, 28)}
BOX_PLOT_SHARES = (0.01, 0.05, 0.1)
PAPER_SUBJECTS, BIOBANK_SUBJECTS = 500, 18_083


def main(arguments: Sequence[str] = ()) -> None:
    parser = ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--tables", nargs="+", type=int, choices=(1, 2, 3), default=(1, 2, 3))
    parser.add_argument(
        "--cohort", type=Path, default=REAL_COHORT, help="holds stack.npz and atlas.csv"
    )
    parser.add_argument("--images", type=Path, default=ROOT / "docs" / "images")
    options = parser.parse_args(arguments)
    # The paper draws every edge effect alone, so its blocks look no different from shuffled ones.
    warnings.filterwarnings("ignore", "The atlas does not fit the data: with simulated")
    if 1 in options.tables:
        flipped_edges()
        box_plots(options.images / "paper-box-plots.png")
    if 2 in options.tables:
        noisy_scores(options.cohort)
    if 3 in options.tables:
        subsamples()


def flipped_edges() -> None:
    rows = [
        [f"{share:.0%}", pair(published), *mean_rates(flipped(share, seed) for seed in SEEDS)]
        for share, published in TABLE_1.items()
    ]
    title = f"Table 1: flipped edges. Sensitivity / specificity in %, means of {len(SEEDS)} seeds"
    print_table(title, ["Edges flipped", "Published", *RULES], rows)


def flipped(share: float, seed: int) -> tuple[odin.Cohort, np.ndarray]:
    clean = paper_cohort(PAPER_SUBJECTS, seed=seed)
    return plant(clean, partial(flip_edges, share=share), FAULTY_SHARE, seed)


def box_plots(path: Path) -> None:
    figure = new_figure(8, 2.6)
    for ax, share in zip(figure.subplots(1, 3), BOX_PLOT_SHARES, strict=True):
        cohort, faulty = flipped(share, SEEDS[0])
        im1 = odin.detect(cohort).table["im1"].to_numpy()
        with fresh(ax):
            boxes = ax.boxplot(
                [im1[~faulty], im1[faulty]],
                tick_labels=["untouched", "flipped"],
                widths=0.5,
                patch_artist=True,
                medianprops={"color": "black"},
                flierprops={"markersize": 3},
            )["boxes"]
            for box, state in zip(boxes, ("typical", "outlier"), strict=True):
                box.set_facecolor(STATE_COLOURS[state])
            ax.set(title=f"{share:.0%} of edges flipped", ylabel="IM1")
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=120)
    print(f"Box plots of IM1: {path}\n")


def noisy_scores(folder: Path) -> None:
    """The paper's noise makes sense only on scores of unit length over its 500 subjects.

    So a component's noise is ``sd * sqrt(500)`` times the root mean square of its scores. The
    last row takes the largest sd on the unscaled scores, as the paper's formula has it.
    """
    if not (folder / "stack.npz").exists():
        print(f"Table 2 is left out: it needs a real binary cohort in {folder}.\n")
        return
    real = odin.load(folder / "stack.npz", atlas=folder / "atlas.csv")
    unflagged = np.asarray(real.matrices)[~odin.detect(real).table["flagged"].to_numpy()]
    below = np.tri(real.n_regions, k=-1, dtype=bool)
    fit = finish(tnpca_steps(unflagged[:, below], N_COMPONENTS))
    unit = np.sqrt(PAPER_SUBJECTS * np.mean(fit.scores**2, axis=0))
    ids = [str(number + 1) for number in range(len(unflagged))]

    def networks(scores: np.ndarray) -> np.ndarray:
        lower = (fit.reconstruct(scores) > 0.5) & below
        return (lower | lower.transpose(0, 2, 1)).astype(np.uint8)

    def noisy(sd: np.ndarray | float, seed: int) -> tuple[odin.Cohort, np.ndarray]:
        rng = np.random.default_rng(seed)
        faulty = rng.permutation(len(ids)) < round(FAULTY_SHARE * len(ids))
        scores = fit.scores + faulty[:, None] * sd * rng.normal(size=fit.scores.shape)
        return odin.Cohort(networks(scores), ids, real.atlas), faulty

    quiet = networks(fit.scores)
    cases = [(f"{sd:.3f}", sd * unit, published) for sd, published in TABLE_2.items()]
    cases.append((f"{max(TABLE_2):.3f}, unscaled", max(TABLE_2), TABLE_2[max(TABLE_2)]))
    rows = []
    for name, sd, published in cases:
        trials = [noisy(sd, seed) for seed in SEEDS]
        changed = np.mean([(c.matrices != quiet)[faulty][:, below] for c, faulty in trials])
        rows.append([name, f"{changed:.2%}", pair(published), *mean_rates(trials)])
    title = (
        f"Table 2: noise in {N_COMPONENTS} TN-PCA scores of the {len(ids)} unflagged subjects of "
        f"{folder.name}. Sensitivity / specificity in %, means of {len(SEEDS)} seeds"
    )
    print_table(title, ["SD of noise", "Edges changed", "Published", *RULES], rows)


def subsamples() -> None:
    """A real cohort lies between one with a faulty tenth and a clean one, so both are shown."""

    def any_flip(matrix: np.ndarray, atlas: odin.Atlas, rng: np.random.Generator) -> np.ndarray:
        return flip_edges(matrix, atlas, rng, share=rng.choice(list(TABLE_1)))

    clean = paper_cohort(BIOBANK_SUBJECTS, seed=SEEDS[0])
    faulty = odin.detect(plant(clean, any_flip, FAULTY_SHARE, SEEDS[0])[0])
    studies = {
        "A tenth faulty, `flagged`": (faulty, "flagged"),
        "A tenth faulty, `outlier`": (faulty, "outlier"),
        "Clean, `flagged`": (odin.detect(clean), "flagged"),
    }
    columns = {
        "Published": [
            pair((100 * recurred / (0.1 * size), 100 * new / (0.9 * size)))
            for size, (recurred, new) in TABLE_3.items()
        ]
    }
    for name, (result, column) in studies.items():
        table = odin.stability(result, TABLE_3, repeats=len(SEEDS), column=column)
        shares = 100 * table[["recurred_share", "new_share"]].to_numpy()
        columns[f"{name} ({result.table[column].mean():.1%} of all)"] = list(map(pair, shares))
    title = (
        f"Table 3: subsamples of {BIOBANK_SUBJECTS:,} simulated subjects. Flags that recur / "
        f"others newly flagged in %, means of {len(SEEDS)} subsamples"
    )
    print_table(title, ["Size", *columns], zip(map(str, TABLE_3), *columns.values(), strict=True))


def mean_rates(trials: Iterable[tuple[odin.Cohort, np.ndarray]]) -> list[str]:
    """Sensitivity and specificity under each of the ``RULES``."""
    rates = []
    for cohort, faulty in trials:
        result = odin.detect(cohort, family="binary")
        table = result.table
        calls = (table["im1"] > result.thresholds.im1, table["flagged"], table["outlier"])
        rates.append([(call[faulty].mean(), 1 - call[~faulty].mean()) for call in calls])
    return [pair(rate) for rate in 100 * np.mean(rates, axis=0)]


def pair(percentages: Iterable[float]) -> str:
    return " / ".join(f"{value:.1f}" for value in percentages)


if __name__ == "__main__":
    main(sys.argv[1:])
