"""The progress bar of a run or of many, in a terminal or in a notebook."""

import sys
import time
from typing import Any

from morula._many.job import current_job


def _notebook() -> Any:
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return shell if hasattr(shell, "kernel") else None


class Bar:
    """It appears once the work has taken a second, or at once if it is asked for."""

    def __init__(self, wanted: bool | None) -> None:
        self._began = time.monotonic()
        is_watched = not current_job.get() and (bool(_notebook()) or sys.stderr.isatty())
        shows = is_watched if wanted is None else wanted
        self._due = self._began + (0 if wanted else 1) if shows else float("inf")
        self._handle: Any = None
        self._is_shown = False

    def is_due(self, is_last: bool) -> bool:
        return time.monotonic() >= self._due or (is_last and self._is_shown)

    def draw(self, share: float | None, text: str, is_last: bool) -> None:
        """`share` is None if the end is not known."""
        now = time.monotonic()
        self._due, self._is_shown = now + 0.25, True
        spent = now - self._began
        if is_last:
            text += f", took {spent:.0f} s"
        else:
            text += f", {spent / share - spent:.0f} s left" if share else f", {spent:.0f} s so far"
        if not _notebook():
            bar = "" if share is None else f"[{'#' * int(20 * share):20}] "
            print(f"\r{bar}{text:60}", end="\n" if is_last else "", file=sys.stderr, flush=True)
            return
        bar = "" if share is None else f'<progress value="{share}"></progress> '
        shown = {"text/html": bar + text, "text/plain": text}
        if self._handle:
            self._handle.update(shown, raw=True)
        else:
            self._handle = sys.modules["IPython.display"].display(shown, raw=True, display_id=True)


class Progress:
    """The bar of one run, from the step `first` to the step `last`."""

    def __init__(self, first: int, last: int, wanted: bool | None) -> None:
        self._first, self._last, self._bar = first, last, Bar(wanted)

    def update(self, step: int, agents: int, is_last: bool = False) -> None:
        if self._bar.is_due(is_last):
            share = (step - self._first) / max(self._last - self._first, 1)
            self._bar.draw(share, f"step {step:,} of {self._last:,}, {agents:,} cells", is_last)
