"""The keys of a PhysiCell project that `Simulation.field` and `Simulation.type` stand for."""

import re
from collections.abc import Mapping

from morula.errors import Error
from morula.keys import in_base_units

ADDED = "physicell.substrates"
# These families of keys decide whether a project can be read, and which keys it has.
READING = (
    "physicell.",
    "input.encoding",
    "cell_rules.",
    "initial_conditions.",
    "microenvironment_",
)
_SUBSTRATE_KEYS = {
    "diffusion": "physical_parameter_set.diffusion_coefficient",
    "decay": "physical_parameter_set.decay_rate",
    "initial": "initial_condition",
    "boundary": "Dirichlet_boundary_condition",
}
_DEATHS = {"100": "apoptosis", "101": "necrosis"}


def column_name(name: str) -> str:
    """A project's columns have _ for all in a name but letters and digits."""
    return re.sub(r"[^A-Za-z0-9]", "_", name)


def substrate_keys(name: str, text: str, known: Mapping[str, str]) -> dict[str, str]:
    """Turns a key `field.NAME.LEAF` into the project's keys, and leaves any other as it is.

    A diffusion coefficient adds the substrate if the project lacks it.
    """
    match = re.fullmatch(rf"field\.([^.]+)\.({'|'.join(_SUBSTRATE_KEYS)})", name)
    if not match or not text:
        return {name: text}
    field, leaf = match.groups()
    key = f"microenvironment_setup.{field}.{_SUBSTRATE_KEYS[leaf]}"
    if leaf == "diffusion":
        added = [*filter(None, known.get(ADDED, "").split(",")), field]
        return {ADDED: ",".join(dict.fromkeys(added)), key: in_base_units(text)}
    if leaf != "boundary":
        return {key: in_base_units(text)}
    if text == "no-flux":
        return {f"{key}.enabled": "false"}
    if not re.fullmatch(r"fixed:[^,]+", text):
        raise Error(f"{name} = {text!r}: in a PhysiCell project it is 'no-flux' or 'fixed:V'")
    return {f"{key}.enabled": "true", key: text.removeprefix("fixed:")}


def _fits(words: list[str], parts: list[str]) -> bool:
    """Whether each word is a part of a key, with or without "_rate", and one is its last."""
    named = [{part, part.removesuffix("_rate"), part.removesuffix("_rates")} for part in parts]
    return all(any(word in names for names in named) for word in words) and any(
        word in named[-1] for word in words
    )


def _parts(key: str, start: str, keys: Mapping[str, str]) -> list[str]:
    """The parts of a definition's key. A death is also known by the name that its code has."""
    parts = key.split(".")
    if parts[:2] == ["phenotype", "death"] and len(parts) > 3:
        code = keys.get(f"{start}phenotype.death.{parts[2]}.code", "")
        parts.insert(2, _DEATHS.get(code.strip(), ""))
    return parts


def definition_key(type_name: str, name: str, keys: Mapping[str, str]) -> str:
    """The one key of a cell definition that a name such as `speed` or `uptake.oxygen` fits."""
    start = f"cell_definitions.{type_name}."
    own = [key.removeprefix(start) for key in keys if key.startswith(start)]
    if not own:
        raise Error(f"the project has no cell definition {type_name!r}")
    words = name.split(".")
    fitting = [key for key in own if _fits(words, _parts(key, start, keys))]
    if len(fitting) == 1:
        return start + fitting[0]
    if fitting:
        raise Error(
            f"{name!r} fits several values of {type_name!r}; add a word that tells them apart: "
            + ", ".join(fitting[:12])
        )
    raise Error(
        f"the settings give {type_name!r} no value {name!r}; its keys are those of sim.keys that "
        f"start with {start!r}"
    )
