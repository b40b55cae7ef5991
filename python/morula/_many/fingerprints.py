"""Digests of what a function's results rest on, as far as Python can see it.

That is its code, its defaults, and the variables outside it that it names. The user's own
functions, classes and modules among those are followed. A library's code counts only by its
name, and comments and the numbers of lines do not count.
"""

import dis
import hashlib
import inspect
import io
import json
import pickle
import secrets
import site
import sys
import sysconfig
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, fields, is_dataclass
from enum import Enum
from functools import cached_property, partial
from importlib.util import find_spec
from itertools import chain
from pathlib import Path
from types import CodeType, FunctionType, MethodType, ModuleType, SimpleNamespace
from typing import Any

import numpy as np

from morula._many import values
from morula.errors import Error

_LIBRARIES = (sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages())
MOST_NAMED = 5


def fingerprints(function: Any) -> dict[str, str]:
    """A digest for each thing that could change, under the words that a message has for it."""
    parts: dict[str, list[Any]] = {}
    places: dict[FunctionType, int] = {}

    def take(thing: Any, name: str, words: str) -> None:
        """`name` is that of a variable, and is "" for the function that was given."""
        own = parts.setdefault(words, [])
        if isinstance(thing, partial):
            arguments = f"the arguments of {name}" if name else "its arguments"
            for argument in (*thing.args, *chain(*thing.keywords.items())):
                take(argument, name, words if callable(argument) else arguments)
            take(thing.func, name, words)
        elif not _is_own_function(thing):
            own.append(thing)
        elif thing in places:
            own.append(places[thing])
        else:
            places[thing] = len(places)
            own += [thing.__code__, vars(thing)]
            defaults = f"the defaults of {name}" if name else "its defaults"
            parts.setdefault(defaults, []).append(_defaults(thing))
            for inner, value in _variables(thing):
                take(value, f"`{inner}`", f"`{inner}` (used by {name})" if name else f"`{inner}`")

    take(function, "", "its code")
    return {words: digest(part) for words, part in parts.items()}


def differences(then: Mapping[str, str], now: Mapping[str, str]) -> str:
    """Names what differs between two sets of fingerprints, and is "" if nothing does."""
    changed = [name for name in {**now, **then} if then.get(name) != now.get(name)]
    return ", ".join(changed[:MOST_NAMED])


def late_imports(thing: Any) -> list[str]:
    """The user's own modules that are imported within the functions of a thing."""
    known: dict[int, tuple[Any, str]] = {}
    _visit(thing, known, is_strict=False)
    return [part.name for part, _ in known.values() if isinstance(part, _Source)]


def digest(thing: Any, is_strict: bool = False) -> str:
    """An object that cannot be looked into, such as an open file, counts only by its type.

    If the digest `is_strict`, such an object makes it unlike any other.
    """
    return _visit(thing, {}, is_strict)


def _visit(thing: Any, known: dict[int, tuple[Any, str]], is_strict: bool) -> str:
    """`known` holds each thing beside its digest, so that no other takes its id."""
    if thing is None or type(thing) in (bool, int, float, str, bytes):
        return repr(thing)
    if id(thing) not in known:
        known[id(thing)] = thing, "a cycle"
        parts = _parts(thing)
        if parts is None:
            parts = [secrets.token_hex()] if is_strict else []
        texts = [_visit(part, known, is_strict) for part in parts]
        ordered = sorted(texts) if isinstance(thing, set | frozenset) else texts
        known[id(thing)] = thing, _hash(json.dumps([type(thing).__name__, *ordered]).encode())
    return known[id(thing)][1]


@dataclass
class _Source:
    """The code in the files of a module or a package, which need not have been imported."""

    name: str
    codes: list[CodeType]


class _Pickler(pickle.Pickler):
    """It sets the user's own functions and classes aside, of which a pickle has only the names."""

    def __init__(self) -> None:
        self.file = io.BytesIO()
        self.own: list[Any] = []
        super().__init__(self.file)

    def persistent_id(self, part: Any) -> int | None:
        if _is_own_function(part) or (isinstance(part, type) and _is_own_class(part)):
            self.own.append(part)
            return len(self.own)
        return None


def _hash(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:20]


