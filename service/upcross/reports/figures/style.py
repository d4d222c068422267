"""One look for every figure, in colours that the colour-blind can tell apart (Okabe and Ito)."""

import io
from typing import Any, Final

from matplotlib.axes import Axes
from matplotlib.figure import Figure

INK: Final = "#1c2733"
MUTED: Final = "#5b6b7b"
MODEL: Final = "#0072b2"
UNFILTERED: Final = "#d55e00"
SERIES: Final = (MODEL, UNFILTERED, "#009e73", "#cc79a7")
_RULE = "#e3e8ed"

LABEL_SIZE: Final = 9.0  # points
SMALL_SIZE: Final = 8.5  # of ticks and legends
_TITLE_SIZE = 10.0
WIDTH: Final = 10.5  # inches
_LEFT, _RIGHT, _BELOW, _ABOVE = 0.65, 0.12, 0.47, 0.3  # inches around each panel
_DPI = 130


def grid(rows: int, columns: int, height: float, **sharing: Any) -> tuple[Figure, Any]:
    """A figure with rows of `height` inches, and its axes as a (rows, columns) array."""
    figure = Figure((WIDTH, rows * height), dpi=_DPI)
    # Fixed margins, since a layout engine would draw the figure twice.
    spacing = {
        "left": _LEFT / WIDTH,
        "right": 1 - _RIGHT / WIDTH,
        "bottom": _BELOW / (rows * height),
        "top": 1 - _ABOVE / (rows * height),
        "wspace": (_LEFT + _RIGHT) / (WIDTH / columns - _LEFT - _RIGHT),
        "hspace": (_BELOW + _ABOVE) / (height - _BELOW - _ABOVE),
    }
    axes = figure.subplots(rows, columns, squeeze=False, gridspec_kw=spacing, **sharing)
    for ax in axes.flat:
        ax.spines[["top", "right"]].set_visible(False)
        ax.spines[:].set_color(MUTED)
        ax.tick_params(labelsize=SMALL_SIZE, colors=MUTED, length=3)
        ax.grid(color=_RULE, linewidth=0.6)
        ax.set_axisbelow(True)
        ax.locator_params(nbins=5)
    return figure, axes


def label(ax: Axes, title: str = "", x: str = "", y: str = "") -> None:
    # With no `y`, Matplotlib would make the ticks once more, to see whether the title clears them.
    ax.set_title(title, loc="left", y=1, fontsize=_TITLE_SIZE, color=INK, fontweight="bold")
    ax.set_xlabel(x, fontsize=LABEL_SIZE, color=MUTED)
    ax.set_ylabel(y, fontsize=LABEL_SIZE, color=MUTED)


def legend(ax: Axes, where: Any = "best", **options: Any) -> None:
    ax.legend(loc=where, fontsize=SMALL_SIZE, labelcolor=INK, edgecolor="none", **options)


def to_png(figure: Figure) -> bytes:
    for ax in figure.axes:
        ax.minorticks_off()
    file = io.BytesIO()
    figure.savefig(file, format="png", pil_kwargs={"compress_level": 3})
    return file.getvalue()
