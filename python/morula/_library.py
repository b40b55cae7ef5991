"""Loads the engine. Its declarations are read from its own headers, so the two cannot drift."""

import os
import re
from pathlib import Path
from typing import Any

import cffi
from numpy.typing import NDArray

HOME = Path(os.environ.get("MORULA_HOME") or Path(__file__).parent / "_native")
HEADERS = "base agents random behaviour fields neighbours series sim arrays inspect session tables"
HEADERS += " biology many_runs traces lineage pictures"
NOBODY = 2**64 - 1


def _declarations(path: Path) -> str:
    text = re.sub(r"/\*.*?\*/", "", path.read_text(), flags=re.S)
    text = re.sub(r"^#(.*\\\n)*.*", "", text, flags=re.M)
    text = re.sub(r"^static inline.*?^}", "", text, flags=re.S | re.M)
    return re.sub(r"MOR_API|MOR_PRINTF\(.*?\)", "", text)


ffi: Any = cffi.FFI()
ffi.cdef(
    "typedef int sig_atomic_t;"
    + "".join(_declarations(HOME / f"include/morula/{name}.h") for name in HEADERS.split())
    + _declarations(HOME / "include/binding.h")
)
# The binding links the engine, so this handle finds the calls of both.
lib: Any = ffi.dlopen(str(HOME / "lib/libmorula_python.so"))


def encode(text: str) -> bytes:
    """A text for the engine. C would cut it short at a NUL."""
    if "\0" in text:
        raise ValueError(f"{text!r} holds a NUL")
    return os.fsencode(text)


def decode(text: Any) -> str:
    return os.fsdecode(ffi.string(text)) if text else ""


def address(array: NDArray[Any], kind: str = "void") -> Any:
    """A pointer to a contiguous array, which the caller keeps alive."""
    return ffi.cast(f"{kind} *", ffi.from_buffer(array))


def version() -> str:
    """The version of the engine, which is also ``morula.__version__``.

    Returns
    -------
    str

    Examples
    --------
    >>> import morula
    >>> morula.version() == morula.__version__
    True
    """
    return decode(lib.mor_version())


def shipped_models() -> dict[str, tuple[Any, str]]:
    """Each model's mor_model, and the key that names its project if it has one."""
    found: dict[str, tuple[Any, str]] = {}
    while lib.mor_py_model_at(
        len(found), model := ffi.new("mor_model *"), key := ffi.new("const char **")
    ):
        found[decode(model.name)] = (model, decode(key[0]))
    return found


def models() -> dict[str, str]:
    """The models that come with morula.

    Returns
    -------
    dict of str to str
        Each name that ``Simulation(model=...)`` takes, and what that model is about.

    Examples
    --------
    >>> import morula
    >>> "tissue" in morula.models()
    True
    """
    return {name: decode(model.about) for name, (model, _) in shipped_models().items()}
