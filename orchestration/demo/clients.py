"""Made-up corporate clients, with made-up industry benchmarks and a panel's votes."""

from itertools import product

import numpy as np
import polars as pl

from orchestration.demo.invention import YEARS, place_names, with_gaps

CLIENTS, VOTERS = 40, 5
INDUSTRIES = {"machinery": 1.0, "retail": 0.8, "chemicals": 1.15}
# The average value, and the step to the next better one.
RATIOS = {
    "quick_ratio": (85, 25),
    "debt_ratio": (58, -8),
    "return_on_equity": (7, 4),
    "operating_margin": (9, 4.5),
}
VOTED = ["management", "outlook"]


def client_files(random: np.random.Generator) -> dict[str, pl.DataFrame]:
    ids = [f"K{number}" for number in range(1, CLIENTS + 1)]
    industries, quality = random.choice(list(INDUSTRIES), CLIENTS), random.normal(size=CLIENTS)
    scale = np.array([INDUSTRIES[industry] for industry in industries])
    ratios = {
        name: with_gaps(
            random, (average * scale + step * random.normal(quality, 0.6)).round(1), 0.03
        )
        for name, (average, step) in RATIOS.items()
    }
    names = place_names(random, CLIENTS, ["Works", "Group", "Holdings"])
    benchmarks = [
        (industry, name, *(round(average * factor + step * n, 1) for n in (2, 1, 0, -1, -2)))
        for (industry, factor), (name, (average, step)) in product(
            INDUSTRIES.items(), RATIOS.items()
        )
    ]
    votes = [
        (
            id,
            YEARS[-1],
            name,
            f"voter {voter}",
            int(np.clip(round(random.normal(3 - own, 0.7)), 1, 5)),
        )
        for (id, own), name, voter in product(
            zip(ids, quality, strict=True), VOTED, range(1, VOTERS + 1)
        )
    ]
    levels = ["excellent", "good", "average", "low", "poor"]
    return {
        f"clients_{YEARS[-1]}": pl.DataFrame(
            {"client": ids, "name": names, "industry": industries, **ratios}
        ),
        "benchmarks": pl.DataFrame(benchmarks, ["industry", "indicator", *levels], orient="row"),
        "votes": pl.DataFrame(votes, ["id", "year", "indicator", "voter", "level"], orient="row"),
    }
