"""How a budget is shared among the eligible firms, and at what rates."""

from dataclasses import dataclass

import numpy as np

from transforms.lending.churn import best_rates, churn_at
from transforms.lending.settings import Lending
from transforms.values import Indices, Vector


@dataclass(frozen=True)
class Firms:
    pds: Vector
    ranks: Indices
    # Of each one's churn curve.
    slopes: Vector
    intercepts: Vector


@dataclass(frozen=True)
class Plan:
    amounts: Vector
    rates: Vector
    # For each firm, why it gets nothing if it does.
    reasons: list[str]


def margins(settings: Lending, firms: Firms, rates: Vector) -> Vector:
    """The expected profit on each unit offered."""
    taken_up = 1 - churn_at(rates, firms.slopes, firms.intercepts)
    return taken_up * ((1 - firms.pds) * rates - _costs(settings, firms))


def _costs(settings: Lending, firms: Firms) -> Vector:
    return firms.pds * settings.loss_given_default + settings.funding_rate


def by_grade(settings: Lending, firms: Firms) -> Plan:
    """Paper 3's policy, which ignores what defaults cost."""
    grades = np.unique(firms.ranks, return_inverse=True)[1]

    def grade_mean(values: Vector) -> Vector:
        return np.asarray((np.bincount(grades, values) / np.bincount(grades))[grades])

    repaying = 1 - firms.pds
    shares = grade_mean(repaying) / (repaying.sum() or 1)
    least, most = settings.amount_limits
    amounts = np.minimum(settings.budget * shares, most)
    curves = grade_mean(firms.slopes), grade_mean(firms.intercepts)
    rates = best_rates(*curves, np.zeros(len(grades)), settings.rate_range)
    reasons = ["its share is below the least amount"] * len(grades)
    return Plan(np.where(amounts < least, 0, amounts), rates, reasons)


def for_profit(settings: Lending, firms: Firms) -> Plan:
    break_even = _costs(settings, firms) / np.maximum(1 - firms.pds, 1e-12)
    rates = best_rates(firms.slopes, firms.intercepts, break_even, settings.rate_range)
    each = margins(settings, firms, rates)
    reasons = [
        "the budget goes to more profitable loans" if margin > 0 else "no rate gives a profit"
        for margin in each
    ]
    return Plan(allocate(each, settings.budget, *settings.amount_limits), rates, reasons)


def allocate(margins: Vector, budget: float, least: float, most: float) -> Vector:
    """Amounts, each 0 or from `least` to `most`, of the greatest total profit within the budget.

    All share the same limits, so the best firms are filled in turn. The one question is whether
    to add a last loan by cutting those just above it.
    """
    order = np.argsort(-margins, kind="stable")[: (margins > 0).sum()]
    full = int(budget // most)
    plans = []
    for count in (min(full, len(order)), min(full + 1, len(order))):
        if (spare := budget - count * least) >= 0:
            amounts = np.zeros(len(margins))
            extra = np.clip(spare - (most - least) * np.arange(count), 0, most - least)
            amounts[order[:count]] = least + extra
            plans.append(amounts)
    return max(plans, key=lambda amounts: float(amounts @ margins))


POLICIES = {"by_grade": by_grade, "profit": for_profit}
