"""Checks of records that can be read, but may mislead a model."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import fdtrc

from upcross.arrays import Floats, Mask
from upcross.errors import InputError
from upcross.physics.kinematics import STENCIL_REACH, differentiate
from upcross.physics.theory import wavelength
from upcross.records.cleaning import Piece
from upcross.records.faults import widen
from upcross.records.model_scale import depth_warnings
from upcross.records.notes import ReadingNotes, listing
from upcross.records.records import FAULTS, Stretch
from upcross.records.signals import skewness_of, spans
from upcross.records.spectrum import NYQUIST_SHARE, Spectrum
from upcross.warnings import CAUTION, CRITICAL, LOW, Code, CodedWarning

# Waves that cannot exist betray a wrong unit, column or rate.
#
# A sea's steepness is 2 pi Hs / (g Tz^2): Hs over the length of a deep-water wave of the mean period.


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


# Warnings about records that hold more than one sea state.
#
# The limits are chosen margins. They must flag the ramps and the unlike runs of `test_doubtful_records_are_flagged`,
# and pass `test_runs_of_one_sea_raise_no_doubt` and the fully nonlinear records.


STILL_WATER = 0.3  # standard deviations; a Gaussian sea is further from mean water three quarters of the time
LONGEST_LULL = 2.5  # mean periods; still water for longer at the start of a run is a start-up

BLOCK_WAVES = 10  # mean periods over which the energy is nearly independent of the next
FEWEST_BLOCKS = 8  # to measure chance, or to compare the parts of a run: two for each of FEWEST_PARTS
FEWEST_PARTS = 4  # that a run is cut into
BLOCKS_A_PART = 100  # in a long run; 1,000 waves, about the three hours of a sea state
# The deviation of a block's log energy over its median change to the next. For Gaussian values that is
# 1 / (0.6745 sqrt(2)) = 1.05, and the rest is margin.
DEVIATION_PER_MEDIAN_CHANGE = 1.15
DEFAULT_CHANCE = 0.5  # that deviation where blocks are too few to measure it; as for four independent waves a block
HS_RATIO = 1.15  # the ratio of two Hs that matters: a third more energy
UNLIKELY_ERRORS = 4.5  # standard errors; a Gaussian mean departs so far once in 150,000
TINY_ENERGY = 1e-300  # m2; keeps the logarithm of still water finite


class _HsRange(NamedTuple):
    low: float  # m
    high: float  # m


def quiet_start(runs: dict[int, list[Stretch]], tz: float) -> Iterator[CodedWarning]:
    """A warning if any run begins with still water. `tz` is in s."""
    delays = {}
    for run, (first, *_) in runs.items():
        moving = np.abs(first.eta) > STILL_WATER * first.eta.std()
        delay = int(np.argmax(moving)) * first.step
        if delay > LONGEST_LULL * tz:
            delays[str(run)] = delay
    if delays:
        yield Code.not_stationary(
            f"The sea is not stationary: run {listing(list(delays))} begins with up to "
            f"{max(delays.values()):.3g} s of nearly still water. Set `skip_seconds` to drop the whole start-up."
        )


def unsteady_hs(runs: dict[int, list[Stretch]], tz: float) -> Iterator[CodedWarning]:
    """Warnings of differences in Hs that matter, and that the grouping of the waves does not explain."""
    energies = {run: _block_energies(stretches, tz) for run, stretches in runs.items()}
    chance = _chance(list(energies.values()))

    within = {}
    for run, blocks in energies.items():
        if len(blocks) >= FEWEST_BLOCKS:
            parts = np.array_split(blocks, max(FEWEST_PARTS, len(blocks) // BLOCKS_A_PART))
            found = _differing_hs(parts, chance)
            if found is not None:
                within[str(run)] = found
    if within:
        widest = max(within.values(), key=lambda hs: hs.high / hs.low)
        yield Code.not_stationary(
            f"The sea is not stationary: within run {listing(list(within))}, Hs moves as far "
            f"as from {widest.low:.3g} to {widest.high:.3g} m. The model assumes one sea state: give a steadier part."
        )

    between = _differing_hs(list(energies.values()), chance)
    if between is not None:
        yield Code.not_stationary(
            f"The runs differ in Hs, from {between.low:.3g} to {between.high:.3g} m, which is more than chance. "
            "The model assumes one stationary sea state: give only the runs of one."
        )


def _block_energies(stretches: list[Stretch], tz: float) -> Floats:
    """The variance (m2) of the elevation in each block of a run, shape (blocks,). A short run is one block."""
    eta = np.concatenate([part.eta for part in stretches])
    size = max(round(BLOCK_WAVES * tz / stretches[0].step), 1)
    size = min(size, len(eta))
    blocks = eta[: len(eta) // size * size].reshape(-1, size)
    return np.asarray(np.square(blocks, dtype=np.float64).mean(axis=1))


def _chance(energies: Sequence[Floats]) -> float:
    """The standard deviation of a block's log energy in a steady sea, from the blocks of each run."""
    # From one block to the next the sea state is the same, so those changes measure chance alone.
    changes = np.concatenate([np.diff(np.log(blocks + TINY_ENERGY)) for blocks in energies])
    if len(changes) < FEWEST_BLOCKS:
        return DEFAULT_CHANCE
    return DEVIATION_PER_MEDIAN_CHANGE * float(np.median(np.abs(changes)))


