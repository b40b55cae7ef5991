"""The reference for C: a page for each header of include/morula, from its comments.

libclang finds the declarations. A comment that opens with /** belongs to the declaration below it,
and one that opens with /**< to the declaration before it. Functions that follow each other without
a blank line share a comment, and so do members on one line. Whatever follows the words "The rest
is private" in a header or a struct is left out, and so are the members of a struct whose comment
says "members are private".
"""

import re
import textwrap
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from clang import cindex
from markup import ROOT, Pages, code, directive, heading, hidden_contents, output_of, plain, table

Kind = cindex.CursorKind
FOLDER = ROOT / "include/morula"
PRIVATE = "The rest is private"
DIRECTIVES = {
    Kind.FUNCTION_DECL: "function",
    Kind.MACRO_DEFINITION: "macro",
    Kind.TYPEDEF_DECL: "type",
    Kind.STRUCT_DECL: "struct",
    Kind.ENUM_DECL: "enum",
    Kind.FIELD_DECL: "member",
    Kind.ENUM_CONSTANT_DECL: "enumerator",
}


@dataclass
class Entry:
    """Declarations of one kind that share a comment."""

    kind: str
    names: list[str]
    signatures: list[str]
    comment: str
    members: list["Entry"] = field(default_factory=list)


def without_marks(comment: str) -> str:
    """A comment's text. The lines of an example keep their indentation."""
    lines = re.sub(r"^/\*\*<?|\*/$", "", comment.strip()).split("\n")
    lines = [re.sub(r"^ *\*(?= |$)", "", line) for line in lines]
    has_paragraphs = "" in lines[1:-1]
    return "\n".join(
        line if has_paragraphs and line.startswith(" " * 6) else line.strip() for line in lines
    ).strip()


class Header:
    def __init__(self, path: Path, cursors: list[Any], faults: list[str]) -> None:
        self.name, self.faults = path.name, faults
        # libclang counts bytes, so each byte is a character here.
        self.text = path.read_text("latin-1")
        opening = re.match(r"/\*\*.*?\*/", self.text, re.S)
        self.comment = without_marks(opening[0]) if opening else ""
        if not opening:
            faults.append(f"include/morula/{self.name} does not open with a comment")
        private = re.search(rf"^/\* {PRIVATE}", self.text, re.M)
        end = private.start() if private else len(self.text)
        public = [one for one in cursors if one.extent.start.offset < end]
        self.entries = self.read(sorted(public, key=lambda one: one.extent.start.offset))

    def signature(self, cursor: Any) -> str:
        written = self.text[cursor.extent.start.offset : cursor.extent.end.offset]
        written = " ".join(re.sub(r"/\*.*?\*/", "", written, flags=re.S).split())
        if cursor.kind == Kind.MACRO_DEFINITION:
            return str(re.findall(r"\w+(?:\(.*?\))?", written)[0])
        if cursor.kind == Kind.FIELD_DECL:
            # Of `double *x, *y`, the second is `double *y`.
            first, *others = re.split(r", (?![^(]*\))", written)
            return re.sub(r"[*\w\[\]]+$", others[-1], first) if others else written
        if cursor.kind in (Kind.STRUCT_DECL, Kind.ENUM_DECL):
            return str(cursor.spelling)
        if cursor.kind == Kind.TYPEDEF_DECL and written.startswith("typedef struct"):
            return str(cursor.spelling)
        return re.sub(r"^(MOR_API|static inline|typedef) | MOR_PRINTF.*| \{.*", "", written)

    def comment_above(self, cursor: Any) -> str:
        line_start = self.text.rfind("\n", 0, cursor.extent.start.offset) + 1
        before = self.text[:line_start]
        if cursor.kind == Kind.MACRO_DEFINITION:
            before = re.sub(r"(#if.*\n(#define.*\n#else\n)?|/\* NOLINT.*\n)\Z", "", before)
        start = before.rfind("/*")
        is_comment = before.endswith("*/\n") and re.match(r"/\*\*\s", before[start:])
        return without_marks(before[start:]) if is_comment else ""

    def comment_after(self, cursor: Any) -> str:
        rest = self.text[cursor.extent.end.offset :]
        found = re.match(r"[^\n/]*(/\*\*<.*?\*/)", rest, re.S)
        return without_marks(found[1]) if found else ""

    def entry_of(self, cursor: Any, comment: str) -> Entry:
        kind = DIRECTIVES[cursor.kind]
        if not comment:
            place = f"include/morula/{self.name}:{cursor.location.line}"
            self.faults.append(f"{place}: the {kind} {cursor.spelling} has no comment")
        members = self.read_members(cursor, comment)
        return Entry(kind, [cursor.spelling], [self.signature(cursor)], comment, members)

    def is_covered_by(self, cursor: Any, last: Any) -> bool:
        """Whether a declaration shares the comment of the one before it."""
        if cursor.kind in (Kind.FIELD_DECL, Kind.ENUM_CONSTANT_DECL):
            return bool(cursor.extent.start.line == last.extent.start.line)
        between = self.text[last.extent.end.offset : cursor.extent.start.offset]
        follows = "\n\n" not in between and not self.comment_above(cursor)
        return follows and cursor.kind == last.kind == Kind.FUNCTION_DECL

    def read(self, cursors: list[Any]) -> list[Entry]:
        entries: list[Entry] = []
        for last, cursor in zip([None, *cursors], cursors, strict=False):
            above, after = self.comment_above(cursor), self.comment_after(cursor)
            is_covered = last is not None and self.is_covered_by(cursor, last)
            if cursor.kind == Kind.ENUM_DECL and cursor.is_anonymous():
                entries += self.read_constants(cursor, above or after)
            elif not is_covered:
                entries.append(self.entry_of(cursor, "\n\n".join(filter(None, [above, after]))))
            else:
                entries[-1].names.append(cursor.spelling)
                entries[-1].signatures.append(self.signature(cursor))
                if after and cursor.kind == Kind.FUNCTION_DECL:
                    entries[-1].comment += f"\n\n`{cursor.spelling}`: {after}"
        return entries

    def read_members(self, cursor: Any, comment: str) -> list[Entry]:
        is_private = "members are private" in " ".join(comment.split())
        if cursor.kind not in (Kind.STRUCT_DECL, Kind.ENUM_DECL) or is_private:
            return []
        start, end = cursor.extent.start.offset, cursor.extent.end.offset
        if PRIVATE in self.text[start:end]:
            end = self.text.index(PRIVATE, start)
        # The struct's own comment lists the members that a macro brings.
        members = [
            one
            for one in cursor.get_children()
            if one.kind in (Kind.FIELD_DECL, Kind.ENUM_CONSTANT_DECL)
            and one.location.offset < end
            and self.text.startswith(one.spelling, one.location.offset)
        ]
        return self.read(members)

    def read_constants(self, cursor: Any, comment: str) -> list[Entry]:
        """The constants of an enum without a name, which its comment may describe together."""
        constants = list(cursor.get_children())
        if comment and cursor.extent.start.line == cursor.extent.end.line:
            names = [one.spelling for one in constants]
            return [Entry("enumerator", names, list(map(self.signature, constants)), comment)]
        return [Entry("text", [], [], comment), *self.read(constants)]


