"""A dataset's page: how its records were read and cleaned. It needs no server, so `upcross inspect` writes it too."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Final

from upcross.physics.theory import wavelength
from upcross.records.preview import Preview
from upcross.records.records import Fate
from upcross.reports.rendering import render
from upcross.warnings import from_fields

if TYPE_CHECKING:
    from upcross_store.records import DatasetRecord

FATE_NAMES: Final = {
    Fate.KEPT: "Used",
    Fate.SKIPPED: "Skipped start",
    Fate.MISSING: "Missing or flagged",
    Fate.HELD: "Held value",
    Fate.SPIKE: "Spike",
    Fate.JUMP: "Jump",
    Fate.EXCURSION: "Beyond 2 Hs",
    Fate.STRANDED: "Too short or off mean water",
    Fate.REPEAT: "Copy of earlier waves",
    Fate.EDGE: "Trimmed end",
}


def dataset_page(
    name: str,
    details: Mapping[str, Any],
    preview: Preview,
    *,
    stored: "DatasetRecord | None" = None,
    unreadable: str | None = None,
) -> str:
    """`unreadable` says why the preview that was stored is not the one shown. Call from one thread at a time."""
    # Matplotlib would add half a second to every start.
    from upcross.reports.figures import draw_dataset_figures

    return render(
        "dataset.html",
        name=name,
        details=details,
        warnings=from_fields(details),
        preview=preview,
        stored=stored,
        unreadable=unreadable,
        steepness=details["hs"] / wavelength(details["tz"], depth=None),
        fate_names=FATE_NAMES,
        is_nan=math.isnan,
        figures=draw_dataset_figures(preview, hs=details["hs"]),
    )
