"""Paper 3's grades: k-means clusters of the component scores, ordered by default probability."""

from typing import Any

import numpy as np

from transforms.grading.kmeans import MOST_TRIED, knee, require_enough
from transforms.grading.scale import Boundaries, grade_names
from transforms.rows import Rows
from transforms.scores import Scored
from transforms.settings import GradeSettings
from transforms.values import Indices, Matrix

# Starts times entities: a small table has many local optima and is cheap to start again.
EFFORT = 50_000
FEWEST_STARTS, MOST_STARTS = 10, 300


def cluster_grades(settings: GradeSettings, scored: Scored, rows: Rows) -> Boundaries:
    assert scored.positions is not None
    # Sorted, so that the seeded starts do not depend on the order of the rows.
    points, counts = np.unique(scored.positions, axis=0, return_counts=True)
    asked = settings.grade_count
    require_enough(len(points), asked, "entities")
    tried = [asked] if asked else range(2, min(MOST_TRIED, len(points)) + 1)
    fits = {count: _kmeans(points, counts, count) for count in tried}
    chosen = knee({count: fit.inertia_ for count, fit in fits.items()})
    centres = fits[chosen].cluster_centers_
    labels = Boundaries(centres=centres.tolist()).ranks(scored) - 1
    mean_pds = np.bincount(labels, scored.pd, chosen) / np.bincount(labels, None, chosen).clip(1)
    centres = centres[np.argsort(mean_pds, kind="stable")].tolist()
    curve = [
        {"grades": count, "loss": fit.inertia_, "silhouette": None, "is_used": count == chosen}
        for count, fit in fits.items()
    ]
    places = [
        {"grade": grade, "component": component, "centre": value}
        for grade, centre in zip(grade_names(settings, chosen), centres, strict=True)
        for component, value in enumerate(centre, 1)
    ]
    return Boundaries(centres=centres, tables={"kmeans_curve": curve, "cluster_centres": places})


def _kmeans(points: Matrix, counts: Indices, clusters: int) -> Any:
    from sklearn.cluster import KMeans
    from threadpoolctl import threadpool_limits

    starts = int(np.clip(EFFORT // len(points), FEWEST_STARTS, MOST_STARTS))
    # Threads add their sums in whatever order they finish.
    with threadpool_limits(1):
        return KMeans(clusters, n_init=starts, tol=0, random_state=0).fit(points, None, counts)
