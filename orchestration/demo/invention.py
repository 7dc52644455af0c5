"""What the generators share: the years, invented names, and gaps."""

from itertools import product

import numpy as np
import polars as pl

from transforms.values import Vector

YEARS = range(2022, 2026)

_STARTS = "Ald Bram Cald Dun Elm Fen Gar Hol Ivel Kel Lang Mar Nor Orm Pen Ros Sel Thorn Ul Wen"
_ENDS = "avale brinth cotte dorra ewick fell gaard holme isle juna korra lune mirra oss quay"


def place_names(random: np.random.Generator, count: int, kinds: list[str]) -> list[str]:
    places = ["".join(parts) for parts in product(_STARTS.split(), _ENDS.split())]
    names = [f"{place} {kind}" for place in places for kind in kinds]
    return [names[at] for at in random.choice(len(names), count, replace=False)]


def with_gaps(random: np.random.Generator, values: Vector, share: float | Vector) -> pl.Series:
    return pl.Series(np.where(random.random(len(values)) < share, np.nan, values), nan_to_null=True)
