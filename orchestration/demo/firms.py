"""Made-up small firms with their invoices, and a table of churn. Some have no credit record."""

from datetime import date

import numpy as np
import polars as pl

from orchestration.demo.invention import YEARS, place_names
from transforms.values import Vector

FIRMS = 160
KINDS = ["Trading", "Textiles", "Logistics", "Foods", "Machinery"]
FIRST_DAY = date(YEARS[-3], 1, 1)
DAYS = (date(YEARS[-1] + 1, 1, 1) - FIRST_DAY).days


def firm_files(random: np.random.Generator) -> dict[str, pl.DataFrame]:
    health = random.normal(size=FIRMS)
    ratings = np.digitize(-health + random.normal(0, 0.6, FIRMS), [-0.7, 0.2, 1.1])
    defaults = random.random(FIRMS) < 1 / (1 + np.exp(2.9 + 2 * health))
    has_record = pl.lit(random.random(FIRMS) < 0.8)
    ids = np.array([f"F{number}" for number in range(1, FIRMS + 1)])
    firms = pl.DataFrame({"Firm": ids, "Name": place_names(random, FIRMS, KINDS)}).with_columns(
        Rating=pl.when(has_record).then(pl.Series(np.array(list("ABCD"))[ratings])),
        Defaulted=pl.when(has_record).then(pl.Series(np.where(defaults, "yes", "no"))),
    )
    size = np.exp(0.6 * health + random.normal(0, 0.5, FIRMS))
    rates = np.linspace(0.04, 0.15, 23).round(4)
    churn = {
        f"Churn of rating {rating}": (slope * np.log(rates / 0.037) + random.normal(0, 0.015, 23))
        .clip(0, 1)
        .round(3)
        for rating, slope in {"A": 0.66, "B": 0.62, "C": 0.58}.items()
    }
    return {
        f"firms_{YEARS[-1]}": firms,
        "purchases": _invoices(random, ids, health, size * 0.7, "S"),
        "sales": _invoices(random, ids, health, size, "C"),
        "churn": pl.DataFrame({"Rate": rates, **churn}),
    }


def _invoices(
    random: np.random.Generator, ids: Vector, health: Vector, size: Vector, side: str
) -> pl.DataFrame:
    firm = np.repeat(np.arange(FIRMS), 8 + random.poisson(130 * size))
    count = len(firm)
    # Healthy firms grow, so their invoices crowd towards the end.
    days = (random.power(np.exp(0.2 * health[firm])) * DAYS).astype(int).clip(max=DAYS - 1)
    partners = firm * 7 + random.geometric(0.25 * np.exp(-0.5 * health[firm]).clip(max=3.5))
    signs = np.where(random.random(count) < 0.015, -1, 1)
    amounts = (signs * random.lognormal(9.2, 1.1, count)).round(2)
    is_void = random.random(count) < 0.05 * np.exp(-0.5 * health[firm])
    taxes = (0.13 * amounts).round(2)
    return pl.DataFrame(
        {
            "id": ids[firm],
            "number": 10_000_000 + random.permutation(count),
            "date": np.datetime64(FIRST_DAY) + days,
            "partner": [f"{side}{number:04d}" for number in partners % 900],
            "amount": amounts,
            "tax": taxes,
            "total": (amounts + taxes).round(2),
            "status": np.where(is_void, "void", "valid"),
        }
    )
