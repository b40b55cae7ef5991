"""Turns the keywords of `show`, `plot` and `movie` into the texts of `view` keys."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from morula._library import encode, ffi, lib
from morula.errors import Error
from morula.keys import as_text

Options = dict[str, str]

NOTEBOOK_SIZE = {"width": "720", "height": "540"}
AMERICAN = {"color": "colour", "colormap": "colour_map", "cmap": "colour_map"}
MOST_STOPS = 256


def import_matplotlib(purpose: str) -> Any:
    try:
        import matplotlib.colors
    except ImportError as error:
        raise Error(f"{purpose} needs matplotlib: pip install 'morula[matplotlib]'") from error
    return matplotlib


def _is_understood(option: str, value: Any) -> bool:
    """Whether the engine reads a value as it is, so that matplotlib is not needed."""
    return isinstance(value, str) and bool(lib.mor_view_takes(encode(option), encode(value)))


def _colour(option: str, value: Any) -> str:
    if _is_understood("background", value):
        return str(value)
    colors = import_matplotlib(f"{option}: the colour {value!r}").colors
    if not colors.is_color_like(value) or colors.to_rgba(value)[3] == 0:
        raise Error(f"{option}: {value!r} is no colour that can be drawn")
    return str(colors.to_hex(value))


def _named_map(option: str, value: Any) -> Any:
    """Gives the colour map of matplotlib's that a value is or names, or None."""
    if isinstance(value, Iterable) and not isinstance(value, str):
        return None
    matplotlib = import_matplotlib(f"{option} = {value!r}")
    if isinstance(value, matplotlib.colors.Colormap):
        return value
    return matplotlib.colormaps.get(value) if isinstance(value, str) else None


def _listed(option: str, value: Any) -> str:
    """A list of colours, or a text with commas in which some are known only to matplotlib."""
    if not isinstance(value, Iterable):
        raise Error(f"{option} = {value!r}: expected colours, or a colour map")
    colours = map(str.strip, value.split(",")) if isinstance(value, str) else value
    return ",".join(_colour(option, colour) for colour in colours)


def _palette(value: Any) -> str:
    if hasattr(value, "items"):  # A Series is no Mapping.
        entries = (f"{name}:{_colour('palette', colour)}" for name, colour in value.items())
        return ",".join(entries) or "auto"
    colour_map = _named_map("palette", value)
    if colour_map is None:
        return _listed("palette", value)
    if colour_map.N >= MOST_STOPS:
        raise Error(
            f"palette: the map {colour_map.name!r} is continuous, so its first colours look alike; "
            "give it as colour_map, or take a qualitative one such as 'tab10'"
        )
    return _listed("palette", colour_map(np.arange(colour_map.N)))


def _colour_map(option: str, value: Any) -> str:
    colour_map = _named_map(option, value)
    if colour_map is None and isinstance(value, str) and "," not in value:
        raise Error(f"{option} = {value!r} is no colour map of morula's or of matplotlib's")
    return _listed(
        option, value if colour_map is None else colour_map(np.linspace(0, 1, MOST_STOPS))
    )


def as_view_value(option: str, value: Any) -> Any:
    """Gives colours as the engine reads them, and leaves the values of other options alone."""
    if value is None or _is_understood(option, value):
        return value
    if option == "background":
        return _colour(option, value)
    if option == "palette":
        return _palette(value)
    return _colour_map(option, value) if option in ("colour_map", "field_map") else value


def as_options(view: Mapping[str, Any]) -> Options:
    """A keyword that is None is left out, and a field stands for its name."""
    options = {}
    for keyword, value in view.items():
        option = AMERICAN.get(keyword) or re.sub("^color_", "colour_", keyword)
        if option == "field":
            value = getattr(value, "name", value)
        if value is not None:
            options[option] = as_text(as_view_value(option, value))
    return options


def as_words(options: Options) -> list[Any]:
    """Gives the names and the values in turn, as C takes them."""
    words = [ffi.new("char[]", encode(word)) for pair in options.items() for word in pair]
    return [*words, ffi.NULL]
