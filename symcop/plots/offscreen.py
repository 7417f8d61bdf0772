"""Figures that go straight to a file, whatever backend and style the user has set for plots of their own."""

from __future__ import annotations

import contextlib
import importlib
import io
import os
import sys
import threading
from collections.abc import Callable
from typing import TYPE_CHECKING

from ..support.atomic import write_atomically
from ..support.quiet import quietly
from ..support.suffixes import PLOT, suffix_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FILE_DOTS_PER_INCH = 130
"""A wide plot is then about 1,100 pixels across, which suits a screen."""

_MISSING_GLYPH = "Glyph .* missing|Matplotlib currently does not support"

_lock = threading.RLock()  # Matplotlib's settings are the whole process's


def _import_matplotlib() -> None:
    """Imports Matplotlib without its check of MPLBACKEND, which a notebook may set to a missing backend."""
    with _lock:
        if "matplotlib" in sys.modules or not os.environ.get("MPLBACKEND"):
            return
        backend = os.environ.pop("MPLBACKEND")
        try:
            matplotlib = importlib.import_module("matplotlib")
        finally:
            os.environ["MPLBACKEND"] = backend
        with contextlib.suppress(ValueError, RuntimeError):
            matplotlib.rcParams["backend"] = backend


def new_figure() -> Figure:
    """A figure with a canvas of its own, so that no backend is ever looked up."""
    _import_matplotlib()
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure

    return FigureCanvasAgg(Figure()).figure


def render(paint: Callable[[Figure], object], kind: str, dpi: int = 100, browser_text: bool = False) -> bytes:
    """What `paint` draws, as "png", "svg" or "pdf".

    With `browser_text`, an SVG leaves its text to the viewer, so a name shows although Matplotlib's font lacks it.
    """
    _import_matplotlib()
    from matplotlib import style

    settings = {"svg.hashsalt": "symcop", "svg.fonttype": "none" if browser_text else "path"}
    # With a fixed salt and no date, the same figure gives the same bytes.
    metadata = dict.fromkeys(("Creator", "Date", "Format", "Type")) if kind == "svg" else None
    about_fonts = quietly(_MISSING_GLYPH) if browser_text else contextlib.nullcontext()
    with _lock, style.context(["default", settings]), about_fonts:
        figure = new_figure()
        paint(figure)
        image = io.BytesIO()
        figure.savefig(image, format=kind, dpi=dpi, metadata=metadata)
    return image.getvalue()


def write_plot(paint: Callable[[Figure], object], path: str) -> None:
    """Writes what `paint` draws, in the format of the path's suffix."""
    kind = suffix_of(path, PLOT).removeprefix(".")
    write_atomically(path, render(paint, kind, dpi=FILE_DOTS_PER_INCH))
