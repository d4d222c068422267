"""The principal components, and the searches that chose the hyperparameters."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from upcross.api.pages.evidence import Evidence
from upcross.api.pages.figures.style import INK, MODEL, MUTED, SERIES, grid, label, legend
from upcross.model.fitting.calibration import R_PCA_LIMIT
from upcross.model.model import Model
from upcross.waves.responses import PROXIES
from upcross.waves.variables import CURVES, POINTS


def components(evidence: Evidence) -> Figure:
    basis = evidence.model.distribution.basis
    fpca = basis.fpca
    time = np.linspace(0, 1, POINTS)
    figure, ((*by_curve, spectrum),) = grid(1, len(CURVES) + 1, 2.7)
    for k, (ax, name) in enumerate(zip(by_curve, CURVES, strict=True)):
        for number, (component, colour) in enumerate(zip(fpca.components, SERIES, strict=False), 1):
            ax.plot(time, component[k], color=colour, linewidth=1.4, label=f"pc{number}")
        label(ax, f"Shape of {name}" if basis.separates_size else name, "share of the entry's duration")
    legend(by_curve[0], ncols=2, columnspacing=0.8, handlelength=1.2)
    shares = fpca.variances / fpca.variances.sum()
    spectrum.semilogy(range(1, len(shares) + 1), shares, "o", color=INK, markersize=3)
    spectrum.locator_params(axis="x", integer=True, min_n_ticks=1)
    label(spectrum, "Share of the variance kept", "component")
    return figure


def calibration(evidence: Evidence) -> Figure | None:
    """A panel for each hyperparameter that was searched for."""
    summary = evidence.model.summary
    panels = []
    if summary.r_pca_scan:
        panels.append(_components_search)
    if len(summary.candidates) > 1:
        panels.append(_tail_search)
    if not panels:
        return None
    figure, axes = grid(1, len(panels), 3.0)
    for ax, plot in zip(axes.flat, panels, strict=True):
        plot(ax, evidence.model)
    return figure


def _components_search(ax: Axes, model: Model) -> None:
    scan = np.array(model.summary.r_pca_scan)
    for scores, name, colour in zip(scan.T, PROXIES, SERIES, strict=True):
        ax.semilogy(range(1, len(scores) + 1), scores, color=colour, linewidth=1.3, label=name)
    ax.axhline(R_PCA_LIMIT, color=MUTED, linestyle=":", linewidth=1, label="limit")
    ax.axvline(model.distribution.basis.n_pc, color=INK, linewidth=1, label="chosen")
    ax.locator_params(axis="x", integer=True)
    label(ax, "Error of the components", "n_pc", "r_pca")
    legend(ax, "upper right", ncols=2)


def _tail_search(ax: Axes, model: Model) -> None:
    counts, scores = zip(*((tried.n_tail, tried.r_mod) for tried in model.summary.candidates), strict=True)
    ax.plot(counts, scores, "o-", color=MODEL, markersize=4, linewidth=1.3)
    ax.axvline(model.summary.n_tail, color=INK, linewidth=1)
    ax.set(xticks=counts, ylim=(0, 1.1 * max(scores)))
    label(ax, "Error of the model in Kx_max", "n_tail", "r_mod")
