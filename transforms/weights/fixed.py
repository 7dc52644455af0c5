"""Weights that the settings give."""

import numpy as np

from transforms.errors import Refusal
from transforms.settings import IndicatorSettings
from transforms.values import Mask, Vector
from transforms.weights.evidence import Evidence


def require_weights(settings: IndicatorSettings) -> None:
    for name, indicator in settings.indicators.items():
        if indicator.weight is None:
            raise ValueError(f'weighting = "fixed" needs a weight for indicator {name}')
    if not any(indicator.weight for indicator in settings.indicators.values()):
        raise ValueError("at least one indicator needs a weight above 0")


def fixed_weights(evidence: Evidence) -> Vector:
    given = [indicator.weight for indicator in evidence.settings.indicators.values()]
    return among_varying(np.array(given, dtype=float), evidence.is_varying)


def among_varying(weights: Vector, is_varying: Mask) -> Vector:
    """Share the whole weight among the indicators that vary, in the given proportions."""
    kept = weights[is_varying]
    if not kept.any():
        raise Refusal(
            "Every indicator that has a weight is constant or missing. "
            "Give weight to one that varies."
        )
    return np.asarray(kept / kept.sum())
