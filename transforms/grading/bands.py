"""Grades between cuts that the settings give."""

from transforms.grading.scale import Boundaries
from transforms.rows import Rows
from transforms.scores import Scored
from transforms.settings import GradeSettings


def require_cuts(settings: GradeSettings) -> None:
    if settings.cuts is None:
        raise ValueError('grading = "bands" needs cuts, the least score of each grade but the last')
    if settings.grade_count not in (None, len(settings.cuts) + 1):
        raise ValueError(
            f"has {len(settings.cuts)} cuts, which make {len(settings.cuts) + 1} grades, "
            f"and grades asks for {settings.grade_count}"
        )


def band_grades(settings: GradeSettings, scored: Scored, rows: Rows) -> Boundaries:
    return Boundaries(cuts=sorted(settings.cuts or [], reverse=True))
