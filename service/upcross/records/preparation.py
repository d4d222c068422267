"""From runs as they were recorded to `Records`: cleaned, filtered, completed and checked."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from upcross.errors import InputError
from upcross.physics.kinematics import estimate_kinematics
from upcross.physics.theory import STOKES_URSELL_LIMIT, ursell_number, wavelength
from upcross.records.cleaning import Piece, clean
from upcross.records.faults import HUGE
from upcross.records.gaps import require_few_bridges
from upcross.records.notes import ReadingNotes
from upcross.records.quality_checks import check_given, check_harmonics, check_height, diagnose, rough_losses
from upcross.records.records import FEWEST_SAMPLES, GAPS, Fate, Records, Stretch, require_few_stretches
from upcross.records.repeats import SeenRuns
from upcross.records.signals import mean_period
from upcross.records.spectrum import Spectrum, choose_cutoff, low_passed
from upcross.records.timing import Run
from upcross.warnings import Code, Warnings, gravest_first

# What is trimmed from each end of a stretch. Both are chosen: `test_the_ends_of_a_stretch_do_not_ring` holds the first.
ESTIMATE_EDGE = 0.5  # peak periods, where the kinematics are estimated
FILTER_EDGE = 1  # periods of the cutoff, where the record is only filtered
# Wave periods, at most, beside a long gap. Gaps can be many and fall in the large waves, so the few per cent of error
# that an entry may have from here on are a smaller fault than its loss.
GAP_EDGE = 0.15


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
    """`given` names the series that follow the elevation in each run: `s`, `w_dot`, both or neither.

    `depth` is in m and `low_pass` in Hz. Without `unit_stated`, metres are a guess, and an impossible sea is refused.
    """
    pieces: list[Piece] = []
    recorded = []
    bridges = 0
    seen = SeenRuns()
    for number, run in enumerate(runs, 1):
        cleaned = clean(run, number=number, skip_seconds=skip_seconds, seen=seen, notes=notes)
        pieces += cleaned.pieces
        recorded.append(cleaned.recorded)
        bridges += cleaned.bridges
        require_few_stretches(len(pieces))
        require_few_bridges(bridges)
    notes.count(
        Code.data_repaired("Bridged {} short gap(s) for the filters. No event that touches one is kept."), bridges
    )
    _require_some(pieces, skip_seconds, notes)
    spectrum = Spectrum.of(pieces)
    check_height(spectrum, depth=depth, unit_stated=unit_stated, notes=notes)
    for warning in rough_losses(pieces):
        notes.warn(warning)

    estimated = [name for name in ("s", "w_dot") if name not in given]
    cutoff = choose_cutoff(spectrum, pieces, low_pass=low_pass, estimating=bool(estimated), notes=notes)
    if cutoff:
        pieces = [low_passed(piece, cutoff) for piece in pieces]
    check_harmonics(spectrum, pieces, low_pass=cutoff, notes=notes)
    if estimated:
        pieces = _completed(pieces, given, spectrum, depth)
        _require_bounded(pieces, spectrum)
        _warn_of_estimate(estimated, spectrum, depth, notes)
        pieces = _trimmed(pieces, seconds=ESTIMATE_EDGE / spectrum.peak, notes=notes)
    elif cutoff:
        pieces = _trimmed(pieces, seconds=FILTER_EDGE / cutoff, notes=notes)
    _require_some(pieces, skip_seconds, notes)

    stretches = tuple(_as_stretch(piece) for piece in pieces)
    return Records(
        stretches,
        depth=depth,
        kinematics="estimated" if estimated else "given",
        warnings=tuple(gravest_first([*notes.warnings, *_quality_warnings(stretches, given, depth)])),
        choices=notes.choices,
        recorded=tuple(recorded),
        spectrum=spectrum,
        low_pass=cutoff,
    )


def _require_some(pieces: list[Piece], skip_seconds: float, notes: ReadingNotes) -> None:
    if not pieces:
        after = f" after `skip_seconds` = {skip_seconds:g}" if skip_seconds else ""
        remedy = "Check `eta_column`, `time_column` and `skip_seconds`, or give a longer record."
        raise InputError(" ".join([f"No stretch of two whole waves is left{after}.", *notes.warnings, remedy]))


def _completed(pieces: list[Piece], given: Sequence[str], spectrum: Spectrum, depth: float | None) -> list[Piece]:
    """The pieces with all of `eta`, `s` and `w_dot`, in that order. A given series is kept over its estimate."""
    completed = list(pieces)
    for step in {piece.step for piece in pieces}:
        alike = [index for index, piece in enumerate(pieces) if piece.step == step]
        elevations = [pieces[index].eta for index in alike]
        with np.errstate(over="ignore", invalid="ignore"):  # `_require_bounded` refuses what overflows
            estimates = estimate_kinematics(elevations, step, hs=spectrum.hs, peak=spectrum.peak, depth=depth)
        for index, (s, w_dot) in zip(alike, estimates, strict=True):
            piece = pieces[index]
            recorded = dict(zip(("eta", *given), piece.series, strict=True))
            series = np.stack([piece.eta, recorded.get("s", s), recorded.get("w_dot", w_dot)])
            completed[index] = replace(piece, series=series)
    return completed


def _require_bounded(pieces: list[Piece], spectrum: Spectrum) -> None:
    if not all(np.abs(piece.series).max() < HUGE for piece in pieces):
        raise InputError(
            f"No slope can be estimated for waves of Hs {spectrum.hs:.3g} m and {1 / spectrum.peak:.3g} s. "
            "Check `unit`, `depth` and the time step."
        )


def _warn_of_estimate(names: list[str], spectrum: Spectrum, depth: float | None, notes: ReadingNotes) -> None:
    notes.choose("estimated", " and ".join(names))
    notes.warn(
        Code.kinematics_estimated(
            f"Estimated {' and '.join(f'`{name}`' for name in names)} from the elevation, as for long-crested "
            "waves passing a fixed point."
        )
    )
    if depth is None:
        notes.warn(
            Code.no_depth(
                "No `depth` was given, so the estimate assumes deep water. Set `depth` if it is under "
                f"{wavelength(1 / spectrum.peak, depth=None) / 2:.3g} m, or the slopes will be too low."
            )
        )
        return
    ursell = ursell_number(spectrum.hs, 1 / spectrum.peak, depth)
    if ursell > STOKES_URSELL_LIMIT:
        notes.warn(
            Code.beyond_second_order(
                f"The water is too shallow for second-order theory (Ursell number {ursell:.3g}), so the estimate "
                "is rough. Give `s` and `w_dot` from a nonlinear solver for design."
            )
        )


def _trimmed(pieces: list[Piece], *, seconds: float, notes: ReadingNotes) -> list[Piece]:
    """The pieces without `seconds` at each end, or less beside a gap. Those left too short are dropped."""

    def cut(piece: Piece, beyond: Fate) -> int:
        edge = min(seconds, GAP_EDGE * piece.period) if beyond in GAPS else seconds
        return math.ceil(edge / piece.step)

    kept = []
    for piece in pieces:
        inner = slice(cut(piece, piece.before), -cut(piece, piece.after))
        series = piece.series[:, inner]
        bridged = None if piece.bridged is None else piece.bridged[inner]
        if series.shape[1] >= FEWEST_SAMPLES:
            kept.append(replace(piece, start=piece.start + inner.start * piece.step, series=series, bridged=bridged))
    lost = sum(piece.samples for piece in pieces) - sum(piece.samples for piece in kept)
    notes.count(
        Code.data_left_out("Trimmed {} samples from the ends of stretches, where filters are unreliable."), lost
    )
    return kept


def _as_stretch(piece: Piece) -> Stretch:
    eta, s, w_dot = piece.series
    return Stretch(run=piece.run, start=piece.start, step=piece.step, eta=eta, s=s, w_dot=w_dot, bridged=piece.bridged)


def _quality_warnings(stretches: Sequence[Stretch], given: Sequence[str], depth: float | None) -> Warnings:
    """Warnings about the finished stretches; none if they hold no whole wave."""
    tz = mean_period((part.eta, part.step) for part in stretches)
    if not tz:
        return []
    doubts = list(diagnose(stretches, tz))
    for name in given:
        doubts += check_given(stretches, name, slowness=tz / wavelength(tz, depth))
    return doubts
