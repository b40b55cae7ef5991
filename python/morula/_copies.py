"""Warns of a write into a copy that has no name, as in `sim.cells["harm"][:2] = 1`."""

import dis
import functools
import sys
import warnings
from types import CodeType

from morula.errors import Notice


@functools.lru_cache(maxsize=256)
def _reads_that_are_written(code: CodeType) -> frozenset[int]:
    """The offsets of the instructions whose source is the beginning of an assignment's target."""
    if sys.version_info < (3, 11):  # Older code does not know its columns.
        return frozenset()
    target_ends = {}
    for instruction in dis.get_instructions(code):
        if instruction.opname in ("STORE_SUBSCR", "STORE_SLICE") and instruction.positions:
            line, end_line, column, end_column = instruction.positions
            target_ends[line, column] = (end_line or 0, end_column or 0)
    return frozenset(
        2 * place  # An instruction has two bytes.
        for place, (line, end_line, column, end_column) in enumerate(code.co_positions())
        if (end_line or 0, end_column or 0) < target_ends.get((line, column), (0, 0))
    )


def warn_if_written(name: str) -> None:
    """A method that returns a copy calls this, with the expression that users assign to.

    It looks at the caller's statement, so the copy is a plain array, and a copy that was given a
    name can be changed without a warning.
    """
    caller = sys._getframe(2)
    if caller.f_lasti in _reads_that_are_written(caller.f_code):
        warnings.warn(
            f"{name} is a copy, so this write does not reach the simulation; "
            f"give the copy a name, change it, and assign it to {name}",
            Notice,
            stacklevel=3,
        )
