"""Ways to turn scores into grades. A new one is a file and a line in `GRADINGS`."""

from collections.abc import Callable
from dataclasses import dataclass

from transforms.grading.kmeans import kmeans_grades
from transforms.grading.scale import Boundaries, GradeScale, fit_scale, grade_record
from transforms.rows import Rows
from transforms.scores import Scored
from transforms.settings import GradeSettings

__all__ = ["GRADINGS", "Boundaries", "GradeScale", "Grading", "fit_scale", "grade_record"]


@dataclass(frozen=True)
class Grading:
    fit: Callable[[GradeSettings, Scored, Rows], Boundaries]
    # Raises ValueError if the settings lack something that this grading needs.
    check: Callable[[GradeSettings], None] = lambda settings: None
    needs_outcomes: bool = False


GRADINGS = {
    "kmeans": Grading(kmeans_grades),
}
