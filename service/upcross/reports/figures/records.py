"""The figures of a dataset's page. No text of the user's is drawn, since Matplotlib would read it as markup."""

import math
from typing import Final

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from upcross.arrays import Floats
from upcross.records.preview import CloseView, Overview, Preview
from upcross.records.records import Fate
from upcross.reports.dataset import FATE_NAMES
from upcross.reports.figures.style import INK, MODEL, MUTED, UNFILTERED, grid, label, legend

COLOURS: Final = {
    Fate.SKIPPED: "#9aa7b3",
    Fate.MISSING: INK,
    Fate.HELD: "#e69f00",
    Fate.SPIKE: UNFILTERED,
    Fate.JUMP: "#cc79a7",
    Fate.EXCURSION: "#882255",
    Fate.STRANDED: "#009e73",
    Fate.REPEAT: "#56b4e9",
    Fate.EDGE: "#c9c26b",
}
RECORD_LINES = 3
MOST_MARKED_RUNS = 60  # more would crowd the record
HEADROOM = 0.25  # of the range of the samples that were used; dropped ones further out are cut off
DECADES = 9  # of the spectrum that are shown


def whole_record(preview: Preview) -> Figure:
    overview = preview.overview
    unit, size = _time_unit(overview.seconds)
    edges = np.linspace(0, overview.seconds / size, len(overview.low) + 1)
    figure, axes = grid(RECORD_LINES, 1, 1.7, sharey=True)
    ends = np.linspace(0, edges[-1], RECORD_LINES + 1)
    for ax, start, stop in zip(axes[:, 0], ends[:-1], ends[1:], strict=True):
        _envelope(ax, edges, np.array(overview.low), np.array(overview.high), MODEL)
        _mark_dropped(ax, edges, overview)
        if 1 < preview.n_runs <= MOST_MARKED_RUNS:
            for run in preview.runs:
                if start <= run.begins / size < stop:
                    ax.axvline(run.begins / size, color=MUTED, linewidth=0.5)
                    ax.text(run.begins / size, 1, f" {run.run}", transform=ax.get_xaxis_transform(), va="top", size=7.5)
        ax.set_xlim(start, stop)
        label(ax, y="elevation, m")
    label(axes[-1, 0], x=f"length of record, {unit}", y="elevation, m")

    low = np.nanmin(overview.low)
    high = np.nanmax(overview.high)
    axes[0, 0].set_ylim(low - HEADROOM * (high - low), high + HEADROOM * (high - low))
    dropped = [Patch(color=COLOURS[fate], label=FATE_NAMES[fate]) for fate in overview.seconds_by_fate if fate]
    if dropped:
        legend(axes[0, 0], "lower left", handles=dropped, ncols=5, bbox_to_anchor=(0, 1))
    return figure


def worst_faults(preview: Preview) -> Figure | None:
    if not preview.faults:
        return None
    columns = min(len(preview.faults), 3)
    figure, axes = grid(math.ceil(len(preview.faults) / columns), columns, 2.5)
    for ax, fault in zip(axes.flat, preview.faults, strict=False):
        view = fault.view
        _close_view(ax, view, COLOURS[fault.fate])
        title = f"{FATE_NAMES[fault.fate]}, {view.seconds:.3g} s"
        label(ax, title, f"s from {view.start:,.1f} s in run {view.run}", "elevation, m")
    for ax in axes.flat[len(preview.faults) :]:
        ax.set_visible(False)
    return figure


def largest_entries(preview: Preview) -> Figure:
    columns = min(len(preview.entries), 5)
    figure, axes = grid(math.ceil(len(preview.entries) / columns), columns, 2.2, sharey=True)
    for index, (ax, entry) in enumerate(zip(axes.flat, preview.entries, strict=False)):
        _close_view(ax, entry.view, MODEL)
        label(
            ax,
            f"{index + 1}: Kx_max {entry.kx_max:.3g}",
            "s from upcrossing",
            "" if index % columns else "elevation, m",
        )
    for ax in axes.flat[len(preview.entries) :]:
        ax.set_visible(False)
    return figure


