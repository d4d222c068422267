"""From runs as they were recorded to `Records`: cleaned, filtered, completed and checked."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from upcross.errors import InputError
from upcross.waves.cleaning.clock import Run
from upcross.waves.cleaning.diagnostics import check_given, diagnose
from upcross.waves.cleaning.faults import HUGE
from upcross.waves.cleaning.low_pass import _cutoff, low_passed
from upcross.waves.cleaning.pieces import Piece, clean
from upcross.waves.cleaning.spectrum import Spectrum
from upcross.waves.crossings import mean_period
from upcross.waves.notes import ReadingNotes
from upcross.waves.physics.kinematics import estimate_kinematics
from upcross.waves.physics.theory import STOKES_URSELL_LIMIT, ursell_number, wavelength
from upcross.waves.records import FEWEST, Records, Stretch, require_few

STEEPEST = 0.25  # Hs over the peak wavelength; regular waves at the point of breaking have 0.2
HIGHEST = 40.0  # m of Hs; twice the highest ever measured


def prepare(
    runs: Iterable[Run],
    given: Sequence[str],
    notes: ReadingNotes,
    *,
    skip_seconds: float = 0.0,
    depth: float | None = None,
    low_pass: float | None = None,
    unit_stated: bool = True,
) -> Records:
    """`given` names the series that follow the elevation in each run: `s`, `w_dot`, both or neither."""
    pieces: list[Piece] = []
    for number, run in enumerate(runs, 1):
        pieces += clean(run, number, skip_seconds, notes)
        require_few(len(pieces))
    _require_some(pieces, skip_seconds, notes)
    spectrum = Spectrum.of(pieces)
    _check_height(spectrum, depth, unit_stated, notes)

    estimated = [name for name in ("s", "w_dot") if name not in given]
    if cutoff := _cutoff(spectrum, low_pass, bool(estimated), pieces, notes):
        pieces = [low_passed(piece, cutoff) for piece in pieces]
    if estimated:
        with np.errstate(over="ignore", invalid="ignore"):
            pieces = _completed(pieces, given, spectrum, depth)
        if not all(np.abs(piece.series).max() < HUGE for piece in pieces):
            raise InputError(
                f"No slope can be estimated for waves of Hs {spectrum.hs:.3g} m and {1 / spectrum.peak:.3g} s. "
                "Check `unit`, `depth` and the time step."
            )
        _warn_of_estimate(estimated, spectrum, depth, notes)
    if cutoff or estimated:
        pieces = _trimmed(pieces, 0.5 / spectrum.peak if estimated else 1 / (cutoff or 1), notes)
        _require_some(pieces, skip_seconds, notes)

    stretches = tuple(Stretch(piece.run, piece.start, piece.step, *piece.series) for piece in pieces)
    doubts: list[str] = []
    if tz := mean_period((part.eta, part.step) for part in stretches):
        doubts += diagnose(stretches, tz)
        for name in given:
            doubts += check_given(stretches, name, tz / wavelength(tz, depth))
    return Records(
        stretches,
        depth=depth,
        kinematics="estimated" if estimated else "given",
        warnings=(*notes.warnings, *doubts),
        choices=notes.choices,
    )


def _require_some(pieces: list[Piece], skip_seconds: float, notes: ReadingNotes) -> None:
    if not pieces:
        after = f" after `skip_seconds` = {skip_seconds:g}" if skip_seconds else ""
        remedy = "Check `eta_column`, `time_column` and `skip_seconds`, or give a longer record."
        raise InputError(" ".join([f"No stretch of two whole waves is left{after}.", *notes.warnings, remedy]))


def _check_height(spectrum: Spectrum, depth: float | None, unit_stated: bool, notes: ReadingNotes) -> None:
    """Waves that cannot exist betray a wrong unit, column or rate."""
    hs = spectrum.hs
    period = 1 / spectrum.peak
    if hs < 1e-6:
        raise InputError(f"The elevation is constant to within {hs:.2g} m. Check `eta_column` and `unit`.")
    if hs > min(STEEPEST * wavelength(period, None), HIGHEST):
        found = f"Hs is {hs:.3g} m at a peak period of {period:.3g} s, and no water wave is so steep or high."
        if not unit_stated:
            raise InputError(
                f"Read in metres, {found} Set `unit` to m, cm or mm, and check `eta_column` and the time step."
            )
        notes.warn(f"{found} Check `unit`, `eta_column` and the time step before using this dataset.")
    elif depth and hs > depth:
        notes.warn(f"Hs is {hs:.3g} m, more than the `depth` of {depth:g} m can carry. Check both.")


def _completed(pieces: list[Piece], given: Sequence[str], spectrum: Spectrum, depth: float | None) -> list[Piece]:
    """The pieces with all of `eta`, `s` and `w_dot`."""
    done = list(pieces)
    for step in {piece.step for piece in pieces}:
        alike = [index for index, piece in enumerate(pieces) if piece.step == step]
        records = [pieces[index].series[0] for index in alike]
        estimates = estimate_kinematics(records, step, hs=spectrum.hs, peak=spectrum.peak, depth=depth)
        for index, (s, w_dot) in zip(alike, estimates, strict=True):
            series = {"s": s, "w_dot": w_dot} | dict(zip(("eta", *given), pieces[index].series, strict=True))
            done[index] = replace(pieces[index], series=np.stack([series[n] for n in ("eta", "s", "w_dot")]))
    return done


def _warn_of_estimate(names: list[str], spectrum: Spectrum, depth: float | None, notes: ReadingNotes) -> None:
    notes.choose("estimated", " and ".join(names))
    notes.warn(
        f"Estimated {' and '.join(f'`{name}`' for name in names)} from the elevation, as for long-crested "
        "waves passing a fixed point."
    )
    if depth is None:
        notes.warn(
            "No `depth` was given, so the estimate assumes deep water. Set `depth` if it is under "
            f"{wavelength(1 / spectrum.peak, None) / 2:.3g} m, or the slopes will be too low."
        )
    elif (ursell := ursell_number(spectrum.hs, 1 / spectrum.peak, depth)) > STOKES_URSELL_LIMIT:
        notes.warn(
            f"The water is too shallow for second-order theory (Ursell number {ursell:.3g}), so the estimate "
            "is rough. Give `s` and `w_dot` from a nonlinear solver for design."
        )


def _trimmed(pieces: list[Piece], seconds: float, notes: ReadingNotes) -> list[Piece]:
    kept = []
    for piece in pieces:
        cut = math.ceil(seconds / piece.step)
        series = piece.series[:, cut:-cut]
        if series.shape[1] >= FEWEST:
            kept.append(replace(piece, start=piece.start + cut * piece.step, series=series))
    lost = sum(piece.series.shape[1] for piece in pieces) - sum(piece.series.shape[1] for piece in kept)
    notes.count("Trimmed {} samples from the ends of stretches, where filters are unreliable.", lost)
    return kept
