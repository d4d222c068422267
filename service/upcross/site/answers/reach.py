"""What is to be said of a body's height at a site, whatever is asked about it."""

from collections.abc import Iterator

import numpy as np

from upcross.design.air_gap import too_few_slams
from upcross.model.slams.source import cutting_warnings
from upcross.site.waves.aim import LEAST_RATE
from upcross.site.waves.tries import Tries
from upcross.warnings import Code, CodedWarning


def slam_rate_bound(tries: Tries) -> float:
    """A year, for a body past the site's reach. A fitted tail may end far below the sea's, so it is not enough."""
    return max(tries.aim.rough_slam_rate, _linear_slam_rate(tries), LEAST_RATE)


def height_warnings(tries: Tries) -> Iterator[CodedWarning]:
    aim = tries.aim
    if tries.success == 0:
        yield Code.past_reach(
            f"A height of {aim.height:g} m is past what this site's waves can reach. The slam rate, "
            f"{slam_rate_bound(tries):.1g} a year, is an upper bound as far as the climate and the models can tell."
        )
        return
    if aim.height == 0:
        return
    for warning in too_few_slams(aim.height, modelled=tries.slam_rate, linear=_linear_slam_rate(tries)):
        yield warning.reworded(warning.cause)  # a site has no records to check
    slams = aim.rates * aim.hit_shares
    later_share = round(float(slams @ aim.later_shares / slams.sum()), 2)
    for site_model in tries.mixture.models:
        model = site_model.model
        counted = model.bodies.later_slams.share_at(0.0) is not None
        for warning in cutting_warnings(model.distribution, later_share if counted else None, counted=True):
            yield warning.reworded(warning.cause)  # a site has no records to read again


def _linear_slam_rate(tries: Tries) -> float:
    """By Rice's formula."""
    mixture = tries.mixture
    return float(mixture.waves @ np.exp(-8 * (tries.aim.height / mixture.climate.hs[mixture.states]) ** 2))