def spectrum(preview: Preview) -> Figure | None:
    spectra = preview.spectra
    if spectra is None:
        return None
    frequency = np.array(spectra.frequency)
    density = np.array(spectra.density)
    figure, ((linear, logarithmic),) = grid(1, 2, 3.0)
    linear.plot(frequency, density, color=MODEL)
    linear.set_xlim(0, min(5 * frequency[density.argmax()], frequency[-1]))
    linear.set_ylim(bottom=0)
    label(linear, "The waves", "frequency, Hz", "density, m²/Hz")
    logarithmic.loglog(frequency, np.maximum(density, density.max() / 10**DECADES), color=MODEL)
    label(logarithmic, "The tail and the noise", "frequency, Hz", "density, m²/Hz")
    if spectra.low_pass:
        for ax in (linear, logarithmic):
            ax.axvline(spectra.low_pass, color=UNFILTERED, linestyle="--", label=f"cutoff, {spectra.low_pass:.3g} Hz")
        legend(logarithmic, "lower left")
    return figure


def hs_over_time(preview: Preview, hs: float) -> Figure:
    unit, size = _time_unit(preview.overview.seconds)
    edges = np.linspace(0, preview.overview.seconds / size, len(preview.hs) + 1)
    figure, ((ax,),) = grid(1, 1, 2.6)
    ax.stairs(preview.hs, edges, baseline=None, color=MODEL, linewidth=1.4, label="each part")
    ax.axhline(hs, color=INK, linestyle="--", linewidth=0.9, label=f"the whole, {hs:.3g} m")
    ax.set_xlim(0, edges[-1])
    ax.set_ylim(0, 1.15 * np.nanmax([hs, *preview.hs]))
    label(ax, x=f"length of record, {unit}", y="Hs, m")
    legend(ax, "lower left", ncols=2)
    return figure


def _time_unit(seconds: float) -> tuple[str, int]:
    """Seconds while they stay legible, since `skip_seconds` is read off this axis."""
    return ("s", 1) if seconds < 20_000 else ("h", 3600)


def _envelope(ax: Axes, edges: Floats, low: Floats, high: Floats, colour: str) -> None:
    """A line through the lowest and the highest sample of each bin."""
    middles = (edges[:-1] + edges[1:]) / 2
    ax.plot(np.repeat(middles, 2), np.c_[low, high].ravel(), color=colour, linewidth=0.5)


def _mark_dropped(ax: Axes, edges: Floats, overview: Overview) -> None:
    fates = np.array(overview.fates)
    for fate in sorted(set(overview.fates) - {Fate.KEPT}, reverse=True):
        own = fates == fate
        low = np.where(own, overview.dropped_low, np.nan)
        _envelope(ax, edges, low, np.where(own, overview.dropped_high, np.nan), COLOURS[fate])
        ax.vlines(edges[:-1][own], 0, 0.08, transform=ax.get_xaxis_transform(), color=COLOURS[fate], linewidth=1.2)


def _close_view(ax: Axes, view: CloseView, colour: str) -> None:
    """The surface that was used, the recorded samples, and a band in `colour` over the fault or the entry."""
    times = np.array(view.times)
    used = np.array(view.used)
    if not view.recorded:
        ax.plot(times, used, color=MODEL, linewidth=1.2)
        return
    fates = np.array(view.fates)
    recorded = np.array(view.recorded)
    kept = fates == Fate.KEPT
    ax.plot(times, used, color=MODEL, linewidth=0.8, linestyle="--")
    ax.plot(times, np.where(kept, used, np.nan), color=MODEL, linewidth=1.2)
    ax.plot(times[kept], recorded[kept], ".", color=INK, markersize=1.8)
    for fate in set(view.fates) - {Fate.KEPT}:
        ax.plot(times[fates == fate], recorded[fates == fate], ".", color=COLOURS[fate], markersize=4)
    ax.axvspan(0, view.seconds, color=colour, alpha=0.13, linewidth=0)
    ax.set_xlim(times[0], times[-1])
