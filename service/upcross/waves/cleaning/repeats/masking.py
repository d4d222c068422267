"""Count each wave once, and say so."""

from upcross.warnings import Code
from upcross.waves.cleaning.gaps.masked_run import MaskedRun
from upcross.waves.cleaning.repeats.between_runs import SeenRuns
from upcross.waves.cleaning.repeats.within_run import find_repeats
from upcross.waves.recorded import Fate


def mask_copies_of_other_runs(masked: MaskedRun, seen: SeenRuns) -> None:
    if masked.mask(seen.copied(masked.eta), Fate.REPEAT):
        message = Code.data_left_out(
            "Found a copy of another run, or of part of one, in {} of the runs. Each wave was counted once."
        )
        masked.notes.count(message, 1)


def mask_repeats(masked: MaskedRun, samples_a_wave: float) -> None:
    repeats = find_repeats(masked.eta, samples_a_wave)
    if repeats is None:
        return
    notes = masked.notes
    if repeats.lag:
        notes.choose("repeats_after", f"{repeats.lag * masked.run.step:.4g} s")
        masked.mask(
            repeats.copies,
            Fate.REPEAT,
            Code.data_left_out(
                "The sea repeats itself, so {} sample(s) are copies of earlier ones. Each wave was counted once. "
                "For more waves, make the sea with more frequencies, or give runs with other seeds."
            ),
        )
    if repeats.group_lag:
        notes.choose("groups_repeat_after", f"{repeats.group_lag * masked.run.step:.4g} s")
        notes.count(
            Code.repeating_records(
                "The wave groups repeat in {} run(s), as when a sea is made from evenly spaced frequencies. The "
                "waves differ, so all were kept, but they tell less of the tail than their number suggests, and "
                "intervals will be too narrow. Make the sea with more frequencies, or give runs with other seeds."
            ),
            1,
        )