def _differing_hs(parts: Sequence[Floats], chance: float) -> _HsRange | None:
    """The range of Hs over `parts`, each the energies of its blocks, if it both matters and is beyond chance."""
    counts = [len(part) for part in parts]
    means = np.array([part.mean() for part in parts]) + TINY_ENERGY
    standard_errors = chance / np.sqrt(counts)
    departures = np.abs(np.log(means / np.average(means, weights=counts)))
    hs = _HsRange(low=4 * np.sqrt(means.min()), high=4 * np.sqrt(means.max()))
    matters = hs.high > HS_RATIO * hs.low
    beyond_chance = (departures > UNLIKELY_ERRORS * standard_errors).any()
    return hs if matters and beyond_chance else None


# Warnings about records that can be read, but may mislead a model.
#
# The limits are chosen margins. They must flag the records of `test_doubtful_records_are_flagged`, and pass the fully
# nonlinear ones of `test_every_true_steep_wave_is_kept`.


FEWEST_SAMPLES_A_WAVE = 16  # four to an entry; benchmarks/README.md has the errors at 10
FEWEST_WAVES_A_STRETCH = 10  # on average; each gap costs up to an entry, so up to a tenth of them here
# Water waves have a skewness of zero or more. A record is upside down below -(margin + chance / sqrt(waves)).
SKEWNESS_MARGIN = 0.03
SKEWNESS_CHANCE = 2

# A given slope or acceleration, beside that of linear waves
WEAK_CORRELATION = 0.3  # between a true column's, near 1, and an unrelated one's, near 0
# The ratio of their sizes, which nonlinear waves and a broad spectrum move somewhat. These lie well inside the
# nearest mistakes of unit: g for m/s2 (0.1) and degrees for a slope (57).
SMALLEST_RATIO = 0.3
LARGEST_RATIO = 3.5
COMPARED_STRETCHES = 16  # with COMPARED_SAMPLES, a bound on the work
COMPARED_SAMPLES = 100_000
ONE_SIDED_SAMPLES = 2 * STENCIL_REACH  # at each end, where a second derivative feels the one-sided differences


def diagnose(stretches: Sequence[Stretch], tz: float) -> Iterator[CodedWarning]:
    """Warnings on the sampling and the steadiness of centred stretches, whose mean period is `tz` (s)."""
    runs: dict[int, list[Stretch]] = defaultdict(list)
    for part in stretches:
        runs[part.run].append(part)
    waves = sum(part.duration for part in stretches) / tz
    yield from _coarse_sampling(stretches, tz)
    bridges = sum(len(spans(part.bridged)) for part in stretches if part.bridged is not None)
    yield from _short_stretches(stretches=len(stretches) + bridges, runs=len(runs), waves=waves)
    yield from quiet_start(runs, tz)
    yield from unsteady_hs(runs, tz)
    yield from _upside_down(stretches, waves)


def check_given(stretches: Sequence[Stretch], name: str, slowness: float) -> Iterator[CodedWarning]:
    """Compare a given `s` or `w_dot` with what linear waves of that `slowness` (s/m) would have."""
    if name == "s":
        what = "slope"
        sign_rule = (
            "`s` is -d(eta)/dx for waves that travel towards +x, so it is positive while the surface rises. "
            "Name the column `eta_x` if it holds d(eta)/dx"
        )
    else:
        what = "acceleration `w_dot`"
        sign_rule = "It is positive upward, and so negative at a crest. Change its sign"

    (given_squared, given_times_linear), (_, linear_squared) = _products_with_linear(stretches, name, slowness)
    scale = given_squared * linear_squared
    correlation = given_times_linear / math.sqrt(scale) if scale > 0 else 0.0
    if correlation < -WEAK_CORRELATION:
        yield Code.inconsistent_kinematics(f"The {what} seems to have the wrong sign. {sign_rule}.", severity=CRITICAL)
    elif correlation < WEAK_CORRELATION:
        yield Code.inconsistent_kinematics(
            f"The {what} hardly follows the elevation (correlation {correlation:.2f}). Check the columns."
        )
    else:
        ratio = given_squared / given_times_linear
        if not SMALLEST_RATIO < ratio < LARGEST_RATIO:
            yield Code.inconsistent_kinematics(
                f"The {what} is {ratio:.3g} times what the elevation implies. "
                "Check the units of both, the time step and `depth`."
            )


