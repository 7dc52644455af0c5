"""Paper 1's weights, which favour the indicators on which entities differ most."""

import numpy as np
import scipy

from transforms.values import Matrix, Vector


def cv_weights(scaled: Matrix) -> Vector:
    """Weigh each column by its sample standard deviation over its mean."""
    variation = np.array([column.std(ddof=1) / column.mean() for column in scaled.T])
    return np.asarray(variation / variation.sum())


def entropy_weights(scaled: Matrix) -> Vector:
    """Weigh each column by how far its distribution is from uniform."""
    divergence = np.array([_divergence_from_uniform(column) for column in scaled.T])
    return np.asarray(divergence / divergence.sum())


def _divergence_from_uniform(column: Vector) -> float:
    # Equal to 1 + Σ p ln p / ln n, as a sum of terms that cannot be negative or cancel.
    relative = column / column.mean()
    terms = scipy.special.kl_div(relative, 1.0)
    return max(float(terms.mean() / np.log(len(column))), float(np.finfo(float).tiny))


def combine(cv: Vector, entropy: Vector) -> Vector:
    """The exact optimum of the paper's least-squares programme, which separates by indicator."""
    return (cv + entropy) / 2


def combined_weights(scaled: Matrix) -> Vector:
    return combine(cv_weights(scaled), entropy_weights(scaled))
