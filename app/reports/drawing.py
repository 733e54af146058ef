"""What the pictures of a page share. Each is an image within the page, so the page needs no other file."""

import base64
import io
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..plot_style import STYLE

INK, RED, AMBER, BLUE, GREY = "#1c2733", "#b3261e", "#b35c00", "#2f6db0", "#8794a1"
# For the latest run, and then for each before it. Those who confuse red and green can tell these apart.
_RUN_COLOURS = (INK, "#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00")
_WIDTH_INCHES = 11.0
# Beyond so many marks, a layer of pixels is smaller.
MOST_VECTOR_MARKS = 600
Style = dict[str, Any]
_PAGE_STYLE: Any = STYLE | {
    "svg.fonttype": "none",
    "svg.hashsalt": "pigtrail",
    "font.sans-serif": ["DejaVu Sans", "Segoe UI", "Helvetica", "Arial"],
    "axes.titlelocation": "left",
    "axes.titlesize": 9.5,
    "axes.titleweight": "bold",
    "axes.titley": 1.02,
    "axes.edgecolor": GREY,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "legend.frameon": False,
    "legend.fontsize": 8.5,
    "xtick.labelsize": 8,
    "ytick.labelsize": 8,
}


@contextmanager
def page_style() -> Iterator[None]:
    with matplotlib.rc_context(_PAGE_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def panels(widths: Sequence[float], height_inches: float, legend_inches: float = 0.0) -> tuple[Figure, list[Axes]]:
    """Panels side by side, above room for a legend. The margins are fixed, as working them out takes twice the time."""
    figure = Figure(figsize=(_WIDTH_INCHES, height_inches))
    margins = {"bottom": (0.5 + legend_inches) / height_inches, "top": 1 - 0.3 / height_inches}
    grid = {"left": 0.06, "right": 0.985, "wspace": 0.075 * len(widths), "width_ratios": widths, **margins}
    return figure, list(figure.subplots(1, len(widths), gridspec_kw=grid, squeeze=False)[0])


def legend_below(axes: Axes, columns: int) -> None:
    below = 0.42 / (axes.bbox.height / axes.figure.dpi)
    axes.legend(loc="upper left", bbox_to_anchor=(-0.02, -below), ncols=columns, columnspacing=1.2, handlelength=1.6)


def run_colour(runs_before_latest: int) -> str:
    return _RUN_COLOURS[min(runs_before_latest, len(_RUN_COLOURS) - 1)]


def as_image(figure: Figure) -> str:
    """The source of an `img` element."""
    svg = io.BytesIO()
    figure.savefig(svg, format="svg", dpi=130, metadata={"Date": None})
    return "data:image/svg+xml;base64," + base64.b64encode(svg.getvalue()).decode()
