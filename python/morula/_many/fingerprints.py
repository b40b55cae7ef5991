"""Digests of what a function's results rest on, as far as Python can see it.

That is its code, its defaults, and the variables outside it that it names. The user's own
functions, classes and modules among those are followed. A library's code counts only by its
name, and comments and the numbers of lines do not count.
"""

import dis
import hashlib
import inspect
import json
import pickle
import secrets
import site
import sys
import sysconfig
from collections.abc import Iterator, Mapping
from contextlib import suppress
from enum import Enum
from functools import partial
from types import CodeType, FunctionType, MethodType, ModuleType, SimpleNamespace
from typing import Any

import numpy as np

from morula._many import values
from morula.errors import Error

_LIBRARIES = (sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages())


def fingerprints(function: Any) -> dict[str, str]:
    """A digest for each thing that could change, under the words that a message has for it."""
    if not isinstance(function, FunctionType):
        return {"its code or its arguments": digest(function)}
    parts = {"its code": function.__code__, "its defaults": _defaults(function)}
    parts |= {f"`{name}`": value for name, value in _variables(function)}
    return {name: digest(part) for name, part in parts.items()}


def digest(thing: Any, is_strict: bool = False) -> str:
    """An object that cannot be looked into, such as an open file, counts only by its type.

    If the digest `is_strict`, such an object makes it unlike any other.
    """
    known: dict[int, tuple[Any, str]] = {}  # It holds each thing, so that no other takes its id.

    def visit(thing: Any) -> str:
        if thing is None or type(thing) in (bool, int, float, str, bytes):
            return repr(thing)
        if id(thing) not in known:
            known[id(thing)] = thing, "a cycle"
            parts = _parts(thing)
            if parts is None:
                parts = [secrets.token_hex()] if is_strict else []
            texts = [visit(part) for part in parts]
            ordered = sorted(texts) if isinstance(thing, set | frozenset) else texts
            known[id(thing)] = thing, _hash(json.dumps([type(thing).__name__, *ordered]).encode())
        return known[id(thing)][1]

    return visit(thing)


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
        case ModuleType():
            return [thing.__name__]
        case FunctionType() if _is_own(thing.__globals__):
            return [thing.__code__, _defaults(thing), list(_variables(thing))]
        case type() if _is_own_class(thing):
            hidden = ("__module__", "__doc__", "__firstlineno__", "__slotnames__")
            return [
                thing.__bases__,
                [item for item in vars(thing).items() if item[0] not in hidden],
            ]
        case _ if isinstance(thing, SimpleNamespace) or _is_own_class(type(thing)):
            slots = [getattr(thing, name, None) for name in getattr(thing, "__slots__", ())]
            return [type(thing), getattr(thing, "__dict__", None), slots]
        case _ if inspect.getattr_static(thing, "__wrapped__", None):
            return [thing.__wrapped__]  # Decorators, and numba, keep the function that they wrap.
    with suppress(Error):
        if not isinstance(thing, Mapping):  # That may be os.environ, or the keys of a simulation.
            return [_hash(json.dumps(values.encode(thing)).encode())]
    with suppress(Exception):
        return [_hash(pickle.dumps(thing))]
    return None


def _is_own(namespace: Mapping[str, Any]) -> bool:
    """Whether a module with these variables is the user's script, notebook or helper."""
    name, path = str(namespace.get("__name__")), namespace.get("__file__")
    if name.partition(".")[0] in ("morula", *sys.stdlib_module_names):
        return False
    return name == "__main__" or not str(path).startswith(_LIBRARIES)


def _is_own_class(kind: type) -> bool:
    return _is_own(getattr(inspect.getmodule(kind), "__dict__", {}))


def _defaults(function: FunctionType) -> Any:
    return function.__defaults__, function.__kwdefaults__


def _codes(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _codes(constant)


def _variables(function: FunctionType) -> Iterator[tuple[str, Any]]:
    """Those of its closure, its globals, and what it may take from the user's own modules."""
    found = {}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # The variable has no value yet.
            found[name] = cell.cell_contents
    codes = list(_codes(function.__code__))
    for step in (step for code in codes for step in dis.get_instructions(code)):
        if step.opname in ("LOAD_GLOBAL", "LOAD_NAME") and step.argval in function.__globals__:
            found[step.argval] = function.__globals__[step.argval]
    attributes = sorted({name for code in codes for name in code.co_names})
    for name, value in found.items():
        yield name, value
        if isinstance(value, ModuleType) and _is_own(members := vars(value)):
            yield from ((f"{name}.{one}", members[one]) for one in attributes if one in members)
