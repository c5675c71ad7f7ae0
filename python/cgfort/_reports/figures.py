"""Matplotlib figures that need no display, leave pyplot's state alone, and read in black and white."""

import os
from pathlib import Path
from typing import Any

from cgfort._inputs.extras import import_extra
from cgfort._reports.escape import one_line

# Okabe and Ito's colours, less the yellow. The three lengths differ, so that styles do not repeat.
_COLOURS = ("#000000", "#D55E00", "#0072B2", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
_DASHES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)))
_MARKERS = "os^vDxP*"
_MARKER_SPACING = 0.15  # Of the axes' diagonal


def new_figure(width: float = 6.4, height: float = 4.2) -> Any:
    """A matplotlib Figure; the sizes are in inches."""
    return import_extra("matplotlib.figure", "plot").Figure(figsize=(width, height), layout="constrained")


def figure_format(path: str | os.PathLike[str]) -> str:
    """The format that a file's name asks for. Call it before long work: it fails if no figure could be saved."""
    known = import_extra("matplotlib.backend_bases", "plot").FigureCanvasBase.get_supported_filetypes()
    format = Path(path).suffix[1:].lower()
    if format not in known:
        raise ValueError(f"a figure's name must end in its format, such as .png, .pdf or .svg; got {os.fspath(path)!r}")
    return format


def save_figure(figure: Any, path: str | os.PathLike[str]) -> None:
    figure.savefig(path, format=figure_format(path), dpi=150)


def line_style(index: int) -> dict[str, Any]:
    """Keywords of `plot` for the index-th curve. Markers are staggered, so that equal curves both show."""
    return {
        "color": _COLOURS[index % len(_COLOURS)],
        "linestyle": _DASHES[index % len(_DASHES)],
        "linewidth": 1.4,
        "marker": _MARKERS[index % len(_MARKERS)],
        "markersize": 5,
        "markerfacecolor": "none",
        "markevery": (_MARKER_SPACING * (0.38 * index % 1), _MARKER_SPACING),
    }


def plain_label(text: str) -> str:
    """Text that matplotlib shows as it is: dollars would open mathtext, and a leading underscore hides a label."""
    text = one_line(text).replace("$", r"\$")
    return " " + text if text.startswith("_") else text
