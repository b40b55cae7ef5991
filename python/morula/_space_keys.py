"""The keys that say where a table's cells are, and which of them touch."""

import json
from collections.abc import Mapping

CONTACT_KEYS = ["space.dimensions", "space.min", "space.max", "space.boundary", "mechanics.margin"]
# A run's tables have these keys under this name in `attrs`, and an AnnData has them in `uns`.
SPACE = "morula_space"


def space_text(keys: Mapping[str, str | None]) -> str:
    """Those keys and the shape of the wall as JSON, which any file of tables can hold."""
    values = {name: keys.get(name) for name in [*CONTACT_KEYS, "space.shape"]}
    return json.dumps({name: value for name, value in values.items() if value})
