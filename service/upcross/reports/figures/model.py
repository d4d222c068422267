"""The figures that set a model beside its records."""

import math
from dataclasses import dataclass
from typing import Any, Final

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from scipy.special import betaincinv

from upcross.arrays import Columns, Floats
from upcross.events.responses import PROXIES, responses_of
from upcross.model.calibration import R_PCA_LIMIT
from upcross.model.model import Model
from upcross.physics.variables import CURVES, POINTS
from upcross.reports.evidence import CONFIDENCE, PICKED, TAIL_MODELS, Evidence
from upcross.reports.figures.style import INK, MODEL, MUTED, SERIES, UNFILTERED, grid, label, legend
from upcross.stats.conditional_extremes import ConditionalTail

# Recorded and synthetic trajectories.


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


# The principal components, and the searches that chose the hyperparameters.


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


# Whether each conditional tail model fits the events that it stands for. Features are on Laplace margins.


_MOST_DOTS: Final = 4000
_BELOW_THRESHOLD: Final = "#b4bec8"


@dataclass(frozen=True, eq=False)
class _TailModel:
    tail: ConditionalTail
    number: int
    names: list[str]

    @property
    def feature(self) -> int:
        feature, _ = self.tail.conditions[self.number]
        return int(feature)

    @property
    def sign(self) -> int:
        _, sign = self.tail.conditions[self.number]
        return int(sign)

    @property
    def title(self) -> str:
        return f"{'+' if self.sign > 0 else '-'}{self.names[self.feature]}"

    @property
    def others(self) -> list[int]:
        return [k for k in range(len(self.names)) if k != self.feature]

    def given(self, laplace: Floats) -> Floats:
        return np.asarray(self.sign * laplace[self.feature])


def tails(evidence: Evidence) -> Figure:
    distribution = evidence.model.distribution
    laplace = evidence.recorded_features()
    count = min(len(distribution.joint.tail.conditions), TAIL_MODELS)
    figure, axes = grid(count, 2 if laplace is None else 3, 2.8)
    for number, row in enumerate(axes):
        model = _TailModel(distribution.joint.tail, number, distribution.basis.names)
        if laplace is not None:
            _margin(row[0], model, model.given(laplace))
        _dependence(row[-2], model, laplace, np.log(evidence.n_events) + 1)
        _parameters(row[-1], model)
    legend(axes[0, -1], "upper right", ncols=2, columnspacing=0.8, handletextpad=0.2)
    return figure


def _margin(ax: Axes, model: _TailModel, given: Floats) -> None:
    """A quantile plot of the fitted tail. The k-th largest of n uniform numbers has a beta distribution."""
    n = len(given)
    observed = np.sort(given[given > model.tail.threshold])[::-1]
    ranks = np.arange(1, len(observed) + 1)
    low, expected, high = -np.log(2 * betaincinv(ranks, n + 1 - ranks, [[0.95], [0.5], [0.05]]))
    ax.fill_between(expected, low, high, color=MODEL, alpha=0.16, linewidth=0)
    ax.plot(expected, expected, color=MODEL, linewidth=1.3)
    ax.plot(expected, observed, "o", color=INK, markersize=2.4)
    label(ax, f"Tail of {model.title}", "expected", "recorded")


