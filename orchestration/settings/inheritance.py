"""`extends`: another model's settings, then these."""

from typing import Any

from orchestration.settings.document import Document
from transforms.errors import did_you_mean
from transforms.methods import METHODS

Table = dict[str, Any]


def with_inherited(
    document: Document, models: dict[str, Table], name: str, heirs: tuple[str, ...] = ()
) -> Table:
    own = dict(models[name])
    parent = own.pop("extends", None)
    if parent is None:
        return own
    place = ("models", name, "extends")
    if not isinstance(parent, str) or parent not in models:
        hint = did_you_mean(str(parent), models)
        raise document.error(place, f'there is no model "{parent}".{hint}')
    if parent in (*heirs, name):
        raise document.error(place, f"goes in a circle: {' → '.join([*heirs, name, parent])}.")
    inherited = with_inherited(document, models, parent, (*heirs, name))
    if method := METHODS.get(str(own.get("method"))):
        inherited = {key: value for key, value in inherited.items() if key in method.model_fields}
    return inherited | {key: _merged(inherited.get(key), value) for key, value in own.items()}


def _merged(inherited: object, own: object) -> object:
    """A table adds to the inherited one entry by entry, and `false` takes an entry away."""
    if not (isinstance(inherited, dict) and isinstance(own, dict)):
        return own
    return {key: value for key, value in (inherited | own).items() if value is not False}
