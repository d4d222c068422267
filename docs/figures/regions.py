"""Draw regions.png, the bulk and the tail of a model of the demo's sea: `python -m docs.figures.regions`."""

import numpy as np

import upcross
from docs.figures.saving import save
from upcross.cli.demo import SEA
from upcross.physics.variables import QUADRATURE
from upcross.reports.figures import style

events = upcross.extract_events(upcross.simulate_sea(**SEA))
model = upcross.fit(events)
n_tail = model.describe()["n_tail"]


def size_and_i_un(waves):
    size = waves["u_n"] @ QUADRATURE
    return np.array([size, size * waves["t_we"]])


recorded = size_and_i_un(events.columns())
thresholds = np.sort(recorded)[:, -n_tail]
drawn = size_and_i_un(model.sample(30 * len(events), seed=0))

figure, ((left, right),) = style.grid(1, 2, 3.8, sharex=True, sharey=True)
for ax, points, title in ((left, recorded, "recorded"), (right, drawn, "synthetic")):
    in_tail = (points > thresholds[:, None]).any(axis=0)
    ax.plot(*points[:, ~in_tail], ".", color=style.MUTED, markersize=1.5, label="the bulk: a vine copula")
    ax.plot(*points[:, in_tail], ".", color=style.MODEL, markersize=2, label="the tail: conditional models")
    size, i_un = thresholds
    ax.plot([0, size, size], [i_un, i_un, 0], color=style.INK, linewidth=1)
    style.label(
        ax, f"{points.shape[1]:,} {title} entries", "size, the mean of u_n, m/s", "I_un, m" if ax is left else ""
    )
style.legend(left, "upper left", markerscale=5)
save("regions", figure)
