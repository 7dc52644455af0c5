"""Made-up small-business loans, with categories, outcomes and amounts lost."""

import numpy as np
import polars as pl

from orchestration.demo.invention import YEARS, with_gaps

LOANS = 6_000
COLLATERAL = {"property": -0.7, "equipment": -0.2, "guarantor": 0.1, "none": 0.6}
SECTORS = {"manufacturing": -0.2, "retail": 0.1, "building": 0.5, "services": -0.3, "farming": 0.0}


def loan_files(random: np.random.Generator) -> dict[str, pl.DataFrame]:
    health = random.normal(size=LOANS)
    debt = 1 / (1 + np.exp(0.5 * health + random.normal(0, 0.7, LOANS)))
    cover = np.exp(1 + 0.5 * health + 0.5 * random.standard_t(4, LOANS))
    trading, age = random.gamma(2, 4, LOANS), random.normal(44, 11, LOANS).clip(21, 78)
    late = random.poisson(np.exp(-1 - 0.6 * health))
    collateral = random.choice(list(COLLATERAL), LOANS, p=[0.3, 0.25, 0.25, 0.2])
    sector = random.choice(list(SECTORS), LOANS)
    risk = -3.3 + 4 * np.maximum(debt - 0.5, 0) - 0.45 * np.log(cover) - 0.4 * health
    risk += 1.2 * np.exp(-trading / 3) + 0.4 * np.minimum(late, 3) + ((age - 46) / 22) ** 2
    risk += np.array([COLLATERAL[c] + SECTORS[s] for c, s in zip(collateral, sector, strict=True)])
    defaults = random.random(LOANS) < 1 / (1 + np.exp(-risk))
    amount = random.lognormal(11.5, 0.6, LOANS).round(-3)
    loans = {
        "Loan": [f"L{number:05d}" for number in range(1, LOANS + 1)],
        "Year": np.sort(random.choice(YEARS[1:], LOANS)),
        "Sector": sector,
        "Collateral": collateral,
        "Debt ratio": with_gaps(random, debt.round(3), 0.02),
        "Interest cover": with_gaps(random, cover.round(2), 0.06),
        "Years trading": trading.round(1),
        "Owner's age": age.round().astype(int),
        "Late payments": late,
        "Status": np.where(defaults, "charged off", "repaid"),
        "Amount due": amount,
        "Amount unpaid": (defaults * amount * random.beta(4, 3, LOANS)).round(),
    }
    return {"loans": pl.DataFrame(loans)}
