"""Recorded and synthetic trajectories."""

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from upcross.api.pages.evidence import PICKED, Evidence
from upcross.api.pages.figures.style import MUTED, grid, label
from upcross.arrays import Columns
from upcross.waves.variables import POINTS

LABELS = {"eta": "elevation, m", "u_n": "normal velocity, m/s", "s": "slope", "w_dot": "acceleration, m/s²"}
TIME = "time from upcrossing, s"


def trajectories(evidence: Evidence) -> Figure:
    samples = {"Recorded": evidence.recorded_waves(), "Synthetic": evidence.synthetic_waves()}
    shown = {title: waves for title, waves in samples.items() if waves is not None}
    figure, axes = grid(len(shown), len(LABELS), 2.6, sharex=True, sharey="col")
    for row, (title, waves) in zip(axes, shown.items(), strict=True):
        for ax, name in zip(row, LABELS, strict=True):
            plot_waves(ax, waves, name)
            label(ax, f"{title} {name}", TIME if title == "Synthetic" else "", LABELS[name])
    return figure


def plot_waves(ax: Axes, waves: Columns, name: str) -> None:
    """One curve of each wave in grey, but the last `PICKED` in colour."""
    lines = np.stack([waves["t_we"][:, None] * np.linspace(0, 1, POINTS), waves[name]], axis=2)
    cloud = list(lines[:-PICKED, ::4])  # faint lines need few points
    ax.add_collection(LineCollection(cloud, colors=MUTED, linewidths=0.35, alpha=0.22))
    colours = colormaps["plasma"](np.linspace(0.85, 0, PICKED))
    ax.add_collection(LineCollection(list(lines[-PICKED:]), colors=colours, linewidths=1.2))
    ax.autoscale_view()
