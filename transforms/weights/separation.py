"""Paper 2's weights, which part the defaults' scores from the others' as far as can be."""

import numpy as np
import scipy

from transforms.errors import Refusal
from transforms.outcomes import known_outcomes
from transforms.values import Mask, Matrix, Vector

# The search over ln t, where t is the ratio of the two classes' spreads.
GRID = np.linspace(-14, 14, 225)
# Keeps a singular covariance solvable, and is far too small to move D.
RIDGE = 1e-13


def separating_weights(scaled: Matrix, outcomes: Vector) -> Vector:
    known_outcomes(outcomes, 'weighting = "separation"')
    good_mean, good_covariance = _moments(scaled, outcomes == 0)
    bad_mean, bad_covariance = _moments(scaled, outcomes == 1)
    return greatest_separation(good_mean - bad_mean, good_covariance, bad_covariance)


def _moments(scaled: Matrix, members: Mask) -> tuple[Vector, Matrix]:
    part = scaled.T.compress(members, axis=1)
    mean = part.mean(axis=1)
    part -= mean[:, None]
    return mean, part @ part.T / part.shape[1]


def greatest_separation(gap: Vector, good: Matrix, bad: Matrix) -> Vector:
    """The weights, none negative, that maximise D = gap·w / √(σ_good σ_bad).

    σ_good σ_bad is the least of (t σ_good² + σ_bad² / t) / 2 over t > 0. For a fixed t the best
    weights solve a convex problem, so the only search left is along one line.
    """
    if not (gap > 1e-12).any():
        raise Refusal(
            "Defaults score at least as well as the rest on every indicator, so no weights can "
            "part them. Check each indicator's direction, and which value means a default."
        )
    # In units of each column's spread, outliers cannot make the problem ill-conditioned.
    spread = np.sqrt(np.diag(good) + np.diag(bad) + gap**2)
    spread[spread == 0] = 1
    gap, good, bad = gap / spread, *(part / np.outer(spread, spread) for part in (good, bad))

    def solved(log_t: float) -> tuple[float, Vector]:
        return _best_for(gap, (np.exp(log_t) * good + np.exp(-log_t) * bad) / 2)

    values = np.array([solved(log_t)[0] for log_t in GRID])
    around = np.pad(values, 1)
    peaks = np.flatnonzero((values >= around[:-2]) & (values >= around[2:]))
    step = GRID[1] - GRID[0]
    refined = [
        scipy.optimize.minimize_scalar(
            lambda log_t: -solved(log_t)[0],
            bounds=(GRID[peak] - step, GRID[peak] + step),
            options={"xatol": 1e-9},
        ).x
        for peak in peaks
    ]
    weights = max(map(solved, refined), key=lambda found: found[0])[1] / spread
    return np.asarray(weights / weights.sum())


def _best_for(gap: Vector, variance: Matrix) -> tuple[float, Vector]:
    """The greatest (gap·w)² / w'Vw over w ≥ 0, by non-negative least squares, and its w."""
    ridge = RIDGE * max(np.diag(variance).max(), 1)
    root = np.linalg.cholesky(variance + ridge * np.eye(len(gap)))
    target = scipy.linalg.solve_triangular(root, gap, lower=True)
    weights, _ = scipy.optimize.nnls(root.T, target, maxiter=100 * len(gap))
    return float(gap @ weights), weights
