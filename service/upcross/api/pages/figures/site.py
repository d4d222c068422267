"""A site's climate, its loads against the return period, and the sea states that they come from."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from upcross.api.pages.evidence import CONFIDENCE
from upcross.api.pages.figures.style import INK, LABEL_SIZE, MODEL, MUTED, SMALL_SIZE, UNFILTERED, grid, label, legend
from upcross.api.pages.site_loads import SiteLoads
from upcross.options import Period
from upcross.site.answers.profile import SHOWN_YEARS
from upcross.site.climate.climate import CONTOUR_YEARS, Climate, shortest_period
from upcross.site.climate.laws import share_of_one_state
from upcross.waves.physics.periods import over_peak

_PERIOD_NAMES = {Period.tp: "Tp, s", Period.tz: "Tz, s", Period.te: "Te, s"}
_SHOWN_SHARE = 0.99  # of the exceedances, whose states are drawn
_LARGEST_MARK = 60.0  # square points


def climate(loads: SiteLoads) -> Figure:
    found = loads.site.plan.climate
    figure, ((states, tail),) = grid(1, 2, 4.2)
    hs, periods, shares = found.picture.data
    if len(hs) > 0:
        norm = LogNorm(shares.min() / 2, shares.max())
        size = 14 if len(hs) > 400 else 40
        marks = states.scatter(periods, hs, s=size, c=shares, norm=norm, cmap="viridis", marker="s", linewidths=0)
        _colour_bar(figure, marks, states, "share of the time, in the file")
    _outline(states, found)
    label(states, "The sea states", _PERIOD_NAMES[found.facts.period], "Hs, m")
    legend(states, "upper left")

    one_year = float(share_of_one_state(1, found.facts.state_hours))
    hs, above = found.picture.marginal
    if len(hs) > 0:
        tail.plot(one_year / above, hs, "o", color=INK, markersize=2.5, label="the file")
    p, fitted, lower, upper = found.picture.fit
    if len(p) > 0:
        tail.plot(one_year / p, fitted, color=MODEL, linewidth=1.8, label="the site's climate")
    if (upper > lower).any():
        tail.fill_between(one_year / p, lower, upper, color=MODEL, alpha=0.16, linewidth=0, label="90% band")
    tail.set_xscale("log")
    tail.set_ylim(bottom=0)
    label(tail, "Hs against its return period", f"years, for states of {found.facts.state_hours:g} h", "Hs, m")
    legend(tail, "upper left")
    return figure


def return_periods(loads: SiteLoads) -> Figure | None:
    columns = list(dict.fromkeys([loads.columns[0], loads.columns[-1]]))
    figure, (axes,) = grid(1, len(columns), 3.6)
    for ax, column in zip(axes, columns, strict=True):
        curve = loads.curve(column.name)
        if curve is None:
            return None
        years = curve[0]
        values, lower, upper = column.factor * curve[1:]
        ax.plot(years, values, color=MODEL, linewidth=1.8, label="return value")
        if np.isfinite(upper).all():
            ax.fill_between(years, lower, upper, color=MODEL, alpha=0.16, linewidth=0, label=f"{CONFIDENCE:.0%} band")
        ax.set_xscale("log")
        ax.set_ylim(bottom=0)
        label(ax, f"{column.name}: {column.caption}", "return period, years", column.unit)
    legend(axes[0], "upper left")
    return figure


def contributions(loads: SiteLoads) -> Figure | None:
    if not loads.is_hit_in_shown_years:
        return None
    found = loads.site.plan.climate
    names = ["crest", "Kx_max"] if loads.body.member is None else [loads.columns[0].name, "crest"]
    figure, (axes,) = grid(1, 2, 4.2, sharex=True, sharey=True)
    to_period = over_peak(found.facts.period, found.facts.gamma) / over_peak(Period.tz, found.facts.gamma)
    for ax, name in zip(axes, names, strict=True):
        profile = loads.long_term.profiles[name]
        order = np.argsort(-profile.shown_shares)
        shown = order[: np.searchsorted(np.cumsum(profile.shown_shares[order]), _SHOWN_SHARE) + 1]
        sizes = _LARGEST_MARK * profile.shown_shares[shown] / profile.shown_shares.max()
        ax.scatter(found.periods[shown], found.hs[shown], sizes, MODEL, alpha=0.6, linewidths=0, label="by their share")
        hs, tz = (profile.trait(trait, np.array([1 / SHOWN_YEARS])) for trait in ("hs", "tz"))
        ax.plot(to_period * tz, hs, "+", color=INK, markersize=12, markeredgewidth=1.6, label="the governing state")
        _outline(ax, found)
        label(ax, f"The {SHOWN_YEARS}-year {name}", _PERIOD_NAMES[found.facts.period], "Hs, m")
    legend(axes[0], "upper left")
    return figure


def _outline(ax: Axes, found: Climate) -> None:
    """The contour, and the limit on steepness."""
    hs, periods = found.picture.contour
    if len(hs) > 0:
        ax.plot(periods, hs, color=UNFILTERED, linewidth=1.6, label=f"{CONTOUR_YEARS}-year contour")
    top = 1.1 * ax.get_ylim()[1]
    hs = np.linspace(0, top)
    steepest = shortest_period(found.facts.period, found.facts.gamma)(hs)
    ax.plot(steepest, hs, color=MUTED, linewidth=0.9, linestyle=":", label="the steepest seas")
    ax.set_ylim(0, top)
    ax.set_xlim(0, min(ax.get_xlim()[1], 3 * steepest[-1]))


def _colour_bar(figure: Figure, marks: ScalarMappable, ax: Axes, title: str) -> None:
    bar = figure.colorbar(marks, ax=ax, shrink=0.8, pad=0.02)
    bar.ax.tick_params(labelsize=SMALL_SIZE, colors=MUTED)
    bar.set_label(title, fontsize=LABEL_SIZE, color=MUTED)