def _parts(thing: Any) -> list[Any] | None:
    match thing:
        case list() | tuple() | set() | frozenset():
            return list(thing)
        case dict():
            return list(thing.items())
        case np.ndarray() if type(thing) is np.ndarray and not thing.dtype.hasobject:
            return [thing.shape, str(thing.dtype), _hash(thing.tobytes())]
        case range() | slice() | Enum() | np.dtype():
            return [repr(thing)]
        case CodeType():
            return [thing.co_code, thing.co_consts, thing.co_names]
        case partial():
            return [thing.func, thing.args, thing.keywords]
        case MethodType():
            return [thing.__func__, thing.__self__]
        case property():
            return [thing.fget]
        case cached_property():
            return [thing.func]
        case ModuleType() if is_own(vars(thing)):
            return [item for item in vars(thing).items() if not item[0].startswith("__")]
        case ModuleType():
            return [thing.__name__]
        case FunctionType() if _is_own_function(thing):
            return [thing.__code__, _defaults(thing), vars(thing), list(_variables(thing))]
        case type() if _is_own_class(thing):
            hidden = ("__module__", "__doc__", "__firstlineno__", "__slotnames__")
            return [
                thing.__bases__,
                [item for item in vars(thing).items() if item[0] not in hidden],
            ]
        case _ if isinstance(thing, SimpleNamespace) or _is_own_class(type(thing)):
            slots = [getattr(thing, name, None) for name in getattr(thing, "__slots__", ())]
            return [type(thing), getattr(thing, "__dict__", None), slots]
        case _ if is_dataclass(thing) and not isinstance(thing, type):
            return [getattr(thing, field.name, None) for field in fields(thing)]
        case _ if inspect.getattr_static(thing, "__wrapped__", None):
            return [thing.__wrapped__]  # Decorators, and numba, keep the function that they wrap.
    with suppress(Error):
        if not isinstance(thing, Mapping):  # That may be os.environ, or the keys of a simulation.
            return [_hash(json.dumps(values.encode(thing)).encode())]
    with suppress(Exception):
        pickler = _Pickler()
        pickler.dump(thing)
        return [_hash(pickler.file.getvalue()), *pickler.own]
    return None


def is_own(namespace: Mapping[str, Any]) -> bool:
    """Whether a module with these variables is the user's script, notebook or helper."""
    name, path = str(namespace.get("__name__")), namespace.get("__file__")
    if name.partition(".")[0] in ("morula", *sys.stdlib_module_names):
        return False
    # The modules of a cluster put their libraries on PYTHONPATH, in folders of the usual name.
    is_library = str(path).startswith(_LIBRARIES) or "/site-packages/" in str(path)
    return name == "__main__" or not is_library


def _is_own_function(thing: Any) -> bool:
    return isinstance(thing, FunctionType) and is_own(thing.__globals__)


def _is_own_class(kind: type) -> bool:
    return is_own(getattr(inspect.getmodule(kind), "__dict__", {}))


def _defaults(function: FunctionType) -> Any:
    return function.__defaults__, function.__kwdefaults__


def codes_in(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from codes_in(constant)


def _steps(code: CodeType, *kinds: str) -> Iterator[str]:
    """The names that the instructions of these kinds have."""
    for inner in codes_in(code):
        yield from (step.argval for step in dis.get_instructions(inner) if step.opname in kinds)


def _variables(function: FunctionType) -> Iterator[tuple[str, Any]]:
    """Those of its closure, its globals, and what it may take from the user's own modules."""
    code, found = function.__code__, {}
    for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # The variable has no value yet.
            found[name] = cell.cell_contents
    for name in _steps(code, "LOAD_GLOBAL", "LOAD_NAME"):
        if name in function.__globals__:
            found[name] = function.__globals__[name]
    attributes = {name for inner in codes_in(code) for name in inner.co_names}
    for name, value in found.items():
        yield from _used_parts(name, value, attributes, ())
    sources: dict[str, _Source] = {}
    _gather_imports(code, sources)
    yield from ((f"import {name}", source) for name, source in sources.items())


def _used_parts(
    name: str, value: Any, attributes: set[str], outer: tuple[ModuleType, ...]
) -> Iterator[tuple[str, Any]]:
    """Of a module, only the members that the code names count, unless it may reach any."""
    members = vars(value) if isinstance(value, ModuleType) and is_own(vars(value)) else {}
    used = sorted(attributes & members.keys())
    if not used or attributes & {"getattr", "vars"}:
        yield name, value
    elif value not in outer:
        for one in used:
            yield from _used_parts(f"{name}.{one}", members[one], attributes, (*outer, value))


def _gather_imports(code: CodeType, sources: dict[str, _Source]) -> None:
    """Finds the user's own modules that some code imports, and those that they import in turn."""
    for name in (name.partition(".")[0] for name in _steps(code, "IMPORT_NAME")):
        # A name that is empty or has no spec belongs to a relative import, or to a notebook.
        with suppress(ValueError, OSError, SyntaxError):
            spec = None if name in (*sources, "__main__") else find_spec(name)
            origin = str(spec.origin) if spec else ""
            if origin.endswith(".py") and is_own({"__name__": name, "__file__": origin}):
                path = Path(origin)
                paths = sorted(path.parent.rglob("*.py")) if path.stem == "__init__" else [path]
                codes = [compile(one.read_bytes(), one, "exec") for one in paths]
                sources[name] = _Source(name, codes)
                for inner in codes:
                    _gather_imports(inner, sources)
