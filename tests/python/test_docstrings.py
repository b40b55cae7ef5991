"""Every public name has a docstring in numpy's style, and its examples give what they show."""

import doctest
import functools
import inspect
import re

import morula
import pytest

# Users get these from a simulation or a run, so the arguments that make them are not theirs.
MADE_BY_USERS = (morula.Simulation, morula.Run)


def function_of(member):
    if isinstance(member, property):
        return member.fget
    if isinstance(member, functools.cached_property):
        return member.func
    return getattr(member, "__func__", member)


def public_names():
    for name in morula.__all__:
        value = getattr(morula, name)
        yield name, value
        classes = inspect.getmro(value) if inspect.isclass(value) else ()
        for own in (one for one in classes if one.__module__.startswith("morula.")):
            for member_name, member in vars(own).items():
                if not member_name.startswith("_") and inspect.isfunction(function_of(member)):
                    yield f"{name}.{member_name}", function_of(member)


NAMES = dict(public_names())


def sections(value):
    parts = re.split(r"^(\w[\w ]*)\n-{3,}\n", inspect.cleandoc(value.__doc__ or ""), flags=re.M)
    return {"Summary": parts[0]} | dict(zip(parts[1::2], parts[2::2], strict=True))


def parameters(value):
    if inspect.isclass(value) and value not in MADE_BY_USERS:
        return []
    return [name for name in inspect.signature(value).parameters if name not in ("self", "cls")]


@pytest.mark.parametrize("name", NAMES)
def test_a_docstring_has_its_parameters_and_its_result(name):
    value, found = NAMES[name], sections(NAMES[name])
    assert found["Summary"].strip()
    headings = re.findall(r"^(\S.*?)(?: : .*)?$", found.get("Parameters", ""), re.M)
    described = [word.strip(" *\\") for heading in headings for word in heading.split(",")]
    if parameters(value) or not inspect.isclass(value):
        assert sorted(described) == sorted(parameters(value))
    if inspect.isfunction(value) and value.__annotations__["return"] not in (None, "None"):
        assert {"Returns", "Yields"} & set(found)


@pytest.mark.filterwarnings("error::morula.Notice")
@pytest.mark.parametrize("name", NAMES)
def test_a_docstrings_example_gives_what_it_shows(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = sections(NAMES[name]).get("Examples", "")
    test = doctest.DocTestParser().get_doctest(text, {"__name__": "example"}, name, None, 0)
    assert test.examples
    assert not any(one.options.get(doctest.SKIP) for one in test.examples)
    flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    assert not doctest.DocTestRunner(verbose=False, optionflags=flags).run(test).failed
