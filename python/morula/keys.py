"""Keys: the parameters of a simulation, by the names that configs and --set use."""

import os
from collections.abc import Iterable, Iterator, Mapping
from datetime import timedelta
from numbers import Integral, Real
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from morula._library import decode, encode, ffi, lib
from morula.errors import Error

if TYPE_CHECKING:
    from morula.simulation import Simulation

Duration = timedelta | np.timedelta64 | pd.offsets.Tick
# A quantity is a number in micrometres and minutes, a text with its unit, or a duration.
Quantity = float | str | timedelta | np.timedelta64
PathLike = str | os.PathLike[str]


def as_path(path: PathLike) -> Path:
    """An absolute path, in which a leading ~ means the home folder, as it does in a shell."""
    return Path(os.path.expanduser(path)).absolute()


def is_masked(values: Any) -> bool:
    return isinstance(values, np.ma.MaskedArray) and bool(np.any(values.mask))


def _minutes_of(duration: Any) -> float:
    if isinstance(duration, pd.offsets.Tick):
        duration = pd.Timedelta(duration)
    if not isinstance(duration, np.timedelta64):
        return float(duration / timedelta(minutes=1))
    if np.isnat(duration) or np.datetime_data(duration.dtype)[0] in ("generic", "M", "Y"):
        raise Error(f"{duration!r} has no fixed length; give it in weeks, days or a shorter unit")
    return float(duration / np.timedelta64(1, "m"))


def as_text(value: Any) -> str:
    """A value as it would be typed in a config."""
    if is_masked(value):
        raise Error(f"{value!r} is masked, and so is no value for a key")
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value[()]
    if isinstance(value, Duration):  # This comes first, since numpy's count as whole numbers.
        return f"{as_text(_minutes_of(value))} min"
    if isinstance(value, bool | np.bool_):
        return "true" if value else "false"
    if isinstance(value, Integral):
        return str(int(value))
    if isinstance(value, Real):
        return repr(float(value)).removesuffix(".0")
    if isinstance(value, str | os.PathLike):
        text = str(os.fspath(value))
        return os.path.expanduser(text) if text.startswith("~") and os.sep in text else text
    if isinstance(value, Iterable) and not isinstance(value, bytes | Mapping):
        return ",".join(map(as_text, value))
    raise Error(f"{value!r} is no value for a key; give a number, a text, or a sequence of those")


def flatten(keys: Mapping[Any, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Joins the names of nested mappings with dots. A field stands for its name."""
    for key, value in keys.items():
        name = prefix + str(getattr(key, "name", key))
        is_nested = isinstance(value, Mapping) and name != "view.palette"  # That is one value.
        yield from flatten(value, name + ".") if is_nested else [(name, value)]


def in_base_units(quantity: Quantity) -> str:
    """A text with a unit, in micrometres and minutes. Anything else is left to its reader."""
    text, value = as_text(quantity), ffi.new("double *")
    return as_text(value[0]) if lib.mor_quantity_parse(encode(text), ffi.NULL, value) else text


def minutes(time: Quantity) -> float:
    value = ffi.new("double *")
    if not lib.mor_quantity_parse(encode(as_text(time)), b"min", value) or value[0] < 0:
        raise Error(f"{time!r} is no time; give minutes from 0 on, or a text such as '4 d'")
    return float(value[0])


class Keys(Mapping[str, str]):
    """A mapping from every key to its value as text. `Simulation.keys` gives it.

    Assigning to a key sets it, as `Simulation.set` does.

    Examples
    --------
    >>> import morula
    >>> sim = morula.Simulation(config=morula.example("dish.ini"))
    >>> sim.keys["type.tumour.persistence"] = "1 h"
    >>> sim.keys["type.tumour.persistence"]
    '1 h'
    """

    def __init__(self, sim: "Simulation") -> None:
        self._sim = sim

    def to_pandas(self) -> pd.DataFrame:
        """All keys as a table.

        Returns
        -------
        pandas.DataFrame
            A row for each key, with its ``value``, ``unit`` and ``help``, and whether it is
            ``live``. A live key can change once the run has begun.

        Examples
        --------
        >>> import morula
        >>> sim = morula.Simulation(config=morula.example("dish.ini"))
        >>> table = sim.keys.to_pandas()
        >>> table.loc["type.tumour.speed", ["unit", "live"]].to_dict()
        {'unit': 'um/min', 'live': True}
        """
        rows: list[list[Any]] = []
        key = ffi.new("mor_key_info *")
        with self._sim._started() as engine:
            while lib.mor_key_at(engine.handle, len(rows), key):
                texts = map(decode, (key.name, key.value, key.unit, key.help))
                rows.append([*texts, bool(key.is_live)])
        return pd.DataFrame(rows, columns=["key", "value", "unit", "help", "live"]).set_index("key")

    def __getitem__(self, name: str) -> str:
        with self._sim._started() as engine:
            value = lib.mor_key_value(engine.handle, encode(name))
            if not value:
                raise KeyError(name)
            return decode(value)

    def __setitem__(self, name: str, value: Any) -> None:
        self._sim.set({name: value})

    def __iter__(self) -> Iterator[str]:
        return iter(self.to_pandas().index)

    def __len__(self) -> int:
        return len(self.to_pandas())

    def __repr__(self) -> str:
        return "\n".join(f"{key} = {value}" for key, value in self.to_pandas()["value"].items())
