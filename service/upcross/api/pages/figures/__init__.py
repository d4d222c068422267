"""The reports' figures; a version's follow Hascoët, section 6. None uses pyplot or changes its settings."""

import base64
from collections.abc import Callable, Iterable

from matplotlib.figure import Figure

from upcross.api.pages.body_loads import BodyLoads
from upcross.api.pages.evidence import Evidence
from upcross.api.pages.figures import fit, loads, records, responses, site, tails, waves
from upcross.api.pages.figures.style import to_png
from upcross.api.pages.site_loads import SiteLoads
from upcross.waves.sketch.sketch import Sketch


def draw_figures(evidence: Evidence) -> dict[str, str]:
    """Each figure that this evidence allows, as a data URL."""
    drawers = {
        "trajectories": waves.trajectories,
        "components": fit.components,
        "calibration": fit.calibration,
        "tails": tails.tails,
        "autocorrelation": responses.autocorrelation,
        # Last, since they wait for the design values.
        "exceedance": responses.exceedance,
        "bootstrap": responses.histograms,
    }
    return _as_urls((name, draw(evidence)) for name, draw in drawers.items())


def draw_body_figures(body_loads: BodyLoads) -> dict[str, str]:
    drawers: dict[str, Callable[[BodyLoads], Figure | None]] = {
        "design_waves": loads.design_waves,
        "against_height": loads.against_height,
    }
    return _as_urls((name, draw(body_loads)) for name, draw in drawers.items())


def draw_climate_figures(site_loads: SiteLoads) -> dict[str, str]:
    return _as_urls([("climate", site.climate(site_loads))])


def draw_site_figures(site_loads: SiteLoads) -> dict[str, str]:
    drawers: dict[str, Callable[[SiteLoads], Figure | None]] = {
        "return_periods": site.return_periods,
        "contributions": site.contributions,
        "design_waves": loads.design_waves,
    }
    return _as_urls((name, draw(site_loads)) for name, draw in drawers.items())


def draw_dataset_figures(sketch: Sketch, *, hs: float) -> dict[str, str]:
    return _as_urls(
        {
            "record": records.whole_record(sketch),
            "faults": records.worst_faults(sketch),
            "entries": records.largest_entries(sketch),
            "spectrum": records.spectrum(sketch),
            "hs": records.hs_over_time(sketch, hs),
        }.items()
    )


def _as_urls(figures: Iterable[tuple[str, Figure | None]]) -> dict[str, str]:
    files = {name: to_png(figure) for name, figure in figures if figure is not None}
    return {name: f"data:image/png;base64,{base64.b64encode(file).decode()}" for name, file in files.items()}
