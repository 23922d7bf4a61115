"""How well the verdict finds planted faults, and how its score compares with simpler methods.

python -m benchmarks.verdict [--cohorts FOLDER] [--seeds N]
"""

import sys
import warnings
from argparse import ArgumentParser
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from sklearn.decomposition import PCA
from sklearn.ensemble import IsolationForest
from sklearn.metrics import roc_auc_score
from sklearn.neighbors import LocalOutlierFactor

import napari_odin as odin
from benchmarks.tables import print_table
from napari_odin.cohort.cohort import Cohort
from napari_odin.studies.faults import FAULTS, flip_edges, plant
from napari_odin.studies.simulate import paper_cohort

COHORTS = Path(__file__).resolve().parents[2] / "shared" / "data" / "cohorts"
# Binarised at 0. A quarter of mice_dti lacks a corpus callosum, so it is no clean baseline.
REAL = ("hcp_cise_binary", "hnu1_streamlines", "ms_multilayer")
FLIPPED_SHARES = (0.0, 0.01, 0.02, 0.07, 0.15)


def main(arguments: Sequence[str] = ()) -> None:
    parser = ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--cohorts", type=Path, default=COHORTS)
    parser.add_argument("--seeds", type=int, default=10)
    options = parser.parse_args(arguments)
    seeds = range(options.seeds)
    warnings.filterwarnings("ignore", "The atlas does not fit")
    header = ["Edges flipped", "Sensitivity", "Specificity"]
    print_table("The paper's simulation", header, simulation_rows(seeds))
    if not options.cohorts.is_dir():
        print(f"\nThe real cohorts are skipped: there is no folder {options.cohorts}.")
        return
    cohorts = {name: binary_cohort(options.cohorts / name) for name in REAL}
    real_tables(cohorts, seeds)
    header = ["Fault in 20% of hcp_cise_binary", "Sensitivity", "Specificity"]
    print_table("Masking", header, masking_rows(cohorts[REAL[0]], seeds))


def binary_cohort(folder: Path) -> Cohort:
    cohort = odin.load(folder / "stack.npz", atlas=folder / "atlas.csv")
    return replace(cohort, matrices=(cohort.matrices > 0).astype(np.uint8))


def simulation_rows(seeds: range) -> Iterator[list[str]]:
    for share in FLIPPED_SHARES:
        runs = []
        for seed in seeds:
            cohort, faulty = plant(
                paper_cohort(seed=seed), partial(flip_edges, share=share), 0.1, seed
            )
            # Any finding counts here, so that a false duplicate would show.
            runs.append(((odin.detect(cohort).table.cause != "").to_numpy(), faulty & (share > 0)))
        sensitivity, specificity = rates(runs)
        yield [f"{share:.0%}", sensitivity, specificity]


def masking_rows(cohort: Cohort, seeds: range) -> Iterator[list[str]]:
    for name, fault in FAULTS.items():
        runs = []
        for seed in seeds:
            # The very same regions or edges in every faulty subject: the hardest case.
            def same(matrix, atlas, rng, fault=fault, seed=seed):
                return fault(matrix, atlas, np.random.default_rng(seed))

            planted, faulty = plant(cohort, same, 0.2, seed)
            runs.append((odin.detect(planted).table.outlier.to_numpy(), faulty))
        yield [name, *rates(runs)]


def real_tables(cohorts: dict[str, Cohort], seeds: range) -> None:
    verdicts, intact_verdicts, scores = defaultdict(list), defaultdict(list), defaultdict(list)
    for name, cohort in cohorts.items():
        intact = ~has_lost_a_region(cohort)
        for number, (fault_name, fault) in enumerate(FAULTS.items()):
            for seed in seeds:
                planted, faulty = plant(cohort, fault, 0.05, 1000 * number + seed)
                table = odin.detect(planted).table
                outlier, counted = table.outlier.to_numpy(), intact | faulty
                verdicts[name, fault_name].append((outlier, faulty))
                intact_verdicts[name].append((outlier[counted], faulty[counted]))
                for method, score in {
                    "ODIN": table.score.to_numpy(),
                    **peers(planted, seed),
                }.items():
                    scores[fault_name, method].append(ranking(score[counted], faulty[counted]))

    def of_cohort(name: str) -> list:
        return [run for fault in FAULTS for run in verdicts[name, fault]]

    rows = [[fault, *(rates(verdicts[name, fault])[0] for name in cohorts)] for fault in FAULTS]
    rows += [
        ["Sensitivity over the six", *(rates(of_cohort(n))[0] for n in cohorts)],
        ["Specificity", *(rates(of_cohort(name))[1] for name in cohorts)],
        [
            "The same, without scans that lack a region",
            *(rates(intact_verdicts[n])[1] for n in cohorts),
        ],
        [
            "Scans that lack a region",
            *(f"{has_lost_a_region(c).sum()} of {len(c)}" for c in cohorts.values()),
        ],
    ]
    print_table("Real cohorts, a fault in 5% of subjects", ["Fault", *cohorts], rows)
    methods = list(dict.fromkeys(method for _, method in scores))
    rows = [
        [fault, *("{:.3f} / {:.0%}".format(*np.mean(scores[fault, m], axis=0)) for m in methods)]
        for fault in FAULTS
    ]
    print_table("Peers: AUC / sensitivity at 99% specificity", ["Fault", *methods], rows)


def has_lost_a_region(cohort: Cohort) -> np.ndarray:
    """As published, a region with no connection where the median subject has ten or more."""
    degrees = cohort.matrices.sum(axis=2)
    return ((degrees == 0) & (np.median(degrees, axis=0) >= 10)).any(axis=1)


def peers(cohort: Cohort, seed: int) -> dict[str, np.ndarray]:
    """What a user might do otherwise, each with its library's defaults."""
    rows, columns = np.tril_indices(cohort.n_regions, -1)
    edges = cohort.matrices[:, rows, columns].astype(float)
    density = edges.mean(axis=1)
    components = PCA(10, whiten=True, random_state=seed).fit_transform(edges)
    return {
        "Density": np.abs(density - np.median(density)),
        "Correlation with the mean": -np.corrcoef(edges.mean(axis=0), edges)[0, 1:],
        "PCA distance": np.square(components).sum(axis=1),
        "Isolation forest": -IsolationForest(random_state=seed).fit(edges).score_samples(edges),
        "Local outlier factor": -LocalOutlierFactor().fit(edges).negative_outlier_factor_,
    }


def ranking(score: np.ndarray, faulty: np.ndarray) -> tuple[float, float]:
    found = score[faulty] > np.quantile(score[~faulty], 0.99)
    return roc_auc_score(faulty, score), found.mean()


def rates(runs: list[tuple[np.ndarray, np.ndarray]]) -> tuple[str, str]:
    outlier, faulty = (np.concatenate(part) for part in zip(*runs, strict=True))
    sensitivity = f"{outlier[faulty].mean():.1%}" if faulty.any() else ""
    return sensitivity, f"{1 - outlier[~faulty].mean():.1%}"


if __name__ == "__main__":
    main(sys.argv[1:])