def _products_with_linear(stretches: Sequence[Stretch], name: str, slowness: float) -> Floats:
    """The sums of products, shape (2, 2), of the given series and then the linear one."""
    products = np.zeros((2, 2))
    for part in sorted(stretches, key=lambda part: -len(part.eta))[:COMPARED_STRETCHES]:
        eta_t = differentiate(part.eta[:COMPARED_SAMPLES], part.step)
        linear = eta_t * slowness if name == "s" else differentiate(eta_t, part.step)
        given = getattr(part, name)[:COMPARED_SAMPLES]
        pair = np.stack([given, linear])[:, ONE_SIDED_SAMPLES:-ONE_SIDED_SAMPLES]
        products += pair @ pair.T
    return products


def _coarse_sampling(stretches: Sequence[Stretch], tz: float) -> Iterator[CodedWarning]:
    samples_a_wave = tz / max(part.step for part in stretches)
    if samples_a_wave < FEWEST_SAMPLES_A_WAVE:
        yield Code.coarse_records(
            f"The sampling is coarse: {samples_a_wave:.1f} samples a mean wave period, where {FEWEST_SAMPLES_A_WAVE} "
            "or more are needed to resolve steep fronts. Peak velocities and slopes will be too low."
        )


def _short_stretches(*, stretches: int, runs: int, waves: float) -> Iterator[CodedWarning]:
    has_gaps = stretches > runs
    if has_gaps and waves < FEWEST_WAVES_A_STRETCH * stretches:
        yield Code.coarse_records(
            f"The stretches between gaps hold {waves / stretches:.1f} waves on average. Entries that a "
            "gap cuts are lost, so long entries are too few, and the event rate may be too low."
        )


def _upside_down(stretches: Sequence[Stretch], waves: float) -> Iterator[CodedWarning]:
    skewness = skewness_of([part.eta for part in stretches])
    if skewness < -SKEWNESS_MARGIN - SKEWNESS_CHANCE / math.sqrt(waves):
        yield Code.implausible_records(
            f"The troughs are deeper than the crests are high (skewness {skewness:.2f}), which is the reverse "
            "of water waves. If the record is a distance down to the surface, change its sign.",
            bias=LOW,
        )


# A warning where the faults fall in the larger waves, so that what was kept is milder than the sea.
#
# A lost wave cannot be measured, but waves come in groups, so the surface beside a fault tells its size.


REACH = 0.5  # wave periods on each side of a fault; the energy of a sine is then the same at any phase
GROUP_WAVES = 3  # wave periods over which the energy of a sea counts as one reading; chosen, on the safe side
HEIGHT_RATIO = 1.05  # that matters: a tenth more load
CHANCE = 0.005  # that faults at random places give the warning


@dataclass
class _Energy:
    """The sum over some parts of the records."""

    integral: float = 0.0  # m2 s
    seconds: float = 0.0
    readings: float = 0.0  # independent ones, each exponential as the energy of a Gaussian sea is

    def add(self, piece: Piece, samples: Mask) -> None:
        self.integral += float(np.square(piece.eta[samples], dtype=np.float64).sum()) * piece.step
        self.seconds += np.count_nonzero(samples) * piece.step
        waves = spans(samples).lengths / piece.samples_a_wave
        self.readings += float(np.maximum(waves / GROUP_WAVES, np.minimum(waves / (2 * REACH), 1)).sum())

    @property
    def hs(self) -> float:
        return 4 * math.sqrt(self.integral / self.seconds)


def rough_losses(pieces: Sequence[Piece]) -> Iterator[CodedWarning]:
    """Compare the waves at the faults with the rest."""
    if not any(piece.bridged is not None or piece.before in FAULTS or piece.after in FAULTS for piece in pieces):
        return
    lost = _Energy()
    rest = _Energy()
    for piece in pieces:
        near = _near_faults(piece)
        lost.add(piece, near)
        rest.add(piece, ~near)
    if not (lost.integral and rest.integral):
        return
    ratio = lost.hs / rest.hs
    if ratio > HEIGHT_RATIO and fdtrc(2 * lost.readings, 2 * rest.readings, ratio**2) < CHANCE:
        yield Code.large_waves_lost(
            f"What was dropped is rougher than what was kept: the waves at the faults are {100 * (ratio - 1):.0f}% "
            f"higher than the rest (Hs {lost.hs:.3g} m against {rest.hs:.3g} m). The events are milder than the sea, "
            "so the loads are too low, and the rare ones most. Design from a record that holds its large waves."
        )


