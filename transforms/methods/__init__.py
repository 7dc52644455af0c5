"""The rating methods. A new one is a subclass of `Model` and a line in `METHODS`."""

from collections.abc import Mapping
from typing import Any

from transforms.methods.clusters import Clusters
from transforms.methods.fuzzy import Fuzzy
from transforms.methods.model import AnyModel, Model
from transforms.methods.rough_set import RoughSet
from transforms.methods.scorecard import Scorecard
from transforms.methods.weighted import Weighted

__all__ = ["METHODS", "AnyModel", "Model", "model_from"]

METHODS: dict[str, type[AnyModel]] = {
    "weighted": Weighted,
    "scorecard": Scorecard,
    "clusters": Clusters,
    "fuzzy": Fuzzy,
    "rough_set": RoughSet,
}


def model_from(settings: Mapping[str, Any]) -> AnyModel:
    return METHODS[settings["method"]].model_validate(settings)
