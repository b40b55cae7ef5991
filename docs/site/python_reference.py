"""The reference for Python: a page for each name of `morula.__all__`, from its docstrings."""

import functools
import inspect
from typing import Any

import morula
from markup import Pages, directive, heading, hidden_contents, table

INTRODUCTION = """\
These are the names of the package ``morula``. :doc:`/docs/python` shows how they work together.
The tests run each example, in an empty folder.

"""


def members_of(value: Any) -> dict[str, Any]:
    """A class's public methods and properties, with those from its bases within morula."""
    bases = inspect.getmro(value) if inspect.isclass(value) else ()
    kinds = (property, functools.cached_property, classmethod, staticmethod)
    return {
        name: member
        for base in reversed(bases)
        if base.__module__.startswith("morula.")
        for name, member in vars(base).items()
        if not name.startswith("_") and (inspect.isfunction(member) or isinstance(member, kinds))
    }


def summary_of(name: str, value: Any, faults: list[str]) -> str:
    text = inspect.cleandoc(value.__doc__ or "")
    # A dataclass without a docstring is given its signature as one.
    if not text or text.startswith(f"{name}("):
        faults.append(f"morula.{name} has no docstring")
    return " ".join(text.split("\n\n")[0].split())


def page_of(name: str, faults: list[str]) -> str:
    value = getattr(morula, name)
    text = heading(name) + directive("currentmodule", "morula")
    if not inspect.isclass(value):
        return text + directive("autofunction", name)
    members = dict(sorted(members_of(value).items()))
    rows = [
        (f"`~morula.{name}.{member_name}`", summary_of(f"{name}.{member_name}", member, faults))
        for member_name, member in members.items()
    ]
    body = table([("Member", "Summary"), *rows]) if rows else ""
    for member_name, member in members.items():
        is_property = isinstance(member, property | functools.cached_property)
        body += directive("autoproperty" if is_property else "automethod", member_name)
    return text + directive(
        "autoexception" if issubclass(value, Exception) else "autoclass", name, body
    )


def pages(faults: list[str]) -> Pages:
    names = sorted(morula.__all__, key=str.lower)
    # Some file systems would take the pages of `Fit` and `fit` for one.
    paths = {name: f"python/{'class-' * name[0].isupper()}{name}" for name in names}
    rows = [
        (f"`~morula.{name}`", summary_of(name, getattr(morula, name), faults)) for name in names
    ]
    index = heading("Python reference") + directive("module", "morula") + INTRODUCTION
    index += table([("Name", "Summary"), *rows]) + hidden_contents(paths.values())
    return {"reference/python.rst": index} | {
        f"reference/{path}.rst": page_of(name, faults) for name, path in paths.items()
    }
