"""What the plots of all studies share."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...reliability import StudyResult
from ..plot_style import STYLE, plain_text

_PANEL_INCHES, _DOTS_PER_INCH = (4.6, 4.6), 130
Figures = Iterator[tuple[str, Figure]]


def save_study_plots(result: StudyResult, figures: Callable[[StudyResult], Figures], folder: Path) -> list[Path]:
    """Write each plot as a PNG file, and give their paths."""
    paths = []
    with matplotlib.rc_context(STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        for name, figure in figures(result):
            figure.suptitle(plain_text(result.study.settings.title or result.study.source))
            paths.append(folder / f"{name}.png")
            figure.savefig(paths[-1], dpi=_DOTS_PER_INCH)
    return paths


def study_panels(count: int = 3) -> tuple[Figure, Sequence[Axes]]:
    figure = Figure(figsize=(count * _PANEL_INCHES[0], _PANEL_INCHES[1]), layout="constrained")
    return figure, list(figure.subplots(1, count, squeeze=False)[0])


def label_panel(axes: Axes, title: str, across: str, up: str) -> None:
    axes.set(title=title, xlabel=across, ylabel=up)
    if axes.get_legend_handles_labels()[0]:
        axes.legend(fontsize=8, loc="upper center", bbox_to_anchor=(0.5, -0.16), ncols=2, frameon=False)
