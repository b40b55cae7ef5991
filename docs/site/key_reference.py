"""The reference for keys: those of the engine and tissue, of the other models, and of PhysiCell."""

import re
from dataclasses import replace

from declared_keys import PROJECT, Key, check_completeness, family_of, keys_of, models
from markup import Pages, code, directive, heading, hidden_contents, plain, table

INTRODUCTION = """\
A key is set in a config, by ``--set KEY=VALUE``, or from Python, as :doc:`/docs/running` explains.
A number may carry a unit of its own. A word in capitals stands for a name of yours, such as that
of a type or a field.

A **live** key can be changed at any time between steps: by a schedule, from Python, or in the
viewer. One that **can be scheduled** becomes live if a schedule names it before the start. The
others are fixed once a run has begun. A key that is marked **on demand** exists only if you set
it, or the key that it belongs with, before the start. Until then ``--print-config`` does not list
it, and it cannot be changed in a run.

This page has the keys that any model can have. Those marked **tissue** belong to the model
``tissue``, which is also Python's default. :doc:`model-keys` and :doc:`physicell-keys` have the
rest.

"""
MODELS_INTRODUCTION = """\
Each model has :doc:`the engine's keys <keys>`, and those below. :doc:`/docs/models` shows what
the models do. The defaults are those of ``size = small``, where a model has that key.

"""
PHYSICELL_INTRODUCTION = """\
``morula-physicell`` has :doc:`the engine's keys <keys>`, and those below. Each value of a
project's settings file is a key too, as :doc:`/docs/physicell` explains.

"""
PROJECT_INTRODUCTION = f"""\
Only what a project's file has is a key, and the file gives its default. These are the keys of
{code(PROJECT)}. ``--print-config`` lists those of your own project.

"""
# The first pattern that matches a key gives its section. Any other key goes by its first word.
SECTIONS = [
    (r"edition|steering\.", "run"),
    (
        r"type\.NAME\.(cycle|start_phase|phase\.|divi|growth)|division\.",
        "type: growth and division",
    ),
    (r"type\.NAME\.(ode|sbml|boolean)|equations\.", "type: equations and networks"),
    (r"reactions\.", "field"),
    (r"(checkpoint|snapshot|render)\.", "output"),
    (r"(sort|cpu|device)\.", "sort, cpu and device"),
    (r"(column|parameter)\.", "column and parameter"),
]
# The pages that explain the keys of a section.
GUIDES = {
    "run": ["running", "clusters"],
    "time": ["accuracy"],
    "space": ["experiments"],
    "type": ["rules", "experiments"],
    "type: equations and networks": ["equations", "sbml", "networks"],
    "type: growth and division": ["rules"],
    "rules": ["rules"],
    "column and parameter": ["equations"],
    "field": ["experiments", "reactions", "methods"],
    "mechanics": ["methods"],
    "input": ["tables"],
    "output": ["running", "checkpoints"],
    "view": ["viewer", "figures"],
}
FIRST_SECTIONS = ["run", "time", "space", "type", "rules", "column", "field", "mechanics"]
DEFAULTS_FROM_FILES = {"type.NAME.boolean_cfg": "the name of the .bnd file, with .cfg"}
CHANGES = {"live": "live", "scheduled": "can be scheduled"}


def default_of(key: Key) -> str:
    if key.name in DEFAULTS_FROM_FILES:
        return DEFAULTS_FROM_FILES[key.name]
    if ".N." in key.name:
        return "as in the file"
    first, second = (
        code(text) if text else "not set" for text in (key.default, key.second_default)
    )
    return first if first == second else f"{first} in edition 1, {second} in edition 2"


def entry(key: Key, label: str = "", marks: tuple[str, ...] = ()) -> str:
    words = [code(word) for word in key.words.split("|") if word]
    takes = ", or ".join(filter(None, [plain(key.takes), " | ".join(words)]))
    facts = [f"**Default** {default_of(key)}"]
    if key.unit not in ("", key.words, "x,y,z"):
        facts.append(f"**Unit** {plain(key.unit)}")
    if takes:
        facts.append(f"**Takes** {takes}")
    marks = (CHANGES.get(key.changes, ""), "on demand" if key.is_on_demand else "", *marks)
    facts += [f"**{mark}**" for mark in marks if mark]
    body = plain(key.help) + "\n\n" + directive("container", "facts", " · ".join(facts))
    return directive("key", key.name + (f" ({label})" if label else ""), body)


