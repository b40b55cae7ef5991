#!/usr/bin/env python3
"""Prints each kernel's registers and stack frame on an A100 and an H100, as nvcc reports them.

A frame lies in a GPU's slow memory, and nvcc does not warn of one. This fails if a kernel spills,
if it has a larger frame than FRAMES allows, or if an allowance is no longer needed.

Usage: scripts/frames.py [PROGRAM...]    The default is every program in kernels_common/program.
"""

import re
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parent.parent
ARCHITECTURES = ("sm_80", "sm_90")

# The kernels that need a frame, with the most bytes that it may have, and the reason.
FRAMES = {
    "crawl_cells": (192, "the walker, whose address goes to functions that are not inlined"),
    "deliver_births": (64, "the random numbers of a division"),
    "draw_encounters": (64, "the random numbers of a cell's trials"),
    "draw_springs": (64, "as draw_encounters"),
    "forecast_families": (1280, "as step_families"),
    "forecast_quiet_cells": (384, "as step_quiet_cells"),
    "move_particles": (64, "the random numbers of a new heading"),
    "step_families": (2304, "the members of a family, which are indexed at run time"),
    "step_quiet_cells": (640, "the cell, whose address goes to functions that are not inlined"),
}


class Usage(NamedTuple):
    kernel: str
    registers: int
    frame: int  # This counts the frames of the functions that the kernel calls.
    spills: int


def number_before(words: str, text: str) -> int:
    return max(map(int, re.findall(rf"(\d+) {words}", text)), default=0)


def usages_in(report: str) -> Iterator[Usage]:
    """Reads what `ptxas -v` prints."""
    for part in report.split("Compiling entry function ")[1:]:
        mangled = part.split("'")[1]
        # C++ spells a name as its length and its letters. The kernel's follows its namespace's.
        rest = mangled.removeprefix("_ZN")
        for _ in range(2):
            digits = re.match(r"\d+", rest)
            assert digits, mangled
            end = digits.end() + int(digits.group())
            name, rest = rest[digits.end() : end], rest[end:]
        frame = number_before("bytes (?:stack frame|cumulative stack size)", part)
        spills = number_before("bytes spill stores", part)
        yield Usage(name, number_before("registers", part), frame, spills)


def compile_program(program: str, single: bool) -> dict[str, list[Usage]]:
    """Gives each kernel's usage on each architecture, with the flags of cmake/modules.cmake."""
    found: dict[str, list[Usage]] = {}
    with tempfile.TemporaryDirectory() as folder:
        ptx, cubin = f"{folder}/kernels.ptx", f"{folder}/kernels.cubin"
        flags = [f"-DMOR_SINGLE={int(single)}", "-DMOR_KERNEL_NAME=kernel", "--fmad=false"]
        flags += [f'-DMOR_PROGRAM_TEXT="kernels_common/program/{program}.h"', "-std=c++17"]
        source = ["-I.", "-Iinclude", "kernels_cuda/kernels.cu"]
        subprocess.run(
            ["nvcc", "-ptx", f"-arch={ARCHITECTURES[0]}", *flags, *source, "-o", ptx],
            cwd=ROOT,
            check=True,
        )
        for architecture in ARCHITECTURES:
            command = ["ptxas", "-v", "--fmad=false", f"-arch={architecture}", ptx, "-o", cubin]
            report = subprocess.run(command, check=True, capture_output=True, text=True).stderr
            for usage in usages_in(report):
                found.setdefault(usage.kernel, []).append(usage)
    return found


def faults_of(usages: list[Usage]) -> Iterator[str]:
    kernel, frame = usages[0].kernel, max(usage.frame for usage in usages)
    allowed = FRAMES.get(kernel, (0, ""))[0]
    if any(usage.spills for usage in usages):
        yield f"{kernel} spills registers"
    if frame > allowed:
        yield f"{kernel} has a stack frame of {frame} bytes, and FRAMES allows {allowed}"


def main(chosen: list[str]) -> int:
    programs = sorted(path.stem for path in (ROOT / "kernels_common/program").glob("*.h"))
    if unknown := set(chosen) - set(programs):
        sys.exit(f"there is no program {min(unknown)}; choose from {', '.join(programs)}")
    faults: list[str] = []
    framed: set[str] = set()
    print(f"{'registers/frame':48}" + "".join(f"{name:>10}" for name in ARCHITECTURES))
    for program in chosen or programs:
        for single in (False, True) if program in ("base", "physicell") else (False,):
            kernels = compile_program(program, single)
            if not kernels:
                faults.append(f"ptxas has reported no kernel of {program}")
            for kernel, usages in sorted(kernels.items()):
                label = f"{program}{' in float' * single}: {kernel}"
                print(f"{label:48}" + "".join(f"{u.registers:>5}/{u.frame:<4}" for u in usages))
                faults += faults_of(usages)
                if any(usage.frame for usage in usages):
                    framed.add(kernel)
    if not chosen:
        faults += [f"{kernel} needs no place in FRAMES" for kernel in sorted(set(FRAMES) - framed)]
    for fault in faults:
        print(f"frames.py: {fault}", file=sys.stderr)
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