def _near_faults(piece: Piece) -> Mask:
    faults = np.zeros(piece.samples, bool) if piece.bridged is None else piece.bridged.copy()
    faults[0] |= piece.before in FAULTS
    faults[-1] |= piece.after in FAULTS
    return widen(faults, by=round(REACH * piece.samples_a_wave))


# A warning where a record lacks the harmonics that make a front steep, as after a low-pass filter.
#
# The limits are chosen margins. `python -m benchmarks.filters` tries them on seas that they were not set on.


# The spectrum's fall is measured over steps of frequency, as a power. That of a steep sea is from 4 to 9, and
# where a solver's modes end it passes 13 for two steps.
_STEP = 1.2
_CENTRES_A_STEP = 4
_SEARCHED = (2.2, 16)  # peak frequencies; from above the second harmonic, to far above any filter that matters
# What makes a cliff: the fall over each of so many steps in a row. A sharp filter soon reaches a floor of noise.
_CLIFFS = {1: 25, 2: 14.5, 3: 12}

# The more skewed a sea is, the higher the harmonics that its fronts need. A filter at m peak frequencies takes about
# exp(-m^2 / (this times the skewness)) of u_n^2 at 0.85 Hs. Fitted to seven simulated seas, of skewness 0.04 to 0.7.
_HARMONICS_SQUARED = 120
_SKEWING_HARMONICS = 2.2  # peak frequencies. The filter also takes (this / m)^3 of the skewness itself
_LEAST_SKEWNESS_KEPT = 0.3
_FELT_LOSS = 0.2
_LOWEST_CUTOFF = 3  # peak frequencies; a lower filter takes the third harmonic, which every sea needs


def check_harmonics(
    spectrum: Spectrum, pieces: Sequence[Piece], *, low_pass: float | None, notes: ReadingNotes
) -> None:
    """`spectrum` is of the records as they came. `pieces` have since been filtered at `low_pass` (Hz), if at all."""
    cutoff = min(cliff_of(spectrum) or math.inf, low_pass or math.inf)
    if cutoff == math.inf:
        return
    multiple = cutoff / spectrum.peak
    skewness = skewness_of([piece.eta for piece in pieces])
    waves = sum(piece.samples / piece.samples_a_wave for piece in pieces)
    is_felt = lost_share(multiple, skewness - 1 / math.sqrt(waves)) > _FELT_LOSS  # beyond the chance of a short record
    if not (is_felt or (cutoff == low_pass and multiple < _LOWEST_CUTOFF)):
        return
    where = f"{cutoff:.2g} Hz, which is {multiple:.1f} times the peak frequency"
    if cutoff == low_pass:
        cause = f"The records were low-pass filtered at {where}."
        remedy = "Raise `low_pass` as far as the noise allows, or give cleaner records."
    else:
        cause = f"The spectrum falls off a cliff at about {where}, as after a filter or in second-order theory."
        remedy = "Give the records as they were before any filter."
    loss = min(max(round(lost_share(multiple, skewness), 1), _FELT_LOSS), 0.9)
    notes.choose("filtered_above", f"{cutoff:.2g} Hz")
    notes.warn(
        Code.filtered_records(
            f"{cause} That rounds off steep fronts, so rare loads are too low: by about {loss:.0%} at 0.85 Hs above "
            "mean water, and half as much at 0.5 Hs. The intervals leave that out.",
            remedy,
        )
    )


def lost_share(multiple: float, skewness: float) -> float:
    """Of a rare load at 0.85 Hs, to a filter at that `multiple` of the peak frequency, which left that `skewness`."""
    kept = max(1 - (_SKEWING_HARMONICS / multiple) ** 3, _LEAST_SKEWNESS_KEPT)
    return math.exp(-(multiple**2) / (_HARMONICS_SQUARED * skewness / kept)) if skewness > 0 else 0.0


def cliff_of(spectrum: Spectrum) -> float | None:
    """Hz; about where the gain is a half, if the spectrum falls as only a filter makes it."""
    lowest, highest = (multiple * spectrum.peak for multiple in _SEARCHED)
    highest = min(highest, NYQUIST_SHARE * spectrum.frequency[-1])
    spacing = math.log(_STEP) / _CENTRES_A_STEP
    centres = np.exp(np.arange(math.log(lowest), math.log(highest), spacing))
    bands = [spectrum.density[np.abs(spectrum.frequency / centre - 1) < spacing] for centre in centres]
    if not all(len(band) and band.min() > 0 for band in bands):  # too short a record to tell
        return None
    log_density = np.array([np.log(band).mean() for band in bands])

    falls = (log_density[:-_CENTRES_A_STEP] - log_density[_CENTRES_A_STEP:]) / math.log(_STEP)
    for start in range(len(falls)):
        following = falls[start::_CENTRES_A_STEP]
        if any(np.count_nonzero(following[:steps] > least) == steps for steps, least in _CLIFFS.items()):
            return float(_STEP * centres[start])
    return None
