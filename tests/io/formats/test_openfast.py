import numpy as np
import pytest

from tests.io.openfast import write_outb
from tests.io.samples import ETA, T, read_runs
from upcross.errors import InputError, TooLargeError
from upcross.io import Limits, read_records

CHANNELS = {("PtfmHeave", "(m)"): ETA[::-1], ("Wave1Elev", "(m)"): ETA, ("GenPwr", "(kW)"): 0 * T}
PACKING_ERROR = np.ptp(ETA) / 2**16


@pytest.mark.parametrize("file_id", [1, 2, 3, 4])
def test_each_layout_gives_the_wave_and_its_times(path, file_id):
    write_outb(path, T + 30, CHANNELS, file_id)
    (run,), notes = read_runs(path)
    np.testing.assert_allclose(run.series[0], ETA, atol=PACKING_ERROR)
    assert (run.step, run.starts[0]) == (0.25, pytest.approx(30))
    assert (notes.choices["unit"], notes.warnings) == ("m (from the file)", ())


def test_one_of_several_wave_channels_is_chosen_among_hundreds(path):
    others = {(f"M{number}N1FKxe", "(N)"): T for number in range(600)}
    write_outb(path, T, others | {("Wave1Elev", "(m)"): -ETA, ("Wave2Elev", "(m)"): ETA})
    with pytest.raises(InputError, match=r"`Wave1Elev`, `Wave2Elev`.*`station`"):
        read_runs(path)
    np.testing.assert_allclose(read_runs(path, station=2)[0][0].series[0], ETA, atol=PACKING_ERROR)
    with pytest.raises(TooLargeError, match="600 columns"):
        read_records(path, limits=Limits(columns=600))


def test_a_file_that_is_cut_short_gives_its_whole_steps(path):
    write_outb(path, T, CHANNELS)
    path.write_bytes(path.read_bytes()[:-62])
    (run,), notes = read_runs(path)
    np.testing.assert_allclose(run.series[0], ETA[:-11], atol=PACKING_ERROR)
    assert notes.warnings == ("Left out 11 steps that an OpenFAST file is cut short of.",)


@pytest.mark.parametrize("spare", [1, 2, 3000])
def test_spare_bytes_are_passed_over(path, spare):
    write_outb(path, T, CHANNELS)
    (whole,), _ = read_runs(path)
    path.write_bytes(path.read_bytes() + b"\x7f" * spare)
    (run,), notes = read_runs(path)
    assert run.series.tolist() == whole.series.tolist()
    assert f"Passed over {spare:,} byte" in notes.warnings[0]


def test_numbers_of_another_width_are_refused(path):
    write_outb(path, T, CHANNELS)
    path.write_bytes(path.read_bytes() + bytes(6 * len(T) * len(CHANNELS)))
    with pytest.raises(InputError, match="wider than its header says"):
        read_runs(path)
