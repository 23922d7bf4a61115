import numpy as np
import pytest
from scipy.linalg import hadamard

from napari_odin.cohort.progress import finish
from napari_odin.studies.simulate import paper_cohort
from napari_odin.studies.tnpca import tnpca_steps


def edges_of(matrices):
    return matrices[:, *np.tril_indices(matrices.shape[1], -1)]


def one_after_another(matrices, n_components):
    """The published algorithm, literally: alternate to the end for one component, then deflate."""
    projector, found = np.eye(matrices.shape[1]), []
    for _ in range(n_components):
        rest = projector @ matrices @ projector
        v = np.linalg.eigh((rest @ rest).sum(axis=0))[1][:, -1]
        for _ in range(200):
            v = np.linalg.eigh(np.tensordot(rest @ v @ v, rest, 1))[1][:, -1]
        found.append(v)
        projector = projector - np.outer(v, v)
    return np.transpose(found)


@pytest.mark.parametrize("means", [(30, -20, 10), (0, 0, 0)])
@pytest.mark.parametrize("seed", range(3))
def test_known_components_and_scores_are_recovered(seed, means):
    rng = np.random.default_rng(seed)
    truth = hadamard(64)[rng.permutation(64)][:, 1:4] / 8
    scores = rng.normal(means, (9, 6, 3), (150, 3))
    matrices = np.einsum("ik,ak,bk->iab", scores, truth, truth)
    fit = finish(tnpca_steps(edges_of(matrices + rng.normal(0, 0.05, matrices.shape)), 3))
    assert fit.converged
    np.testing.assert_allclose(np.abs(fit.components.T @ truth), np.eye(3), atol=0.01)
    assert np.diag(np.corrcoef(fit.scores.T, scores.T), 3).min() > 0.995


def test_it_agrees_with_the_literal_algorithm():
    matrices = paper_cohort(60, 24, 3).matrices.astype(float)
    fit = finish(tnpca_steps(edges_of(matrices), 5))
    literal = one_after_another(matrices, 5)
    np.testing.assert_allclose(np.abs(fit.components.T @ literal), np.eye(5), atol=5e-3)
    expected = np.einsum("iab,ak,bk->ik", matrices, fit.components, fit.components)
    np.testing.assert_allclose(fit.scores, expected, atol=1e-4)


def test_only_members_shape_the_components():
    edges = edges_of(paper_cohort(40, 20, 2).matrices).astype(float)
    members = np.arange(40) >= 5
    spoiled = np.where(members[:, None], edges, 50.0)
    clean, ignoring = (finish(tnpca_steps(data, 4, members)) for data in (edges, spoiled))
    np.testing.assert_allclose(ignoring.scores[members], clean.scores[members], atol=1e-4)


@pytest.mark.parametrize("value", [0.0, 1.0])
def test_networks_with_no_variation_give_orthonormal_components(value):
    fit = finish(tnpca_steps(np.full((10, 15), value), 20))
    np.testing.assert_allclose(fit.components.T @ fit.components, np.eye(6), atol=1e-8)
    np.testing.assert_allclose(fit.reconstruct(fit.scores[0]), value * (1 - np.eye(6)), atol=1e-5)
