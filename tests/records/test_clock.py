import numpy as np
import pytest

from tests.records.seas import mentions
from upcross.errors import InputError
from upcross.records.notes import ReadingNotes
from upcross.records.timing import stamped_runs

N = 2000


def wave(t):
    return np.array([np.sin(0.7 * t) + 0.3 * np.sin(1.3 * t)], np.float32)


def read(t, series, sample_rate=None, calendar=False):
    notes = ReadingNotes()
    return list(stamped_runs(t, series, calendar=calendar, sample_rate=sample_rate, notes=notes)), notes


@pytest.mark.parametrize(
    ("step", "digits"), [(0.0125, 3), (0.78125, 2), (0.78125, 1), (1 / 3, 2), (0.125, 1), (0.14, 1)]
)
def test_rounded_stamps_give_the_true_step(step, digits):
    t = np.arange(N) * step
    (run,), notes = read(t.round(digits), wave(t))
    assert run.step == step
    assert np.array_equal(run.series, wave(t))
    assert not notes.warnings


def test_late_stamps_do_not_shake_an_even_record():
    t = np.arange(N) * 0.25
    (run,), _ = read(t + np.random.default_rng(0).uniform(0, 0.08, N), wave(t))
    assert run.step == 0.25
    assert np.array_equal(run.series, wave(t))


@pytest.mark.parametrize(
    "steps", [np.random.default_rng(0).uniform(0.2, 0.3, N), np.linspace(0.2, 0.3, N)], ids=["random", "adaptive"]
)
def test_truly_uneven_samples_are_interpolated(steps):
    t = np.cumsum(steps)
    (run,), notes = read(t, wave(t))
    assert run.series == pytest.approx(wave(t[0] + run.step * np.arange(run.series.shape[1])), abs=1e-3)
    assert mentions(notes, "Interpolated")


def test_a_repeated_stamp_does_not_break_the_run():
    t = np.arange(N) * 0.25
    twice = np.insert(t, 500, t[500])
    (run,), notes = read(twice, wave(twice))
    assert np.array_equal(run.series, wave(t))
    assert mentions(notes, "1 row with a repeated")


@pytest.mark.parametrize("lost", [[700], range(700, 1100), range(30, N, 30)])
def test_every_sample_keeps_its_time_across_gaps(lost):
    t = np.delete(100 + np.arange(N) * 0.25, list(lost))
    (run,), notes = read(t, wave(t))
    kept = np.flatnonzero(np.isfinite(run.series[0]))
    assert [run.time(index) for index in kept] == t.tolist()
    assert mentions(notes, "in time")


@pytest.mark.parametrize("stray", [0.0, 1e6, np.nan])
def test_a_stray_stamp_costs_one_sample(stray):
    t = np.arange(N) * 0.25
    series = wave(t)
    t[900] = stray
    (run,), _ = read(t, series)
    assert np.flatnonzero(np.isnan(run.series[0])).tolist() == [900]


def test_time_that_starts_again_begins_a_run_unless_the_record_repeats():
    t = np.arange(N) * 0.25
    runs, _ = read(np.r_[t, t], wave(np.r_[t, t + 1000]))
    assert [run.series.shape[1] for run in runs] == [N, N]
    restarted = np.r_[t[:1200], t[1000:]]
    (run,), notes = read(restarted, wave(restarted))
    assert np.array_equal(run.series[np.isfinite(run.series)], wave(t)[0])
    assert mentions(notes, "200 samples repeating")


@pytest.mark.parametrize("order", [np.arange(N)[::-1], np.random.default_rng(0).permutation(N)])
def test_rows_in_another_order_are_sorted(order):
    t = np.arange(N) * 0.25
    (run,), _ = read(t[order], wave(t[order]))
    assert np.array_equal(run.series, wave(t))


def test_stamps_coarser_than_the_sampling_need_the_rate():
    t = np.arange(N) * 0.4
    with pytest.raises(InputError, match="set `sample_rate`"):
        read(np.floor(t), wave(t))
    (run,), _ = read(np.floor(t), wave(t), sample_rate=2.5)
    assert run.step == 0.4
    assert np.array_equal(run.series, wave(t))


def test_calendar_times_count_from_the_start_of_the_run():
    t = np.arange(N) * 0.4
    (run,), _ = read(t + 1727103264.4, wave(t), calendar=True)
    assert (run.time(0), run.step) == (0, 0.4)


@pytest.mark.parametrize(
    ("step", "rate", "words"),
    [(0.25, 10, "steps at 4 Hz"), (1800, None, "not wave statistics"), (0, 4, "never advances")],
)
def test_an_impossible_clock_is_refused(step, rate, words):
    with pytest.raises(InputError, match=words):
        read(np.arange(N) * float(step), wave(np.arange(N)), rate)
