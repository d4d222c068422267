"""Climates as their owners saved them."""

import numpy as np
import pytest

from upcross.errors import InputError
from upcross.io.climates.files import read_climate


@pytest.mark.parametrize(
    ("file", "period", "count", "first"),
    [
        ("buoy-A.txt.gz", "tz", 82_805, ("1996-01-01T00", 0.2845, 4.7252)),
        ("buoy-B.txt.gz", "tz", 83_917, ("1996-01-01T01", 1.3507, 4.9766)),
        ("buoy-C.txt.gz", "tz", 81_749, ("1996-02-08T11", 1.0157, 4.5975)),
        ("46097h201908qc.txt", "tp", 744, ("2019-08-01T00:10", 1.07, 8.3)),
        ("single_year_hindcast_multiparam.csv", "tp", 8748, ("1995-01-01T01", 2.4843662, 14.662757)),
        ("multiparm.csv", "te", 8784, ("1996-01-01T00", 3.57489, 13.0372)),
        ("ERA5_lon109.94_lat15.51_20000101_20101231.csv.gz", "tp", 96_432, ("2000-01-01T00", 1.33, 7.27)),
    ],
)
def test_series(reference_data, file, period, count, first):
    climate = read_climate(reference_data / "climate" / file)
    series = climate.content
    assert (climate.period, len(series.hs), series.dated) == (period, count, True)
    assert (series.times[0], series.hs[0], series.periods[0]) == (np.datetime64(first[0], "s").astype(int), *first[1:])


def test_scatter_tables(reference_data):
    norway = read_climate(reference_data / "climate/Hs_Tp_scatter.csv")
    assert (norway.period, norway.content.hs_edges[-1], norway.content.period_edges[0]) == ("tp", 14, 2)
    assert norway.content.shares[1, 4] == pytest.approx(0.0678, rel=1e-3)
    assert norway.content.row_totals[12] == pytest.approx(1e-4, rel=1e-3)
    atlantic = read_climate(reference_data / "climate/north-atlantic-scatter.csv")
    assert (atlantic.period, atlantic.content.shares.shape) == ("tz", (17, 18))
    assert atlantic.content.shares[1, 6] == pytest.approx(0.07738, rel=1e-4)
    assert atlantic.content.resolution == pytest.approx(1e-6, rel=1e-4)


def test_states_and_laws(reference_data):
    states = read_climate(reference_data / "climate/pacwave_cluster_32.csv").content
    assert len(states.hs) == 32
    assert (states.hs[3], states.periods[3], states.shares[3]) == pytest.approx((7.310116, 14.764135, 0.005069993))
    law = read_climate(reference_data / "climate/north-sea-law.json").content
    assert (law.location, law.log_spread, law.spread_is_variance) == (0.5026, (0.005, 0.137, -0.454), True)
    with pytest.raises(InputError, match="not a key of the law"):
        read_climate(reference_data / "climate/buoy-fits.json")
