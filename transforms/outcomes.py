"""What it takes to learn from outcomes."""

import numpy as np

from transforms.errors import Refusal
from transforms.values import Mask, Vector

FEWEST = 2


def known_outcomes(outcomes: Vector, learner: str) -> tuple[Mask, Mask]:
    """Which outcomes are known, and which of those are defaults. Refuses too few of either."""
    is_known = ~np.isnan(outcomes)
    is_default = outcomes[is_known] == 1
    defaults, others = int(is_default.sum()), int((~is_default).sum())
    if min(defaults, others) < FEWEST:
        raise Refusal(
            f"{learner} needs at least {FEWEST} defaults and {FEWEST} entities that did not "
            f"default, and the fitted rows have {defaults} and {others}. Set fit_years to years "
            "with more of both."
        )
    return is_known, is_default
