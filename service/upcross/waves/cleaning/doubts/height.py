"""Waves that cannot exist betray a wrong unit, column or rate.

A sea's steepness is 2 pi Hs / (g Tz^2): Hs over the length of a deep-water wave of the mean period.
"""

from upcross.errors import InputError
from upcross.warnings import CAUTION, Code
from upcross.waves.cleaning.spectrum import Spectrum
from upcross.waves.model_scale import depth_warnings
from upcross.waves.notes import ReadingNotes
from upcross.waves.physics.theory import wavelength

STEEPEST_SEA = 0.1  # breaking holds irregular waves below about this
# Regular waves break at H / L = 0.142 and have Hs = sqrt(2) H, which gives 0.2. The rest is margin.
STEEPEST_WAVES = 0.22
HIGHEST_HS = 40.0  # m; twice the highest ever measured
LOWEST_HS = 1e-6  # m; chosen far below any wave in a basin, so that only rounding is left


def check_height(spectrum: Spectrum, *, depth: float | None, unit_stated: bool, notes: ReadingNotes) -> None:
    """Refuse impossible waves whose unit is a guess, and warn of other unlikely ones. `depth` is in m."""
    hs = spectrum.hs
    if hs < LOWEST_HS:
        raise InputError(f"The elevation is constant to within {hs:.2g} m. Check `eta_column` and `unit`.")
    tz = spectrum.tz
    steepness = hs / wavelength(tz, depth=None)
    sea = f"Hs is {hs:.3g} m at a mean period of {tz:.3g} s"
    remedy = "Check `unit`, `eta_column` and the time step before using this dataset."
    if steepness > STEEPEST_WAVES or hs > HIGHEST_HS:
        found = f"{sea}, and no water wave is so steep or high."
        if not unit_stated:
            raise InputError(
                f"Read in metres, {found} Set `unit` to m, cm or mm, and check `eta_column` and the time step."
            )
        notes.warn(Code.implausible_records(found, remedy))
    elif steepness > STEEPEST_SEA:
        found = f"{sea}: a steepness of {steepness:.2f}, where real seas stay under {STEEPEST_SEA:g}."
        notes.warn(Code.implausible_records(found, remedy, severity=CAUTION))
    elif depth and hs > depth:
        notes.warn(
            Code.implausible_records(f"Hs is {hs:.3g} m, more than the `depth` of {depth:g} m can carry. Check both.")
        )
    for warning in depth_warnings(hs=hs, tz=tz, depth=depth):
        notes.warn(warning)
