"""The names by which Dagster knows a workspace's assets, partitions and job."""

import re
from collections.abc import Iterable

from dagster import AssetKey, DagsterInstance, DynamicPartitionsDefinition

from orchestration.settings import Settings
from transforms.steps import steps_of
from warehouse.store import Store
from warehouse.store.disk import key_of, now

JOB = "rerate"
LOCATION = "ratehouse"
PUBLISHED = "published"
REPORT = "report"
FROM_SHELL = "ratehouse/started_from"
# The variable that tells one start of `ratehouse ui` from the next.
SERVICE = "RATEHOUSE_SERVICE"
YEARS = DynamicPartitionsDefinition(name="years")


def slug(name: str) -> str:
    """A name in the few characters that Dagster allows, and still unlike any other."""
    plain = re.sub(r"[^A-Za-z0-9_]+", "_", name)
    return name if plain == name else f"{plain.strip('_')}_{key_of(name)[:6]}".lstrip("_")


def source_key(name: str) -> AssetKey:
    return AssetKey(["sources", slug(name)])


def model_key(name: str, step: str) -> AssetKey:
    return AssetKey(["models", slug(name), step])


def keys_for(settings: Settings, models: Iterable[str]) -> list[AssetKey]:
    """These models' assets, and those of the sources that they read."""
    keys = []
    for name in models:
        steps = [*(step.name for step in steps_of(settings.models[name])), PUBLISHED, REPORT]
        keys += [*map(source_key, settings.sources_of(name)), *(model_key(name, s) for s in steps)]
    return list(dict.fromkeys(keys))


def offer_years(instance: DagsterInstance, store: Store, years: Iterable[int]) -> None:
    """Make these years partitions, with the current one and the one just ended."""
    with store.locked("dagster"):
        _add_in_order(instance, {*years, now().year - 1, now().year})


def _add_in_order(instance: DagsterInstance, years: set[int]) -> None:
    name = str(YEARS.name)
    known = instance.get_dynamic_partitions(name)
    wanted = sorted({*known, *map(str, years)})
    # The UI lists partitions as they were added. Removing one leaves its history alone.
    kept = 0
    while kept < len(known) and known[kept] == wanted[kept]:
        kept += 1
    for key in known[kept:]:
        instance.delete_dynamic_partition(name, key)
    if wanted[kept:]:
        instance.add_dynamic_partitions(name, wanted[kept:])
