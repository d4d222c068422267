"""Draw accuracy.png from the first table of errors on the benchmarks' page: `python -m docs.figures.accuracy`."""

from pathlib import Path

import numpy as np

from docs.figures.saving import save
from upcross.reports.figures import style

page = (Path(__file__).parents[2] / "benchmarks/README.md").read_text()
table = page.partition("| Sea | `reference`: rms | `size-shape`: rms | Over")[2].partition("\n\n")[0]
rows = [line.strip("| ").split(" | ") for line in table.splitlines()[2:] if "**" not in line]
seas, reference, default, _, means, _ = zip(*rows, strict=True)
places = np.arange(len(seas))[::-1]

figure, ((errors, bias),) = style.grid(1, 2, 2.8, sharey=True)
errors.plot(np.array(reference, float), places, "o", color=style.UNFILTERED, label="reference")
errors.plot(np.array(default, float), places, "o", color=style.MODEL, label="size-shape")
errors.set_xlim(0, 18)
errors.set_yticks(places, seas)
style.label(errors, "Error of the load that comes once in a dataset", "rms, %")
style.legend(errors, "lower right")

by_response = np.array([cell.split(" / ") for cell in means], float).T
for values, name, colour in zip(by_response, ("Kx_max", "Ky_max", "Ix", "Iy"), style.SERIES, strict=False):
    bias.plot(values, places, "o", color=colour, markersize=4.5, label=name)
bias.axvline(0, color=style.INK, linewidth=0.8)
bias.set_xlim(-15, 15)
style.label(bias, "Its mean, for size-shape", "%; below 0 is unsafe")
style.legend(bias, "lower left")
save("accuracy", figure)
