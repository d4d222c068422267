"""Small files in the layouts of real ones, each against the sea that it was written from."""

import json

import numpy as np
import pytest

from tests.io.samples import read_runs
from upcross.io import read_events

# The files of 04, 06, 07 and 08 are read rightly, and test the cleaning instead.
CASES = "01a 01b 02b 03 05a 09 10a 11a 11b 12a 12b 13a 14a 15a 15b 15c 15d 15e"
WARNED = {"09": "Skipped 09_card_empty.csv", "14a": "499 samples as missing, which `eta_qc` flags as bad"}


@pytest.mark.parametrize("number", CASES.split())
def test_a_file_gives_the_sea_that_it_was_written_from(reference_data, number):
    folder = reference_data / "inputs"
    cases = json.loads((folder / "expected.json").read_text())
    (case,) = (case for name, case in cases.items() if name.startswith(f"{number}_"))
    files = [folder / name for name in case["files"]]

    (run,), _ = read_runs(files, **case["options"])
    eta = run.series[0][np.isfinite(run.series[0])]
    assert len(run.firsts) == 1
    assert 4 * eta.std() == pytest.approx(case["hs"], rel=0.002, abs=5e-5)  # it is given to four decimals
    assert len(eta) * run.step == pytest.approx(case["seconds"], rel=0.002)
    above = eta > eta.mean()
    assert np.count_nonzero(above[1:] & ~above[:-1]) == pytest.approx(case["upcrossings"], abs=1)

    if number in WARNED:
        events = read_events(files, **case["options"])
        assert events.sea.hs == pytest.approx(case["hs"], rel=0.03)
        assert len(events) == pytest.approx(case["upcrossings"], abs=3)  # an entry at an end may be trimmed away
        assert WARNED[number] in " ".join(events.warnings)
