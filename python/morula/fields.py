"""Fields, as numpy arrays."""

from collections.abc import Iterator, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from morula._columns import unknown
from morula._copies import warn_if_written
from morula._engine import Engine
from morula._labels import as_voxels
from morula._library import address, decode, ffi, lib
from morula.errors import Error

if TYPE_CHECKING:
    from morula.simulation import Simulation


def field_names(engine: Engine) -> list[str]:
    return [
        decode(lib.mor_field_name(lib.mor_field_get(engine.handle, place)))
        for place in range(lib.mor_field_count(engine.handle))
    ]


def place_of(field: "Field | str", names: "list[str] | tuple[str, ...]") -> int:
    name = field.name if isinstance(field, Field) else field
    if name not in names:
        raise Error(f"there is no field {name!r}; there are {', '.join(names) or 'none'}")
    return names.index(name)


def _empty(engine: Engine, name: str) -> tuple[Any, NDArray[np.float64]]:
    handle = lib.mor_field_get(engine.handle, place_of(name, field_names(engine)))
    size = ffi.new("size_t[3]")
    lib.mor_field_shape(handle, size)
    return handle, np.empty((size[2], size[1], size[0]))


def assign_voxels(name: str, given: NDArray[np.float64], engine: Engine) -> None:
    handle, voxels = _empty(engine, name)
    try:
        voxels[...] = given
    except ValueError:
        raise Error(f"field {name!r} has the shape {voxels.shape}, not {given.shape}") from None
    engine.check(lib.mor_field_assign(handle, address(voxels, "double")))


class Field:
    """A substance that diffuses. `Simulation.field` gives one.

    It can stand wherever a field's name is asked for.

    Attributes
    ----------
    name : str
        The field's name.

    Examples
    --------
    >>> import morula
    >>> box = {"min": (0, 0, 0), "max": (200, 200, 200)}
    >>> sim = morula.Simulation({"edition": 2, "space": box, "time.step": 6})
    >>> drug = sim.field("drug", diffusion="100 um^2/s", spacing=20)
    >>> sim.type("tumour", count=5, uptake={drug: 0.1})
    >>> sim.keys["type.tumour.uptake.drug"]
    '0.1'
    """

    def __init__(self, sim: "Simulation", name: str) -> None:
        self._sim, self.name = sim, name

    @property
    def values(self) -> NDArray[np.float64]:
        """A copy of all voxels, as in the run's ``.npy`` file.

        Returns
        -------
        numpy.ndarray
            Its axes are [z, y, x]. In 2D there is one z.

        Examples
        --------
        >>> import morula
        >>> sim = morula.Simulation(config=morula.example("dish.ini"))
        >>> sim.field("drug").values.shape
        (1, 20, 20)
        """
        warn_if_written(f"sim.fields[{self.name!r}]")
        with self._sim._started() as engine:
            handle, values = _empty(engine, self.name)
            engine.check(lib.mor_field_copy(handle, address(values, "double")))
        return values

    def fill(self, values: ArrayLike) -> None:
        """Sets all voxels.

        Parameters
        ----------
        values : float or array_like
            A number, or an array that broadcasts to [z, y, x].

        Examples
        --------
        >>> import morula
        >>> box = {"min": (0, 0, 0), "max": (200, 200, 200)}
        >>> sim = morula.Simulation({"edition": 2, "space": box, "time.step": 6})
        >>> drug = sim.field("drug", diffusion=1000, spacing=20)
        >>> drug.fill(3)
        >>> float(drug.values.min())
        3.0
        """
        what = f"field {self.name!r}"
        given = as_voxels(values, what)
        self._sim._edit(what, given, partial(assign_voxels, self.name, given))

    def __repr__(self) -> str:
        return f"<Field {self.name!r}>"


class Fields(Mapping[str, NDArray[np.float64]]):
    """A mapping from each field's name to its voxels. `Simulation.fields` gives it.

    Reading gives a copy, as `Field.values` does, and assigning fills the field, as `Field.fill`
    does.

    Examples
    --------
    >>> import morula
    >>> sim = morula.Simulation(config=morula.example("dish.ini"))
    >>> sim.fields["drug"] = 2
    >>> {name: float(voxels.max()) for name, voxels in sim.fields.items()}
    {'drug': 2.0}
    """

    def __init__(self, sim: "Simulation") -> None:
        self._sim = sim

    def __getitem__(self, name: str) -> NDArray[np.float64]:
        if name not in list(self):
            raise unknown("field", name, list(self))
        warn_if_written(f"sim.fields[{name!r}]")
        return Field(self._sim, name).values

    def __setitem__(self, name: str, values: ArrayLike) -> None:
        Field(self._sim, name).fill(values)

    def __iter__(self) -> Iterator[str]:
        with self._sim._started() as engine:
            return iter(field_names(engine))

    def __len__(self) -> int:
        return sum(1 for _ in self)

    def __repr__(self) -> str:
        return f"<Fields: {', '.join(self) or 'none'}>"
