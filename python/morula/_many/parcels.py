"""Sends a function to another process, so that what runs there is what the caller has.

pickle sends a module's function as its name. A worker that has been kept open may know an older
function of that name. So it compares fingerprints, and if those differ, the user's own modules are
sent again as their code and their variables.
"""

import functools
import importlib
import io
import os
import pickle
import secrets
import socket
import sys
import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from importlib.util import find_spec
from types import ModuleType
from typing import Any

from morula._library import version
from morula._many.fingerprints import differences, fingerprints, is_own, late_imports
from morula.errors import Error

_ADVICE = "pip install 'morula[executors]' brings cloudpickle, which can send it"
_CACHED_FUNCTION = type(functools.cache(len))


class Stale(Error):
    """A worker has another version of the user's code than the caller."""


def _versions() -> str:
    return f"morula {version()} on Python {sys.version_info.major}.{sys.version_info.minor}"


def _process() -> tuple[str, int]:
    return socket.gethostname(), os.getpid()


def _pack_by_name(thing: Any) -> bytes:
    """Even so, cloudpickle sends a lambda or a notebook's function as its code."""
    if find_spec("cloudpickle"):
        return bytes(importlib.import_module("cloudpickle").dumps(thing))
    try:
        return pickle.dumps(thing)
    except Exception as cause:
        raise Error(f"{cause}; {_ADVICE}") from cause


def _cached(function: Any, parameters: dict[str, Any]) -> Any:
    return functools.lru_cache(**parameters)(function)


def _pack_by_value(thing: Any) -> bytes:
    if not find_spec("cloudpickle"):
        raise Error(_ADVICE)
    cloudpickle = importlib.import_module("cloudpickle")

    class Pickler(cloudpickle.CloudPickler):  # type: ignore[name-defined, misc]
        def reducer_override(self, part: Any) -> Any:
            """A function with `functools.cache` would still go as its name."""
            if type(part) is _CACHED_FUNCTION and is_own(
                getattr(part.__wrapped__, "__globals__", {})
            ):
                return _cached, (part.__wrapped__, part.cache_parameters())
            return super().reducer_override(part)

    registered = cloudpickle.list_registry_pickle_by_value()
    modules = [
        module
        for name, module in list(sys.modules.items())
        if name not in registered
        and (members := _members(module)).get("__name__") == name
        and str(members.get("__file__")).endswith(".py")
        and is_own(members)
    ]
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        Pickler(file := io.BytesIO()).dump(thing)
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)
    return file.getvalue()


def _members(module: Any) -> dict[str, Any]:
    """A plain look at `__dict__` would load a lazy module."""
    if not isinstance(module, ModuleType):
        return {}
    members: dict[str, Any] = object.__getattribute__(module, "__dict__")
    return members


@dataclass(frozen=True)
class _Packed:
    name: str  # No other parcel has it.
    data: bytes = field(compare=False)
    prints: dict[str, str] | None = field(compare=False)  # What is sent by value needs no check.
    late_imports: tuple[str, ...]
    versions: str
    sender: tuple[str, int]


def _unpack(packed: _Packed) -> Any:
    if packed.versions != _versions():
        raise Stale(f"has {_versions()}, and this process {packed.versions}")
    if packed.sender != _process():
        for name in list(sys.modules):
            if name.partition(".")[0] in packed.late_imports:
                sys.modules.pop(name, None)  # The run then imports it as its file is now.
    importlib.invalidate_caches()
    try:
        thing = pickle.loads(packed.data)
    except (ImportError, AttributeError) as cause:
        raise Stale(f"lacks a part of the function ({cause})") from cause
    if packed.prints and (changed := differences(packed.prints, fingerprints(thing))):
        raise Stale(f"has another version of the function, which differs in {changed}")
    return thing


_unpack_cached = functools.lru_cache(maxsize=1)(_unpack)
_unpacking = threading.Lock()


def _unpack_once(packed: _Packed) -> Any:
    """A worker unpacks a function once for all its runs, on whichever thread comes first."""
    with _unpacking:
        return _unpack_cached(packed)


class Parcel:
    """A thing that is packed only if it leaves this process. A call gives it back.

    It is unpacked within the run, since a pool of processes breaks if its worker cannot unpack what
    it is sent. If it `is_shared`, many runs use it. It is sent by value if there is a reason for
    that, which is the worker's `complaint`.
    """

    def __init__(self, thing: Any, is_shared: bool, complaint: str = "") -> None:
        self._thing, self._is_shared, self._complaint = thing, is_shared, complaint

    def __call__(self) -> Any:
        return self._thing

    @functools.cached_property
    def _packed(self) -> _Packed:
        try:
            data = (_pack_by_value if self._complaint else _pack_by_name)(self._thing)
        except Exception as cause:
            reason = f"the function cannot be sent to another process: {cause}"
            raise Error(advice(self._complaint, reason) if self._complaint else reason) from cause
        prints = None if self._complaint else fingerprints(self._thing)
        late = tuple(late_imports(self._thing))
        return _Packed(secrets.token_hex(8), data, prints, late, _versions(), _process())

    def __reduce__(self) -> tuple[Callable[..., Any], tuple[Any, ...]]:
        return functools.partial, (_unpack_once if self._is_shared else _unpack, self._packed)


def advice(complaint: str, reason: str = "") -> str:
    return (
        f"a worker of the executor {complaint}; start the executor again, with the same packages "
        f"and modules as here{'. As it is, ' + reason if reason else ''}"
    )
