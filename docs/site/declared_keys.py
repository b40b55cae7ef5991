"""The keys as the programs declare them, and the proof that the reference misses none."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

from markup import PROGRAMS, ROOT, files_in, output_of

LISTER = PROGRAMS / "morula-list-keys"
ENGINE = "docs/site/engine.ini"
PROJECT = "examples/physicell/config/PhysiCell_settings.xml"
BOX = ["space.min=0,0,0", "space.max=100,100,100"]
FIELD = [*BOX, "field.FIELD.diffusion=1", "field.FIELD.spacing=10"]
# The least that a model must be given. The defaults are read under these settings.
LEAST = {"engine": FIELD, "tissue": FIELD, "physicell": [f"physicell.settings={PROJECT}"]}
# With these as well, it declares the keys that it has only on demand.
FURTHER = {
    "engine": [ENGINE],
    "tissue": [ENGINE, "docs/site/tissue.ini"],
    "physicell": ["rules.file=examples/physicell/config/cell_rules.csv"],
}
# These turn a key of one type, field or rule into the name of its family.
FAMILIES = [
    (r"^(type|field|column|parameter)\.[^.]+", r"\1.NAME"),
    (r"(\.(secrete|uptake|uptake_half|taxis|hold))\.[^.]+$", r"\1.FIELD"),
    (r"(\.(transform|attack|affinity|phagocytose))\.(?!apoptotic|necrotic)[^.]+$", r"\1.OTHER"),
    (r"(\.sbml_\w+)\.\w+$", r"\1.ID"),
    (r"(\.boolean_(input|mutation))\.\w+$", r"\1.NODE"),
    (r"(\.boolean_parameter)\.\w+$", r"\1.VARIABLE"),
    (r"^(rules|rules\.added)\.\d+", r"\1.N"),
]
# Pages name these, which look like keys but are changes that only a schedule can make.
SCHEDULED_CHANGES = ["field.NAME.fill", "field.NAME.add", "type.NAME.add", "type.NAME.kill"]


@dataclass(frozen=True)
class Key:
    name: str
    default: str
    unit: str
    takes: str  # the values that it takes beside its words, as an error would name them
    words: str  # with | between them
    changes: str  # live, scheduled, fixed, barred or derived
    help: str
    second_default: str = ""  # that of edition 2
    is_on_demand: bool = False

    @property
    def is_from_project(self) -> bool:
        """Whether it is a value of a PhysiCell project's settings file."""
        return self.help.endswith("of the settings file")


def models() -> dict[str, str]:
    """What each shipped model is about, by its name."""
    return dict(line.split("\t") for line in output_of(LISTER).splitlines())


def keys_under(model: str, settings: list[str]) -> list[Key]:
    def in_edition(edition: int) -> list[Key]:
        lines = output_of(LISTER, model, *settings, f"edition={edition}").splitlines()
        records: list[Any] = [line.split("\t") for line in lines]
        return [Key(*record) for record in records]

    second = {key.name: key.default for key in in_edition(2)}
    return [replace(key, second_default=second[key.name]) for key in in_edition(1)]


def keys_of(model: str) -> list[Key]:
    least = LEAST.get(model, [])
    keys = keys_under(model, least)
    families = {family_of(key.name) for key in keys}
    further = keys_under(model, least + FURTHER[model]) if model in FURTHER else []
    return keys + [
        replace(key, is_on_demand=True) for key in further if family_of(key.name) not in families
    ]


def family_of(name: str) -> str:
    for pattern, replacement in FAMILIES:
        name = re.sub(pattern, replacement, name)
    return name


def arguments_at(text: str, start: int) -> list[str]:
    """The arguments of the call in C whose parenthesis opens just before `start`."""
    arguments, depth = [""], 0
    for token in re.compile(r'"(?:\\.|[^"\\])*"|\'(?:\\.|[^\'])\'|.', re.S).finditer(text, start):
        depth += (token[0] in "({") - (token[0] in ")}")
        if depth < 0:
            break
        if token[0] == "," and depth == 0:
            arguments.append("")
        else:
            arguments[-1] += token[0]
    return [argument.strip() for argument in arguments]


