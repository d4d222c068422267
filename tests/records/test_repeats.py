import numpy as np
import pytest
from scipy import fft

from tests.records.seas import STEP, mentions, prepared, series, trusted
from upcross.events.extraction import extract_events
from upcross.io import read_events
from upcross.records.repeats import SeenRuns, find_repeats


def jonswap(frequency, gamma=3.3):
    """Of a peak period of 10 s."""
    scaled = 10 * frequency
    return scaled**-5 * np.exp(-1.25 * scaled**-4) * gamma ** np.exp(-0.5 * ((scaled - 1) / 0.08) ** 2)


def sines(period, seconds, *, step=STEP, offset=0.0, gamma=3.3):
    """A sea of Hs 4 m from frequencies that are 1 / `period` apart, shape (1, n)."""
    frequency = (np.arange(1, int(0.35 * period)) + offset) / period
    density = jonswap(frequency, gamma)
    phases = np.random.default_rng(0).uniform(0, 2 * np.pi, len(frequency))
    t = np.arange(0, seconds, step)
    return np.sqrt(2 * density / density.sum())[None] @ np.cos(2 * np.pi * np.outer(frequency, t) + phases[:, None])


def seconds_kept(records):
    return trusted(records).sum() * records.stretches[0].step


@pytest.mark.parametrize(
    ("period", "seconds", "step"), [(300, 900, 0.25), (314.159, 3600, 0.78), (100, 1800, 0.25), (1000, 1200, 0.25)]
)
def test_a_sea_that_repeats_is_counted_once(period, seconds, step):
    eta = sines(period, seconds, step=step)
    events = extract_events(prepared(eta + np.linspace(0, 0.02, eta.shape[1]), step=step))
    once = extract_events(prepared(eta[:, : round(period / step)], step=step))
    assert len(events) == pytest.approx(len(once), abs=1)
    assert float(events.choices["repeats_after"].split()[0]) == pytest.approx(period, abs=0.2)
    assert mentions(events, "The sea repeats itself")


def test_a_basins_repeat_is_dropped_whole_after_its_start_up():
    eta = sines(400, 1800) * np.clip(np.arange(7200) / 200 - 1, 0, 1) + 0.3 * series(4000)[:1, :7200]
    eta[0, 3000:3004] = np.nan
    records = prepared(eta)
    assert len(records.stretches) == 1
    assert 450 < seconds_kept(records) < 520


def test_a_block_that_a_logger_wrote_twice_is_counted_once():
    run = series(4000)
    run[:, 9000:13_000] = run[:, 2000:6000]
    kept = trusted(prepared(run))
    assert not kept[9200:12_800].any()
    assert kept[np.r_[:8800, 13_200:16_000]].all()


def test_groups_that_repeat_with_other_waves_are_kept_and_warned_of():
    records = prepared(sines(300, 580, offset=0.5, gamma=1))
    assert seconds_kept(records) > 560
    assert mentions(records, "groups repeat")


def test_regular_waves_are_no_repeat():
    t = STEP * np.arange(4000)
    for eta in (np.sin(0.7 * t), np.sin(0.7 * t) + np.sin(0.77 * t)):
        assert not mentions(prepared(eta[None]), "repeat")


def test_no_random_sea_is_taken_for_a_repeat():
    rng = np.random.default_rng(0)
    for count in rng.choice([400, 800, 2000, 8000], 150):
        frequency = fft.rfftfreq(4 * count, 0.5)[1:]
        amplitudes = np.sqrt(jonswap(frequency, rng.choice([1, 3.3, 10])))
        eta = fft.irfft(np.r_[0, amplitudes * (rng.normal(size=(len(frequency), 2)) @ [1, 1j])])[:count]
        repeats = find_repeats(eta * np.exp(np.sin(np.linspace(0, rng.uniform(0, 9), count))), samples_a_wave=18)
        assert repeats is None or (repeats.lag, repeats.group_lag) == (0, 0)


def test_still_water_before_the_waves_is_no_repeat(reference_data):
    warnings = read_events([reference_data / "inputs/11a_slow_start.dat"], depth=30).warnings
    assert any("still water" in warning for warning in warnings)
    assert not any("repeat" in warning for warning in warnings)


def test_a_run_given_twice_is_counted_once():
    records = prepared(series(), series(seed=1), series())
    assert [part.run for part in records.stretches] == [1, 2]
    assert mentions(records, "copy of another run")


def test_the_overlap_of_two_files_is_counted_once():
    run = series(4000)
    records = prepared(run[:, :10_000], run[:, 6123:])
    assert seconds_kept(records) == pytest.approx(4000, abs=100)


def test_still_water_and_coarse_rounding_are_no_copy():
    runs = [np.round(series(seed=seed)[:1] * np.clip(np.arange(4801) / 500 - 2, 0, 1), 1) for seed in range(3)]
    assert not mentions(prepared(*runs), "copy")


def test_the_known_repeating_file_is_counted_once(reference_data):
    events = read_events(reference_data / "inputs" / "08_sea_repeats.csv")
    assert len(events) == pytest.approx(141 / 3, abs=2)
    assert events.sea.hs == pytest.approx(2.1147, rel=0.02)
    assert mentions(events, "repeats")


def test_a_signal_that_marks_each_run_is_no_copy():
    mark = np.repeat([0, 9, 0, 9, 0, 9, 0], 100)
    seen = SeenRuns()
    for seed in range(2):
        assert not seen.copied(np.r_[mark, series(seed=seed)[0]].astype(np.float32)).any()