def by_family(keys: list[Key]) -> dict[str, Key]:
    """The first key of each family stands for it, unless other keys bar that one."""
    families: dict[str, Key] = {}
    for key in keys:
        if key.changes != "barred":
            families.setdefault(family_of(key.name), replace(key, name=family_of(key.name)))
    return families


def general_page(general: dict[str, Key], engine: dict[str, Key]) -> str:
    sections: dict[str, str] = {}
    for name, key in general.items():
        title = next((title for at, title in SECTIONS if re.match(at, name)), name.split(".")[0])
        text = entry(engine.get(name, key), marks=() if name in engine else ("tissue",))
        if name in engine and default_of(key) != default_of(engine[name]):
            text += f"   In ``tissue`` the default is {default_of(key)}.\n\n"
        sections[title] = sections.get(title, "") + text

    def place(title: str) -> tuple[int, str]:
        order = [*FIRST_SECTIONS, word := re.findall(r"\w+", title)[0]]
        return order.index(word), title

    for title, guides in GUIDES.items():
        links = "; ".join(f":doc:`/docs/{page}`" for page in guides)
        sections[title] = f"Explained in: {links}.\n\n" + sections[title]
    text = "".join(heading(title, 2) + sections[title] for title in sorted(sections, key=place))
    return heading("Keys") + INTRODUCTION + text + hidden_contents(["model-keys", "physicell-keys"])


def changed_defaults(keys: list[Key], general: dict[str, Key]) -> str:
    rows = [
        (f":key:`{key.name} <{family}>`", default_of(key))
        for key in keys
        if (family := family_of(key.name)) in general
        and default_of(key) != default_of(general[family])
    ]
    if not rows:
        return ""
    return "It gives these keys defaults of its own:\n\n" + table(
        [("Key", "Default"), *rows], "keys"
    )


def model_section(model: str, about: str, keys: list[Key], general: dict[str, Key]) -> str:
    def is_own(key: Key) -> bool:
        return family_of(key.name) not in general or general[family_of(key.name)].help != key.help

    text = heading(model, 2) + f"{code('morula-' + model)}: {plain(about)}.\n\n"
    text += "".join(entry(key, model) for key in keys if is_own(key))
    return text + changed_defaults([key for key in keys if not is_own(key)], general)


def physicell_page(keys: list[Key], general: dict[str, Key]) -> str:
    of_file = [key for key in keys if key.is_from_project]
    derived = by_family([key for key in keys if key.changes == "derived"])
    others = [key for key in keys if not key.is_from_project and key.changes != "derived"]
    text = heading("Keys of a PhysiCell project") + PHYSICELL_INTRODUCTION
    for name, key in by_family(others).items():
        if ".N." in name:
            file = "rules.file" if "added" in name else "the project's file of rules"
            about = re.sub("the rule '.*", f"the rule on line N of {file}", key.help)
            text += entry(replace(key, help=about))
        elif name not in general:
            text += entry(key)
    text += changed_defaults(others, general)
    text += "These follow from the settings file, and cannot be set: "
    text += ", ".join(map(code, derived)) + ".\n\n"
    text += heading("The values of the settings file", 2) + PROJECT_INTRODUCTION
    sections: dict[str, list[tuple[str, ...]]] = {}
    for key in of_file:
        title = re.findall(r"cell_definitions\.[^.]+|[^.]+", key.name)[0]
        row = (code(key.name), default_of(key), CHANGES.get(key.changes, ""))
        sections.setdefault(title, [("Key", "Value", "Changes")]).append(row)
    return text + "".join(
        heading(plain(title), 3) + table(rows, "keys") for title, rows in sections.items()
    )


def pages(faults: list[str]) -> Pages:
    abouts = models()
    declared = {model: keys_of(model) for model in ["engine", *abouts]}
    check_completeness(declared, faults)
    engine, tissue = by_family(declared.pop("engine")), by_family(declared.pop("tissue"))
    general, project = tissue | engine, declared.pop("physicell")
    sections = [
        model_section(model, abouts[model], keys, general) for model, keys in declared.items()
    ]
    return {
        "reference/keys.rst": general_page(tissue, engine),
        "reference/model-keys.rst": heading("Keys of the shipped models")
        + MODELS_INTRODUCTION
        + "".join(sections),
        "reference/physicell-keys.rst": physicell_page(project, general),
    }
