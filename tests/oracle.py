"""The paper's algorithm, read literally: MM iterations and a dense L x L matrix.

It shares no code with the product. It is the tests' oracle and the benchmarks' baseline.
"""

from itertools import combinations_with_replacement

import numpy as np
from scipy.linalg import block_diag
from scipy.special import expit
from scipy.stats import nbinom, norm


def edge_vectors(matrices):
    rows, columns = np.tril_indices(matrices.shape[1], -1)
    return np.asarray(matrices)[:, rows, columns].astype(float)


def design_matrix(atlas):
    """One column for every hemisphere pair and every lobe pair that occurs."""
    rows, columns = np.tril_indices(len(atlas), -1)
    indicators = []
    for labels in (np.array(atlas.hemispheres), np.array(atlas.lobes)):
        first, second = labels[rows], labels[columns]
        for a, b in combinations_with_replacement(sorted(set(labels)), 2):
            indicators.append(((first == a) & (second == b)) | ((first == b) & (second == a)))
    x = np.array(indicators, float).T
    return x[:, x.any(axis=0)]


def full_rank(x):
    """X in an orthonormal basis of its row space."""
    _, sizes, axes = np.linalg.svd(x, full_matrices=False)
    return x @ axes[sizes > 1e-9 * sizes[0]].T


def mm_fit(a, x, ridge=1e-3, tolerance=1e-6, most=100_000):
    """The supplement's Algorithm 1, until the likelihood's relative change is below tolerance."""
    n_subjects, n_edges = a.shape
    to_beta = np.linalg.solve(x.T @ x, x.T)
    hat = x @ to_beta
    z_step = 4 * np.linalg.inv((4 * ridge + 1) * np.eye(n_edges) - hat)
    z, beta, before = np.zeros(n_edges), np.zeros((n_subjects, x.shape[1])), -np.inf
    for _ in range(most):
        eta = z + beta @ x.T
        value = (a * eta - np.logaddexp(0, eta)).sum() / n_subjects - ridge / 2 * z @ z
        if abs(value - before) < tolerance * abs(value):
            break
        before = value
        residuals = a - expit(eta)
        mean = residuals.mean(axis=0)
        change = z_step @ (mean - hat @ mean - ridge * z)
        z += change
        beta += 4 * (residuals - change / 4) @ to_beta.T
    return z, beta


def influence(scores, weights, z, beta, x, ridge=1e-3, subject_ridge=0.0):
    """IM1 and IM2 from each subject's a - p and diagonal of W."""
    n_subjects = len(scores)
    g = np.diag(n_subjects * ridge + weights.sum(axis=0))
    for w in weights:
        b = x.T * w
        g -= b.T @ np.linalg.solve(b @ x + subject_ridge * np.eye(x.shape[1]), b)
    steps = (scores - ridge * z) @ np.linalg.inv(g * (n_subjects - 1) / n_subjects)
    centred = beta - beta.mean(axis=0)
    whitened = np.linalg.solve(centred.T @ centred / n_subjects, centred.T).T
    return np.linalg.norm(steps, axis=1), (centred * whitened).sum(axis=1)


def literal_odin(matrices, atlas, tolerance=1e-6):
    """The whole of the paper's method. The default tolerance is the authors'."""
    a, x = edge_vectors(matrices), full_rank(design_matrix(atlas))
    z, beta = mm_fit(a, x, tolerance=tolerance)
    p = expit(z + beta @ x.T)
    return influence(a - p, p * (1 - p), z, beta, x)


# The other families, written from their densities. Each returns the log-likelihood, its slope in
# eta, and the expected curvature.


def bernoulli(y, eta, dispersion):
    p = expit(eta)
    return y * eta - np.logaddexp(0, eta), y - p, p * (1 - p)


def negative_binomial(y, eta, dispersion):
    size, mean = 1 / dispersion, np.exp(eta)
    density = nbinom.logpmf(y, size, size / (size + mean))
    return density, size * (y - mean) / (size + mean), size * mean / (size + mean)


def gaussian(y, eta, dispersion):
    density = norm.logpdf(y, eta, np.sqrt(dispersion))
    return density, (y - eta) / dispersion, np.ones_like(eta) / dispersion


class DenseModel:
    """The penalised model with every array in full. NaN in y is left out of the likelihood."""

    def __init__(self, y, x, family, dispersion, ridge=1e-3, subject_ridge=1e-2):
        self.known, self.y, self.x = ~np.isnan(y), np.nan_to_num(y), x
        self.family, self.dispersion = family, dispersion
        self.ridge, self.subject_ridge = ridge, subject_ridge

    def terms(self, z, beta):
        terms = self.family(self.y, z + beta @ self.x.T, self.dispersion)
        return [np.where(self.known, term, 0) for term in terms]

    def value(self, z, beta):
        penalty = len(beta) * self.ridge * z @ z
        penalty += self.subject_ridge * np.square(beta - beta.mean(axis=0)).sum()
        return self.terms(z, beta)[0].sum() - penalty / 2

    def fit(self, start=None):
        """Damped Fisher scoring on all parameters at once. Only for a few hundred of them."""
        (n, n_edges), p = self.y.shape, self.x.shape[1]
        z, beta = start or (np.zeros(n_edges), np.zeros((n, p)))
        for _ in range(500):
            _, scores, weights = self.terms(z, beta)
            by_subject = scores @ self.x - self.subject_ridge * (beta - beta.mean(axis=0))
            gradient = np.append(scores.sum(axis=0) - n * self.ridge * z, by_subject)
            cross = np.hstack([self.x * w[:, None] for w in weights])
            own = block_diag(*[self.x.T * w @ self.x for w in weights])
            own += self.subject_ridge * np.kron(np.eye(n) - 1 / n, np.eye(p))
            hessian = np.block(
                [[np.diag(weights.sum(axis=0) + n * self.ridge), cross], [cross.T, own]]
            )
            step = np.linalg.solve(hessian, gradient)
            size = np.abs(step).max()
            step /= max(1, size)
            z, beta = z + step[:n_edges], beta + step[n_edges:].reshape(n, p)
            if size < 1e-9:
                return z, beta
        raise AssertionError("the oracle did not converge")

    def influence(self, z, beta):
        _, scores, weights = self.terms(z, beta)
        return influence(scores, weights, z, beta, self.x, self.ridge, self.subject_ridge)
