"""The reference for the programs' flags, from their own --help."""

import re

from markup import PROGRAMS, Pages, directive, heading, output_of, plain

INTRODUCTION = """\
Each model is a program, such as ``morula-tissue``, and all have the same flags.
:doc:`/docs/running` explains them. The program ``morula`` has the other commands.

"""
WITHOUT_FLAGS = ["devices"]


def pages() -> Pages:
    text = heading("Commands and flags") + INTRODUCTION + heading("morula-MODEL", 2)
    flags = output_of(PROGRAMS / "morula-tissue", "--help").split("\n\n", 1)[1]
    text += directive("code-block", "text", flags)
    commands = re.findall(r"^  (\w+) +(.*)", output_of(PROGRAMS / "morula", "--help"), re.M)
    for command, purpose in commands:
        text += heading(f"morula {command}", 2) + f"This {plain(purpose)}.\n\n"
        if command not in WITHOUT_FLAGS:
            text += directive(
                "code-block", "text", output_of(PROGRAMS / "morula", command, "--help")
            )
    return {"reference/commands.rst": text}
