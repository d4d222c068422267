"""Draw model.png, from a model of the demo's sea: `python -m docs.figures.waves`."""

import upcross
from docs.figures.saving import save
from upcross.cli.demo import SEA
from upcross.reports.evidence import PICKED, Evidence
from upcross.reports.figures import model as figures
from upcross.reports.figures import style

events = upcross.extract_events(upcross.simulate_sea(**SEA))
evidence = Evidence(upcross.fit(events), events, None)

figure, ((recorded, synthetic, exceedance),) = style.grid(1, 3, 3.1)
synthetic.sharex(recorded)
synthetic.sharey(recorded)
figures.plot_waves(recorded, evidence.recorded_waves(), "eta")
figures.plot_waves(synthetic, evidence.synthetic_waves(), "eta")
figures.plot_exceedance(exceedance, evidence, "Kx_max")
style.label(recorded, "Water entries in the records", figures.TIME, figures.LABELS["eta"])
style.label(synthetic, "As many from the model", figures.TIME)
style.label(exceedance, "The load, beyond the records", "horizontal peak, Kx_max", "probability of exceedance")
note = f"in colour, the {PICKED} of largest load"
recorded.text(1, 1, note, transform=recorded.transAxes, ha="right", va="top", fontsize=8.5, color=style.MUTED)
style.legend(exceedance, "upper right")
save("waves", figure)
