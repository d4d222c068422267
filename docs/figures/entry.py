"""Draw entry.png, one water entry with its variables: `python -m docs.figures.entry`."""

import numpy as np

import upcross
from docs.figures.saving import save
from upcross.cli.demo import SEA
from upcross.reports.figures import style

HEIGHT = 4.0

records = upcross.simulate_sea(**SEA | {"duration": 3000.0})
columns = upcross.extract_events(records).columns()
wave = {name: values[np.argmax(columns["Kx_max"])] for name, values in columns.items()}
run = records.stretches[wave["run"] - 1]
t = run.step * np.arange(len(run.eta)) - wave["t_start"]
around = (t > -3) & (t < 5)
own_t = np.linspace(0, wave["t_we"], len(wave["u_n"]))
eta = np.interp(own_t, t, run.eta)
above = eta >= HEIGHT

figure, ((record, *panels),) = style.grid(1, 4, 2.9)
record.plot(t[around], run.eta[around], color=style.MUTED, linewidth=1)
record.plot(own_t, eta, color=style.MODEL, linewidth=3, label="water entry")
record.plot(own_t[above], eta[above], color=style.UNFILTERED, linewidth=3, label="slam")
for height, name in ((0, "mean water"), (HEIGHT, "a body")):
    record.axhline(height, color=style.INK, linewidth=0.7, linestyle=":")
    record.text(-3, height + 0.15, name, fontsize=8.5, color=style.MUTED)
record.annotate("", (0, -1), (wave["t_we"], -1), arrowprops={"arrowstyle": "<->", "shrinkA": 0, "shrinkB": 0})
record.text(wave["t_we"] / 2, -1.9, "t_we", ha="center", fontsize=9)
style.label(record, "Elevation, eta", "time from the upcrossing, s", "m")
style.legend(record, "upper left")

titles = {"u_n": ("Normal velocity, u_n", "m/s"), "s": ("Slope, s", ""), "w_dot": ("Acceleration, w_dot", "m/s²")}
for ax, (name, (title, unit)) in zip(panels, titles.items(), strict=True):
    ax.plot(own_t, wave[name], color=style.MODEL, linewidth=2)
    ax.plot(own_t[above], wave[name][above], color=style.UNFILTERED, linewidth=2)
    style.label(ax, title, "time, s", unit)
save("entry", figure)