def declarations() -> Iterator[Any]:
    """What the public headers declare. A struct or an enum stands for the typedef of its name."""
    system = output_of("cc", "-print-file-name=include").strip()
    unit = cindex.Index.create().parse(
        None,
        ["-xc", "-std=c11", f"-I{FOLDER.parent}", f"-isystem{system}", "all.c"],
        [("all.c", "".join(f'#include "{path}"\n' for path in sorted(FOLDER.glob("*.h"))))],
        cindex.TranslationUnit.PARSE_DETAILED_PROCESSING_RECORD,
    )
    if errors := [one for one in unit.diagnostics if one.severity >= cindex.Diagnostic.Error]:
        raise SystemExit(str(errors[0]))
    seen = set()
    for cursor in unit.cursor.get_children():
        is_public = cursor.location.file and Path(cursor.location.file.name).parent == FOLDER
        is_guard = re.fullmatch(r"MORULA_(\w+_)?H", cursor.spelling)
        is_opaque = cursor.kind == Kind.STRUCT_DECL and not cursor.is_definition()
        is_new = cursor.spelling not in seen
        if is_public and cursor.kind in DIRECTIVES and is_new and not is_guard and not is_opaque:
            seen.add(cursor.spelling)
            yield cursor


def prose(comment: str, targets: dict[str, str]) -> str:
    """A comment as reStructuredText, in which the names of the API and of headers are links."""

    def mark(word: str) -> str:
        name = word.strip("`").removesuffix("()")
        if name in targets:
            return rf"\ :{targets[name]}:`{word.strip('`')} <{name}>`\ "
        return rf"\ {code(word[1:-1])}\ " if word.startswith("`") else plain(word)

    text = ""
    for paragraph in comment.split("\n\n"):
        if paragraph.startswith(" "):
            language = "c" if "MOR_" in paragraph else "text"
            text += directive("code-block", language, textwrap.dedent(paragraph))
        else:
            pattern = r"(`[^`]+`|\b(?:mor|MOR)_\w+(?:\(\))?|\b\w+\.h\b)"
            words = re.split(pattern, " ".join(paragraph.split()))
            text += "".join(map(mark, words)).rstrip().removesuffix("\\") + "\n\n"
    return text


def write(entry: Entry, targets: dict[str, str]) -> str:
    body = prose(entry.comment, targets)
    if entry.kind == "text":
        return body
    body += "".join(write(member, targets) for member in entry.members)
    return directive(f"c:{entry.kind}", "\n".join(entry.signatures), body)


def pages(faults: list[str]) -> Pages:
    found = list(declarations())
    headers = {
        path.name: Header(
            path, [one for one in found if one.location.file.name == str(path)], faults
        )
        for path in sorted(FOLDER.glob("*.h"))
    }
    whole = headers.pop("morula.h")
    entries = [entry for header in headers.values() for entry in header.entries]
    entries += [member for entry in entries if entry.kind == "enum" for member in entry.members]
    targets = {
        name: "c:type" if entry.kind == "type" else "c:data"
        for entry in entries
        for name in entry.names
    }
    targets |= {name: "ref" for name in headers}

    made, rows = {}, [("Header", "Holds")]
    for name, header in headers.items():
        text = f".. _{name}:\n\n" + heading(plain(name)) + prose(header.comment, targets)
        text += "".join(write(entry, targets) for entry in header.entries)
        made[f"reference/c/{name}.rst"] = text
        rows.append((f":ref:`{name}`", prose(header.comment.split("\n\n")[0], targets).strip()))
    index = heading("C reference") + prose(whole.comment, targets)
    index += ":doc:`/docs/api` has the rules that keep a run repeatable.\n\n" + table(rows)
    return made | {"reference/c.rst": index + hidden_contents(f"c/{name}" for name in headers)}
