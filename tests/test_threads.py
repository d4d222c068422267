import math

import pytest

from upcross import InputError
from upcross.threads import cpu_quota, default_threads


@pytest.mark.parametrize(
    ("files", "cores"),
    [
        ({"cpu.max": "150000 100000\n"}, 1.5),
        ({"cpu.max": "max 100000\n"}, math.inf),
        ({"cpu/cpu.cfs_quota_us": "400000\n", "cpu/cpu.cfs_period_us": "100000\n"}, 4),
        ({"cpu/cpu.cfs_quota_us": "-1\n", "cpu/cpu.cfs_period_us": "100000\n"}, math.inf),
        ({}, math.inf),
    ],
)
def test_reads_a_containers_quota(tmp_path, files, cores):
    (tmp_path / "cpu").mkdir()
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    assert cpu_quota(tmp_path) == cores


def test_the_setting_comes_before_the_quota(monkeypatch):
    monkeypatch.setattr("upcross.threads.cpu_quota", lambda: 0.5)
    monkeypatch.delenv("UPCROSS_THREADS", raising=False)
    assert default_threads() == 1
    monkeypatch.setenv("UPCROSS_THREADS", "7")
    assert default_threads() == 7
    monkeypatch.setenv("UPCROSS_THREADS", "many")
    with pytest.raises(InputError, match="UPCROSS_THREADS"):
        default_threads()
