"""The mathematics, on Polars frames and NumPy arrays. No I/O belongs here."""

__all__ = [
    "components",
    "cross_validation",
    "discriminant",
    "errors",
    "grading",
    "lending",
    "methods",
    "metrics",
    "outcomes",
    "performance",
    "rating",
    "results",
    "rows",
    "scaling",
    "scores",
    "settings",
    "steps",
    "values",
    "weights",
]
