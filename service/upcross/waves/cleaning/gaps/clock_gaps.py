"""Rows that a logger left out, put back as missing samples so that they can be bridged like any others."""

import numpy as np

from upcross.waves.timing.clock import SAME_BEAT, Run
from upcross.waves.timing.parts import parts_of, with_parts


def with_short_gaps_open(run: Run, *, longest: float) -> Run:
    """The run with NaN for each sample lost in a break of up to `longest` (s), if its clock kept the beat."""
    parts = parts_of(run)
    lengths = np.array([part.shape[1] for part in parts])
    ticks = (run.starts - run.starts[0]) / run.step
    on_beat = np.abs(ticks - np.rint(ticks)) < SAME_BEAT
    lost = np.diff(np.rint(ticks).astype(np.int64)) - lengths[:-1]
    opened = on_beat[:-1] & on_beat[1:] & (lost > 0) & (lost * run.step <= longest)
    if not opened.any() or lost[opened].sum() > lengths.sum():  # a run that is mostly gaps has no bridges
        return run

    groups = [[parts[0]]]
    for part, is_opened, count in zip(parts[1:], opened, lost, strict=True):
        if is_opened:
            groups[-1] += [np.full((len(part), count), np.nan, np.float32), part]
        else:
            groups.append([part])
    joined = [np.concatenate(group, axis=1) for group in groups]
    return with_parts(run, joined, starts=run.starts[np.r_[True, ~opened]])
