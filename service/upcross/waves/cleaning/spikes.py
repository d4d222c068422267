"""Spikes and jumps: samples that change faster than a wave can."""

import numpy as np

from upcross.arrays import Array, Ints, Mask
from upcross.waves.cleaning.faults import resolution, widen
from upcross.waves.signals import spread
from upcross.waves.variables import GRAVITY

SPIKE = np.array([0, 0, 1, -4, 6, -4, 1, 0, 0]) / 6  # the fourth differences around one lone sample


def jumps(eta: Array, step: float, sigma: float) -> Mask:
    """Changes too abrupt for the record as a whole and for the wave that they lie on."""
    mask = np.zeros(len(eta), bool)
    rise = np.diff(eta.astype(np.float64))
    bend = np.abs(np.diff(rise))
    usual = max(spread(bend), resolution(eta) / 2)
    at = np.flatnonzero(bend > max(6 * usual, 0.04 * sigma))
    if not len(at):
        return mask
    # The cusp of a breaking crest bends as sharply as a spike, but it stands between steep flanks.
    flanks = np.sort(np.nan_to_num(np.abs(_around(rise, at, -4, 6))), axis=1)[:, 6]
    abrupt = bend[at] > 6 * usual + 4 * flanks
    impossible = (bend[at] > 8 * usual) & (bend[at] > 10 * GRAVITY * step**2)
    # On a finely sampled wave a lone sample shows by its pattern, however small it is beside the flanks.
    fourth = np.diff(_around(eta, at + 1, -6, 7).astype(np.float64), 4)
    lone = np.abs(fourth - fourth[:, 4:5] * SPIKE).max(axis=1) < 0.03 * np.abs(fourth[:, 4])
    mask[at[abrupt | impossible | lone] + 1] = True
    return widen(mask, 1)


def lone_samples(eta: Array, samples_a_wave: float, sigma: float) -> tuple[Mask, Mask]:
    """Single samples far from what their neighbours foretell, and those that are doubtful but kept.

    In a coarse record a breaking crest is one sample wide too. But it points up and stands on high water,
    so such a sample is masked only where the run has a like number of spikes that no crest explains.
    """
    mask, kept = np.zeros((2, len(eta)), bool)
    fourth = np.diff(eta.astype(np.float64), 4)
    usual = max(spread(fourth), 2 * resolution(eta))
    at = np.flatnonzero(np.abs(fourth) > max(6.5 * usual, 3 * sigma))  # half a standard deviation high
    near = _around(fourth, at, -4, 5)
    at = at[np.abs(near - near[:, 4:5] * SPIKE).max(axis=1) < 4 * usual] + 2
    if not len(at):
        return mask, kept
    lags = np.rint(np.linspace(-4, 4, 129) * samples_a_wave).astype(np.int64)
    water = np.nanmean(eta.take(at[:, None] + lags, mode="clip"), axis=1)
    crest = (fourth[at - 2] > 0) & (np.maximum(eta[at - 1], eta[at + 1]) > water + 0.2 * sigma)
    doubtful = crest & (crest.sum() > 3 * (~crest).sum())
    mask[at[~doubtful]] = True
    kept[at[doubtful]] = True
    return widen(mask, 1), kept


def jumps_beside(series: Array, eta: Array) -> Mask:
    """Spikes in slope or acceleration: they are jagged in a breaking wave, but only where `eta` is too."""
    mask = np.zeros(len(eta), bool)
    bend, eta_bend = (np.abs(np.diff(values.astype(np.float64), 2)) for values in (series, eta))
    usual = max(spread(bend), resolution(series) / 2)
    eta_usual = spread(eta_bend)
    size = spread(series)
    at = np.flatnonzero(bend > max(8 * usual, size))
    if len(at) and eta_usual > 0:
        rough = np.nan_to_num(_around(eta_bend, at, -3, 4)).max(axis=1) / eta_usual
        unmatched = bend[at] > 30 * usual * np.maximum(rough, 1) ** 2
        mask[at[unmatched | (bend[at] > 40 * size)] + 1] = True
    return widen(mask, 1)


def _around(values: Array, at: Ints, low: int, high: int) -> Array:
    return values.take(at[:, None] + np.arange(low, high), mode="clip")
