"""Every reader of a text file that a key names heeds input.encoding, and says when it guesses."""

import pytest
from conftest import ROOT, box

SEEDS = ROOT / "tests/fuzz/seeds"
SETTINGS = SEEDS / "projects/small.xml"
OXYGEN = box(60, 40, 20) | {"field.oxygen.diffusion": 10, "field.oxygen.spacing": 20}
PROJECT = {"physicell.settings": SETTINGS}
RULESET = "cell_rules.rulesets.ruleset"
# Each has its model, its key, a sound file, the form of a comment in that, and other keys.
READERS = {
    "swc": ("neuron", "input.agents", "swc/fork.swc", "# {}", {}),
    "voxels": ("tissue", "field.oxygen.initial", "voxels/substrate.csv", "# {}", OXYGEN),
    "rules": (
        "tissue",
        "rules.file",
        "rules/tumour.csv",
        "// {}",
        OXYGEN | {"type.tumour.count": 3, "type.killer.count": 2},
    ),
    "settings": ("physicell", "physicell.settings", "projects/small.xml", "<!-- {} -->", {}),
    "project's cells": ("physicell", "input.agents", "project_cells/header.csv", "// {}", PROJECT),
    "project's rules": (
        "physicell",
        f"{RULESET}.filename",
        "project_rules/present.csv",
        "// {}",
        PROJECT | {f"{RULESET}.enabled": "true"},
    ),
}


@pytest.mark.parametrize("reader", READERS)
def test_each_reader_heeds_the_key_and_says_a_guess(run, save, reader):
    model, key, seed, comment, keys = READERS[reader]
    sound = SEEDS / seed

    def load(word, encoding, named="", code=0):
        content = sound.read_bytes() + (comment.format(word) + "\n").encode(encoding)
        given = keys | {key: save(content, sound.name), "input.encoding": named}
        return run("--steps", 0, "--seed", 1, model=model, keys=given, code=code).err

    notice = f"{sound.name} is not UTF-8, so it is read as Windows-1252"
    assert load("µm", "cp1252").count(notice) == 1
    # In Shift_JIS this word has a byte that Windows-1252 lacks.
    assert "input.encoding" in load("＝", "shift_jis", code=2)
    assert "UTF-8" not in load("＝", "shift_jis", named="Shift_JIS")


@pytest.mark.parametrize(
    ("declared", "saved"), [("ISO-8859-1", "utf-8"), ("UTF-8", "cp1252"), ("ISO-8859-1", "cp1252")]
)
def test_a_stale_declaration_does_not_change_names(run, save, declared, saved):
    body = SETTINGS.read_text().replace("killer", "cœur")
    settings = save(f'<?xml version="1.0" encoding="{declared}"?>\n{body}'.encode(saved), "s.xml")
    assert "cœur" in run(settings, "--print-config", model="physicell").out
