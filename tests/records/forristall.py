"""Forristall's law for the crests of a long-crested sea of second order (2000)."""

import math

import numpy as np
from scipy.signal import welch

from upcross.physics.theory import wavelength


def forristall_crest(records, p):
    """The crest, m, that one wave passes with probability `p`, for the Hs and the T1 that the records have."""
    step = records.stretches[0].step
    eta = np.concatenate([stretch.eta for stretch in records.stretches]).astype(float)
    frequencies, density = welch(eta, 1 / step, nperseg=4096)
    hs = 4 * eta.std()
    t1 = density.sum() / (density @ frequencies)
    steepness = 2 * math.pi * hs / (9.81 * t1**2)
    ursell = hs * (wavelength(t1, records.depth) / (2 * math.pi)) ** 2 / records.depth**3
    alpha = 0.3536 + 0.2892 * steepness + 0.1060 * ursell
    beta = 2 - 2.1597 * steepness + 0.0968 * ursell**2
    return alpha * hs * (-math.log(p)) ** (1 / beta)