def helps_in_sources() -> Iterator[tuple[str, str]]:
    """Each text that the sources give as a key's help, with its file.

    Those are the texts that are given to a parameter, a member or a constant whose name is `help`.
    """
    folders = [
        "host/sim",
        "host/io",
        "host/run/*.c",
        "host/view",
        "features",
        "models",
        "physicell",
    ]
    paths = [path for path in files_in(*folders) if path.endswith((".c", ".h", ".cpp"))]
    sources = {path: (ROOT / path).read_text() for path in paths}
    for path, text in sources.items():
        sources[path] = re.sub(r"/\*.*?\*/", "", text, flags=re.S)

    def takers(text: str) -> dict[str, int]:
        found = re.findall(r"(\w+)\(([^();]*)const char \*help\b", text)
        return {function: before.count(",") for function, before in found}

    shared = {
        name: place
        for name, place in takers("".join(sources.values())).items()
        if name.startswith("mor_")
    }
    del shared["mor_action_add"]  # An action is no key.
    for path, text in sources.items():
        given = re.findall(r'help(?:\[\])? =((?:\s*"(?:\\.|[^"\\])*")+)', text)
        for function, place in (shared | takers(text)).items():
            for call in re.finditer(rf"\b{function}\(", text) if function in text else ():
                given += arguments_at(text, call.end())[place : place + 1]
        for argument in given:
            if argument.lstrip().startswith('"'):
                parts = re.findall(r'"((?:\\.|[^"\\])*)"', argument)
                yield path, re.sub(r"\\(.)", r"\1", "".join(parts))


def names_in_use(families: Iterable[str]) -> Iterator[tuple[str, str]]:
    """Each key that an example's config sets or that a page names, with its file.

    The benchmarks' configs are left out, since they are for programs with keys of their own.
    """
    for path in files_in("examples/*.ini", ":!examples/benchmarks"):
        section = ""
        for line in (ROOT / path).read_text().splitlines():
            if found := re.match(r"\[(.*)\]", line):
                section = found[1] + "."
            elif found := re.match(r"([\w.]+) *=", line):
                yield path, section + found[1]
    key = rf"(?:{'|'.join(families)})(?:\.\w+)+"
    for path in files_in("README.md", "docs/*.md"):
        for name in re.findall(
            rf"(?:`|--set \"?|--vary )({key})(?:`| ?=)", (ROOT / path).read_text()
        ):
            if not re.search(r"\.(json|csv|pvd|h5?|c|py|ini|npy|md|xml)$", name):
                yield path, name


def check_completeness(declared: dict[str, list[Key]], faults: list[str]) -> None:
    keys = [key for own in declared.values() for key in own]
    helps = {key.help for key in keys}
    # A key of the engine must not pass for one of the model that happens to set it.
    general = {key.help for model in FURTHER for key in declared[model]}
    for path, text in helps_in_sources():
        if text not in (helps if path.startswith(("models", "features/neurites")) else general):
            faults.append(
                f"{path}: the reference lacks the key whose help is '{text}'; "
                "set it in docs/site/engine.ini or tissue.ini"
            )
    # A project's own file decides which of the keys from it exist.
    names = {family_of(key.name) for key in keys if not key.is_from_project}
    families = {name.split(".")[0] for name in names if "." in name}
    names |= {*SCHEDULED_CHANGES, "type.NAME", "field.NAME", "rules.added.N"}
    known = "|".join(re.sub(r"\b[A-Z]+\b", "[^.]+", re.escape(name)) for name in names)
    for path, name in names_in_use(families):
        if not re.fullmatch(known, name):
            faults.append(f"{path}: the reference has no key {name}")
