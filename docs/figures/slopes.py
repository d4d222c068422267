"""Draw slopes.png: `UPCROSS_REFERENCE_DATA=... python -m docs.figures.slopes`."""

import numpy as np

from benchmarks.study_seas import study_sea
from docs.figures.saving import save
from upcross.model.tail_priors import Water
from upcross.reports.figures import style

SEAS = {
    "kd0.7-100": "nonlinear, shallow, breaks at 45°",
    "kd30-80": "nonlinear, deep, breaks at 38°",
    "shoal": "OceanWave3D, shoal",
    "breaking": "OceanWave3D, breaking",
    "storm": "second order",
}
P = np.array([0.4, 0.2, 0.1, 0.05, 0.02, 0.007, 0.002, 5e-4, 1e-4])

figure, ((ax,),) = style.grid(1, 1, 3.4)
for sea, colour in zip(map(study_sea, SEAS), (*style.SERIES, style.MUTED), strict=False):
    r = sea.counted.exceeded("peak", P) / Water.of(sea.sets[0]).phase_speed
    slopes = np.diff(np.log(r)) / np.diff(np.log(-np.log(P)))
    ax.plot(np.sqrt(r[1:] * r[:-1]), slopes, "o-", color=colour, markersize=4, label=SEAS[sea.name])
ax.axhline(0.5, color=style.INK, linewidth=0.8, linestyle=":", label="a linear sea")
style.label(
    ax, "Fronts steepen, and then break", "r, the peak of u_n over the phase speed", "slope of the Weibull plot"
)
style.legend(ax, "upper right")
save("slopes", figure)
