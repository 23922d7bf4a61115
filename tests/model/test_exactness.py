"""The fast path against the authors' scores, the literal algorithm and dense references."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.stats import spearmanr

import napari_odin as odin
from napari_odin.model.solver import newton
from napari_odin.studies.faults import flip_edges
from napari_odin.studies.simulate import paper_cohort
from tests import oracle

DENSITIES = {
    "binary": oracle.bernoulli,
    "count": oracle.negative_binomial,
    "continuous": oracle.gaussian,
}


def small_cohort(family, missing):
    cohort = paper_cohort(45, 12, 2, seed=1, family=family)
    matrices = cohort.matrices.astype(float)
    if missing:
        holes = np.tril(np.random.default_rng(0).random(matrices.shape) < 0.06)
        matrices[holes | holes.transpose(0, 2, 1)] = np.nan
        matrices[4, 3, :] = matrices[4, :, 3] = np.nan
    return replace(cohort, matrices=matrices)


def dense_model(cohort, result, subjects=slice(None)):
    y = oracle.edge_vectors(cohort.matrices)[subjects]
    y = np.arctanh(y) if result.family == "continuous" else y
    x = oracle.full_rank(oracle.design_matrix(cohort.atlas))
    return oracle.DenseModel(y, x, DENSITIES[result.family], result.parameters.dispersion)


def fitted_by_product(cohort, result, x):
    """The product's z, and its beta in the oracle's basis, recovered from its fitted means."""
    means = oracle.edge_vectors(np.array([result.expected(at) for at in range(len(cohort))]))
    link = {"binary": lambda p: np.log(p / (1 - p)), "count": np.log, "continuous": np.arctanh}
    z = result.parameters.z
    return z, np.linalg.lstsq(x, (link[result.family](means) - z).T)[0].T


@pytest.fixture(
    scope="module",
    params=[(family, missing) for family in DENSITIES for missing in (False, True)],
    ids=str,
)
def case(request):
    cohort = small_cohort(*request.param)
    return cohort, odin.detect(cohort, family=request.param[0])


def test_each_family_matches_the_dense_reference(case):
    cohort, result = case
    model = dense_model(cohort, result)
    z, beta = model.fit()
    im1, im2 = model.influence(z, beta)
    assert result.diagnostics.converged
    np.testing.assert_allclose(result.parameters.z, z, atol=1e-4)
    np.testing.assert_allclose(result.table.im1, im1, rtol=1e-4)
    np.testing.assert_allclose(
        result.table.im2, im2, rtol=2e-3 if result.family == "count" else 1e-4
    )


def test_the_fit_is_flat_by_finite_differences(case):
    cohort, result = case
    model = dense_model(cohort, result)
    z, beta = fitted_by_product(cohort, result, model.x)
    rng = np.random.default_rng(0)
    for _ in range(5):
        dz, dbeta = 1e-4 * rng.normal(size=z.shape), 1e-4 * rng.normal(size=beta.shape)
        up, here, down = (model.value(z + s * dz, beta + s * dbeta) for s in (1, 0, -1))
        slope, bend = (up - down) / 2, up - 2 * here + down
        assert bend < 0
        assert abs(slope / bend) < 0.05  # the maximum lies within a twentieth of that step


def test_im1_tracks_true_leave_one_out_refits(case):
    cohort, result = case
    z, beta = dense_model(cohort, result).fit()
    moves = []
    for subject in range(0, len(cohort), 2):
        others = np.arange(len(cohort)) != subject
        refitted, _ = dense_model(cohort, result, others).fit((z, beta[others]))
        moves.append(np.linalg.norm(refitted - z))
    im1 = result.table.im1[::2]
    assert spearmanr(moves, im1).statistic > 0.9
    assert np.median(im1 / moves) == pytest.approx(1, abs=0.15)


def test_the_literal_algorithm_agrees_to_five_digits():
    cohort = paper_cohort(60, 40, 2, seed=2)
    cohort.matrices[0] = flip_edges(cohort.matrices[0], cohort.atlas, np.random.default_rng(0), 0.1)
    im1, im2 = oracle.literal_odin(cohort.matrices, cohort.atlas, tolerance=1e-15)
    table = odin.detect(cohort, subject_ridge=1e-8).table
    np.testing.assert_allclose(table.im1, im1, rtol=1e-5)
    np.testing.assert_allclose(table.im2, im2, rtol=1e-5)


@pytest.mark.parametrize("name", ["hcp_cise_binary", "hnu1_streamlines"])
def test_the_authors_scores_on_real_cohorts(name, real, shared_data):
    expected = pd.read_csv(shared_data / "expected" / f"{name}.csv")
    table = odin.detect(real(name)).table
    assert table.subject.tolist() == expected.subject.tolist()
    assert spearmanr(table.im1, expected.im1).statistic >= 0.995
    assert spearmanr(table.im2, expected.im2).statistic >= 0.995
    assert (table.flagged != expected.flagged).sum() <= 3


def test_the_authors_converged_scores(shared_data):
    expected = np.load(shared_data / "expected" / "converged_simulation.npz")
    atlas = odin.Atlas(expected["names"], expected["hemispheres"], expected["lobes"])
    table = odin.detect(expected["matrices"], atlas, subject_ridge=1e-6).table
    np.testing.assert_allclose(table.im1, expected["im1"], rtol=1e-3)
    np.testing.assert_allclose(table.im2, expected["im2"], rtol=1e-3)


def test_dispersions_are_recovered():
    rng = np.random.default_rng(0)
    atlas = paper_cohort(3, 20, 2).atlas
    truth = rng.uniform(0.1, 0.6, 190)
    level = rng.normal(4, 1, 190) + rng.normal(0, 0.5, (400, 1))
    counts = rng.negative_binomial(1 / truth, 1 / (1 + truth * np.exp(level)))
    weights = level - 4 + np.sqrt(truth) * rng.normal(size=level.shape)
    for edges, family, expected in (
        (counts, "count", truth),
        (weights, "continuous", truth / np.median(truth)),
    ):
        matrices = np.zeros((400, 20, 20))
        matrices[:, *np.tril_indices(20, -1)] = edges
        found = odin.detect(matrices, atlas, family).parameters.dispersion
        assert np.median(found / expected) == pytest.approx(1, abs=0.07)
        assert np.corrcoef(found, expected)[0, 1] > 0.9


def test_left_out_subjects_do_not_shape_the_fit(clean):
    broken = replace(clean, matrices=clean.matrices.copy())
    broken.matrices[:10] = broken.matrices[:10, ::-1, ::-1]
    refit = odin.detect(broken, exclude=clean.ids[:10])
    rest = odin.detect(clean.matrices[10:], clean.atlas)
    np.testing.assert_allclose(
        refit.table[["im1", "im2"]][10:], rest.table[["im1", "im2"]], rtol=1e-3
    )
    np.testing.assert_allclose(refit.thresholds, rest.thresholds, rtol=1e-3)
    assert refit.table.outlier[:10].all()


def test_a_fit_that_stops_early_says_so(clean, monkeypatch):
    monkeypatch.setattr(newton, "MAX_ITERATIONS", 2)
    with pytest.warns(UserWarning, match="did not converge in 2 steps"):
        assert not odin.detect(clean).diagnostics.converged