def _dependence(ax: Axes, model: _TailModel, laplace: Floats | None, reach: float) -> None:
    """The feature that the model ties most closely to the conditioning one."""
    tail = model.tail
    number = model.number
    residuals = np.quantile(tail.residuals_of(number), [0.05, 0.5, 0.95], axis=0)
    t = np.linspace(tail.threshold, reach, 50)
    followed = np.minimum(t[:, None], tail.extrapolation_limits)
    bands = tail.alpha[number] * followed + residuals[:, None] * followed ** tail.beta[number]  # (3, 50, d)
    other = max(model.others, key=lambda k: abs(bands[1, :, k].mean()))
    if laplace is not None:
        given = model.given(laplace)
        shown = np.argsort(given)[-min(len(given) // 2, _MOST_DOTS) :]
        beyond = given[shown] > tail.threshold
        for dots, colour in ((shown[~beyond], _BELOW_THRESHOLD), (shown[beyond], INK)):
            ax.plot(given[dots], laplace[other, dots], "o", color=colour, markersize=2, markeredgewidth=0, zorder=3)
    low, median, high = bands[:, :, other]
    ax.fill_between(t, low, high, color=MODEL, alpha=0.16, linewidth=0)
    ax.plot(t, median, color=MODEL, linewidth=1.3)
    ax.axvline(tail.threshold, color=MUTED, linewidth=0.8, linestyle=":")
    label(ax, f"{model.names[other]} given {model.title}", model.title, model.names[other])


def _parameters(ax: Axes, model: _TailModel) -> None:
    others = model.others
    ax.plot(model.tail.alpha[model.number, others], "o", color=MODEL, markersize=3.5, label="alpha")
    ax.plot(model.tail.beta[model.number, others], "x", color=UNFILTERED, markersize=3.5, label="beta")
    ticks = np.unique(np.linspace(0, len(others) - 1, 6).round()).astype(int)
    ax.set_xticks(ticks, [model.names[others[tick]] for tick in ticks])
    ax.set_ylim(min(-1.1, ax.dataLim.ymin - 0.1), max(1.6, ax.dataLim.ymax + 0.6))
    label(ax, f"Dependence on {model.title}", "feature")


# The distributions of the responses, their uncertainty, and their dependence from wave to wave.


def exceedance(evidence: Evidence) -> Figure:
    names = list(responses_of(None))
    figure, axes = grid(math.ceil(len(names) / 2), 2, 3.1, sharey=True)
    for spare in axes.flat[len(names) :]:
        spare.set_visible(False)
    for ax, name in zip(axes.flat, names, strict=False):
        plot_exceedance(ax, evidence, name)
        label(ax, name, y="probability of exceedance" if ax in axes[:, 0] else "")
    legend(axes[0, 0], "upper right")
    return figure


def plot_exceedance(ax: Axes, evidence: Evidence, name: str) -> None:
    n = evidence.n_events
    filtered = evidence.curves(breaking_filter=True)
    p = filtered.p
    if evidence.events is not None:
        ranks = np.unique(np.geomspace(1, n, 400).round()).astype(np.int64)
        falling = np.sort(evidence.events.responses[name])[::-1]
        ax.plot(falling[ranks - 1], (ranks - 0.5) / n, "o", color=INK, markersize=2.4, label="records", zorder=3)
    ax.plot(filtered.values[name], p, color=MODEL, linewidth=1.8, label="model", zorder=2.5)
    if evidence.model.distribution.breaking_limit is not None:
        unfiltered = evidence.curves(breaking_filter=False)
        style: dict[str, Any] = {"color": UNFILTERED, "dashes": (3, 3), "linewidth": 1.2, "zorder": 2.6}
        ax.plot(unfiltered.values[name], unfiltered.p, label="model, breaking filter off", **style)
    band = (filtered.intervals or {}).get(name)
    ax.set_xlim(0, (1.25 if band else 1.03) * ax.dataLim.xmax)  # a band may run far wider
    if band:
        title = (
            f"{CONFIDENCE:.0%} bootstrap band" if filtered.interval_source == "bootstrap" else f"{CONFIDENCE:.0%} band"
        )
        ax.fill_betweenx(p, band["lower"], band["upper"], color=MODEL, alpha=0.16, linewidth=0, label=title)
    ax.axhline(1 / n, color=MUTED, linewidth=0.8, linestyle=":", label="once in the records")
    ax.set(yscale="log", ylim=(p[-1], 1))


def histograms(evidence: Evidence) -> Figure | None:
    if evidence.bootstrap is None:
        return None
    spreads = evidence.bootstrap.summary(evidence.n_events)
    figure, axes = grid(1, len(spreads), 2.5)
    own = evidence.model.quantiles([1 / evidence.n_events]).values
    for ax, (name, spread) in zip(axes.flat, spreads.items(), strict=True):
        bins = int(np.clip(np.sqrt(len(spread["values"])), 5, 30))
        ax.hist(spread["values"], bins, color=MODEL, alpha=0.55, edgecolor="white", linewidth=0.5)
        ax.axvline(own[name][0], color=INK, linewidth=1.4)
        ax.locator_params(axis="x", nbins=4)
        ax.locator_params(axis="y", integer=True)
        label(ax, name, y="resamples" if ax in axes[:, 0] else "")
    return figure


def autocorrelation(evidence: Evidence) -> Figure:
    figure, ((ax,),) = grid(1, 1, 2.2)
    noise = 1.96 / np.sqrt(evidence.n_events)
    for name, colour in zip(PROXIES, SERIES, strict=True):
        values = evidence.model.summary.clustering[name].autocorrelation
        ax.plot(range(1, len(values) + 1), values, "o-", color=colour, markersize=3.5, linewidth=1.2, label=name)
    ax.axhspan(-noise, noise, color=MUTED, alpha=0.15, linewidth=0, label="95% range for independent waves")
    ax.locator_params(axis="x", integer=True)
    label(ax, x="waves apart", y="correlation")
    legend(ax, "upper right", ncols=5)
    return figure
