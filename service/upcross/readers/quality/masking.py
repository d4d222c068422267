"""From flags to the samples that are taken as missing."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from upcross.arrays import Floats, Mask
from upcross.readers.columns.names import quoted, shortened
from upcross.readers.quality.flag import Flag, State
from upcross.readers.quality.meanings import verdict_of
from upcross.readers.table import NoSamplesError
from upcross.warnings import CAUTION, Code
from upcross.waves.notes import ReadingNotes, listing

# The primary flags of IOC Manuals and Guides 54, volume 3, which QARTOD follows.
_QARTOD = {1: "good", 2: "not evaluated", 3: "suspect", 4: "bad", 9: "missing"}
# Chosen margins, as shares of the record, for conditions whose words are not understood.
_RARE_SHARE = 0.25  # together they are taken for faults only if they hold for less
_USUAL_SHARE = 0.5  # one of code 0 that holds for more is the all-clear
_MOST_CODES = 256  # a column with more different values is a measure of something, such as a signal's strength


def without_flagged(eta: Floats, flags: Sequence[Flag], notes: ReadingNotes) -> Floats:
    """`eta`, shape (n,), with NaN wherever a flag rules a sample out. Flags past its end are passed over."""
    kept = np.isfinite(eta)
    flagged = np.zeros(len(eta), bool)
    for flag in flags:
        ruled_out, meanings = _ruled_out(replace(flag, codes=flag.codes[: len(eta)]), kept, notes)
        # Braces in a file's words would be taken for the place of the count.
        said = f"{quoted(flag.name)} flags as {listing(meanings)}".replace("{}", "")
        notes.count(Code.data_left_out(f"Took {{}} sample(s) as missing, which {said}."), int(ruled_out.sum()))
        kept &= ~ruled_out
        flagged |= ruled_out
    if flagged.any() and not kept.any():
        names = listing([quoted(flag.name) for flag in flags])
        raise NoSamplesError(f"Every sample is flagged as faulty, in {names}. Give another record, or clear the flags.")
    if flagged.any() and np.ptp(eta[kept | flagged]) > np.ptp(eta[kept]):
        notes.warn(
            Code.large_waves_lost(
                "The flagged samples reach beyond all that were kept. If they are true waves, the loads are too low: "
                "look at them, and clear their flags.",
                severity=CAUTION,
            )
        )
    return np.where(flagged, np.nan, eta) if flagged.any() else eta


def _ruled_out(flag: Flag, kept: Mask, notes: ReadingNotes) -> tuple[Mask, list[str]]:
    """Which of the samples that are `kept` so far the flag rules out, and what it says of them."""
    codes, counts = np.unique(flag.codes[kept & np.isfinite(flag.codes)], return_counts=True)
    if len(codes) > _MOST_CODES or (codes % 1).any():
        notes.warn(
            Code.layout_assumed(f"Passed over {quoted(flag.name)}, which holds measures and not flags. {_remedy(flag)}")
        )
        return np.zeros(len(kept), bool), []
    present = {int(code): int(count) for code, count in zip(codes, counts, strict=True)}
    states = flag.states or _usual_states(flag, present, notes)
    if all(state.mask is None for state in states):
        declared = {state.value for state in states}
        states += tuple(State(f"code {code}", code) for code in present if code not in declared)

    found = [state for state in states if any(map(state.holds_at, present))]
    faults = [state for state in found if verdict_of(state.meaning) == "faulty"]
    meanings = [shortened(state.meaning) for state in faults]

    def share(among: list[State]) -> float:
        return sum(present[code] for code in _codes_of(among, present)) / int(np.count_nonzero(kept))

    unknown = [state for state in found if verdict_of(state.meaning) == "unknown" and flag.is_of_quality]
    unknown = [state for state in unknown if not (state.value == 0 and share([state]) > _USUAL_SHARE)]
    if unknown and share(unknown) <= _RARE_SHARE:
        faults += unknown
        meanings += [f"{shortened(state.meaning)} (presumably a fault)" for state in unknown]
    elif unknown:
        notes.warn(
            Code.reading_uncertain(
                f"Kept the samples that {quoted(flag.name)} flags as "
                f"{listing([shortened(s.meaning) for s in unknown])}, since they are many and that is not known as a "
                f"fault. {_remedy(flag)}"
            )
        )
    return kept & np.isin(flag.codes, np.array(_codes_of(faults, present), float)), meanings


def _codes_of(states: list[State], present: dict[int, int]) -> list[int]:
    return [code for code in present if any(state.holds_at(code) for state in states)]


def _usual_states(flag: Flag, present: dict[int, int], notes: ReadingNotes) -> tuple[State, ...]:
    """What codes mean where the file does not say. `present` has the number of samples with each."""
    if not present:
        return ()
    commonest = max(present, key=present.__getitem__)
    if present.keys() <= _QARTOD.keys() and present.keys() & {1, 2}:
        notes.choose("flag_codes", f"QARTOD's, for {flag.name} (assumed)")
        return tuple(State(f"{meaning} ({code})", code) for code, meaning in _QARTOD.items())
    if commonest in (0, 1):
        notes.choose("flag_codes", f"{commonest} is good, for {flag.name} (assumed)")
        return (State("good", commonest),)
    return ()


def _remedy(flag: Flag) -> str:
    return f"If {quoted(flag.name)} marks faults, empty those samples."
