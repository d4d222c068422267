import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import upcross
from upcross.events.responses import PROXIES
from upcross.model.batch import Batch
from upcross.model.distribution import WaveDistribution


def assert_same_share(ours, theirs, weights=1.0):
    """Two samples of an indicator agree within 4.5 standard errors."""
    ours = ours * weights
    assert abs(ours.mean() - theirs.mean()) < 4.5 * np.sqrt(ours.var() / len(ours) + theirs.var() / len(theirs))


@pytest.mark.parametrize("sampling", ["plain", "importance"])
def test_every_row_is_a_water_entry_with_its_own_responses(model, sampling):
    waves = model.sample(30_000, seed=1, sampling=sampling)
    assert all(np.isfinite(values).all() for values in waves.values())
    assert (waves["u_n"][:, :-1] > 0).all()
    assert (waves["u_n"][:, -1] == 0).all()
    assert (waves["t_we"] > 0).all()
    assert waves["w_dot"].min() > -0.6 * 9.81

    u_n = waves["u_n"].astype(float)
    angle = np.arctan(waves["s"].astype(float))
    sea = model.sea
    for axis, share in (("x", np.sin(angle)), ("y", np.cos(angle))):
        load = (sea.tz_scale / sea.hs_scale * u_n) ** 2 * share
        impulse = np.trapezoid(load, dx=0.01) * waves["t_we"] / sea.tz_scale
        np.testing.assert_allclose(waves[f"K{axis}_max"], load.max(axis=1), rtol=1e-9)
        np.testing.assert_allclose(waves[f"I{axis}"], impulse, rtol=1e-9, atol=1e-14)


@given(
    seed=st.integers(0, 2**63 - 1),
    base=st.sampled_from([0, 4000, 2**61]),
    start=st.integers(0, 4999),
    count=st.integers(1, 300),
    breaking_filter=st.booleans(),
    sampling=st.sampled_from(["plain", "importance"]),
)
def test_a_row_depends_on_its_index_alone(strict, seed, base, start, count, breaking_filter, sampling):
    options = {"seed": seed, "breaking_filter": breaking_filter, "sampling": sampling}
    whole = strict.sample(5300, offset=base, threads=2, **options)
    part = strict.sample(count, offset=base + start, threads=1, trajectories=count % 2 == 0, **options)
    assert part["index"][0] == base + start
    for name, values in part.items():
        np.testing.assert_array_equal(values, whole[name][start : start + count])


def test_a_middling_wave_never_has_a_record_load(events):
    waves = upcross.fit(events, method="size-shape").sample(200_000, seed=1, breaking_filter=False)
    size = np.trapezoid(waves["u_n"], dx=0.01)
    recorded = np.trapezoid(events.u_n, dx=0.01)
    record = waves["Ky_max"] > events.columns()["Ky_max"].max()
    assert record.sum() > 20
    assert size[record].min() > np.quantile(recorded, 0.8)


def test_the_filter_removes_breaking_waves_and_no_others(strict):
    on, off = (strict.sample(40_000, seed=2, breaking_filter=state) for state in (True, False))
    floor = -strict.describe()["breaking_limit"] * 9.81
    breaking = off["w_dot"].min(axis=1) <= floor
    assert on["w_dot"].min() > floor
    np.testing.assert_array_equal(on["Kx_max"][~breaking], off["Kx_max"][~breaking])

    rates = strict.describe()["rejection_rates"]
    broken, kept = (
        sum(
            share * rate(rates["filter_on"][region])
            for share, region in zip(strict.distribution.shares, ("bulk", "tail"), strict=True)
        )
        for rate in (lambda rates: rates["breaking"], lambda rates: 1 - rates["u_n"] - rates["duration"])
    )
    assert breaking.mean() > 0.02
    assert breaking.mean() == pytest.approx(broken / kept, abs=0.005)
    assert rates["filter_off"]["tail"]["breaking"] == 0


def algorithm_1(model, n, rng):
    """The paper's algorithm on the library's vine, a region at a time, and then its rejections."""
    distribution = model.distribution
    vine = model.to_pyvinecopulib()
    joint = distribution.joint
    tail = distribution.joint.tail
    d = vine.dim
    n_tail = rng.binomial(n, joint.tail_probability)

    u = vine.inverse_rosenblatt(rng.random((2 * n, d)))
    bulk = u[((u > joint.box[0]) & (u < joint.box[1])).all(axis=1)][: n - n_tail]
    proposals = []
    for k in rng.integers(len(tail.conditions), size=3 * n_tail):
        t = tail.threshold + rng.exponential()
        y = tail.alpha[k] * t + t ** tail.beta[k] * tail.residuals[rng.integers(tail.starts[k], tail.starts[k + 1])]
        if all(sign * y[feature] <= t for feature, sign in tail.conditions):
            proposals.append(stats.laplace.cdf(y))
    x = joint.margins.quantile(np.vstack([bulk, proposals[:n_tail]]).T.copy())
    assert x.shape[1] == n

    fpca = distribution.basis.fpca
    u_n, s, w_dot = (fpca.mean + np.einsum("kn,kvp->nvp", x[:-1], fpca.components) * fpca.scale[:, None]).swapaxes(0, 1)
    t_we = x[-1] / np.trapezoid(u_n, dx=0.01)
    kept = (u_n[:, :-1] > 0).all(axis=1) & (t_we > 0) & (w_dot > -distribution.breaking_limit * 9.81).all(axis=1)
    return {"t_we": t_we[kept], "u_n": u_n[kept], "s": s[kept]}


@pytest.mark.parametrize("strict", ["reference"], indirect=True)
def test_the_sampler_is_algorithm_1(strict):
    theirs = algorithm_1(strict, 40_000, np.random.default_rng(3))
    ours = strict.sample(100_000, seed=3)
    for measure in (lambda w: w["t_we"], lambda w: w["u_n"].max(axis=1), lambda w: w["s"][:, 70]):
        for level in np.quantile(measure(ours), [0.1, 0.5, 0.9, 0.97, 0.995]):
            assert_same_share(measure(ours) > level, measure(theirs) > level)


@pytest.mark.parametrize("breaking_filter", [True, False])
def test_importance_weights_give_the_plain_law(strict, breaking_filter):
    options = {"seed": 4, "trajectories": False, "breaking_filter": breaking_filter}
    plain = strict.sample(150_000, **options)
    rare = strict.sample(60_000, sampling="importance", **options)
    assert rare["weight"].mean() == pytest.approx(1, abs=0.02)
    for name in PROXIES:
        levels = np.quantile(plain[name], [0.5, 0.9, 0.99, 0.999])
        for level in levels:
            assert_same_share(rare[name] > level, plain[name] > level, rare["weight"])
        assert (rare[name] > levels[-1]).mean() > 0.005


def test_valid_rows_of_the_transform_have_the_samplers_law(strict):
    stated = strict.describe()["transform"]
    mapped = strict.transform(np.random.default_rng(5).normal(size=(100_000, stated["dimension"])))
    valid = mapped["valid"]
    plain = strict.sample(100_000, seed=5)
    assert stated["valid_share"] < 0.95
    assert valid.mean() == pytest.approx(stated["valid_share"], abs=0.01)
    for name in ("t_we", *PROXIES):
        for level in np.quantile(plain[name], [0.1, 0.5, 0.9, 0.95, 0.99, 0.999]):
            assert_same_share(mapped[name][valid] > level, plain[name] > level)

    def in_tail(waves, rows):
        i_un = waves["t_we"][rows] * np.trapezoid(waves["u_n"][rows], dx=0.01)
        return i_un > strict.distribution.joint.margins.quantile(strict.distribution.joint.box[1, :, None])[-1]

    assert_same_share(in_tail(mapped, valid), in_tail(plain, slice(None)))


@given(seed=st.integers(0, 2**32), scale=st.sampled_from([1.0, 5.0, 1e300]))
def test_the_transform_is_finite_and_acts_row_by_row(model, seed, scale):
    z = scale * np.random.default_rng(seed).normal(size=(50, model.describe()["transform"]["dimension"]))
    whole = model.transform(z)
    one = model.transform(z[17:18].tolist())
    for name, values in whole.items():
        assert values.dtype == (bool if name == "valid" else np.float64)
        assert np.isfinite(values).all()
        np.testing.assert_array_equal(one[name], values[17:18])


def test_the_first_normal_number_sets_how_rare_a_wave_is(model):
    z = np.zeros((5, model.describe()["transform"]["dimension"]))
    z[:, 0] = [-2, 0, 1, 3, 4]
    assert (np.diff(model.transform(z)["Ky_max"]) > 0).all()


@pytest.mark.parametrize("z", [[0.0], [[0.0, 1.0]], [[0.0], [0.0, 1.0]], "text"])
def test_the_transform_refuses_other_shapes(model, z):
    with pytest.raises(upcross.InputError, match=f"rows of {model.describe()['transform']['dimension']} finite"):
        model.transform(z)


@pytest.mark.parametrize(
    "wrong", [{"n": -1}, {"n": 1.5}, {"seed": -1}, {"seed": None}, {"offset": 2**62}, {"sampling": "rare"}]
)
def test_a_wrong_argument_is_named(model, wrong):
    with pytest.raises(upcross.InputError, match=f"^{next(iter(wrong))} is"):
        model.sample(**{"n": 5, "seed": 1} | wrong)


def test_a_model_that_rejects_everything_fails_instead_of_hanging(strict):
    distribution = WaveDistribution(strict.distribution.basis, strict.distribution.joint, strict.sea, 1e-9)
    hopeless = upcross.Model(distribution, strict.acceptance, strict.summary)
    with pytest.raises(upcross.SamplingError, match="breaking_limit"):
        hopeless.sample(1, seed=0)


def test_reconstruction_with_every_component_gives_the_events_back(model, events):
    basis = type(model.distribution.basis).fit(
        events, separates_size=model.distribution.basis.separates_size, extremes=np.arange(5)
    )
    out = Batch.empty(len(events), trajectories=True, precision=np.float64)
    basis.build(basis.features(events), out, np.arange(len(events)), sea=events.sea, breaking_limit=None)
    for name, values in out.columns().items():
        np.testing.assert_allclose(values, events.columns()[name], rtol=1e-3, atol=1e-3 * values.std())


def test_a_new_process_draws_the_same_rows_and_compiles_nothing_after_warming_up(model, tmp_path):
    (tmp_path / "model.zip").write_bytes(model.to_bytes())
    script = """
import gc, pathlib, sys, numba, numpy, upcross
from upcross.sampling.warmup import warm_up_sampling, warm_up_transform_and_bodies
[*warm_up_sampling(), *warm_up_transform_and_bodies()]
count = lambda: sum(len(k.signatures) for k in gc.get_objects() if type(k) is numba.core.registry.CPUDispatcher)
before = count()
model = upcross.Model.from_bytes(pathlib.Path(sys.argv[1]).read_bytes())
for n in (1, 5000):
    model.sample(n, seed=6, sampling="importance", trajectories=False)
    model.transform(numpy.ones((n, model.describe()["transform"]["dimension"])))
model.design_waves("Ix", 0.01, 1)
print(count() - before, model.sample(3, seed=6)["Kx_max"].tolist())
"""
    output = subprocess.check_output([sys.executable, "-c", script, tmp_path / "model.zip"], text=True)
    assert output.strip() == f"0 {model.sample(3, seed=6)['Kx_max'].tolist()}"


def test_size_shape_keeps_the_medians_of_a_built_in_sea():
    events = upcross.extract_events(upcross.simulate_sea(4.0, 10.0, 200.0, duration=150_000, seed=1))
    waves = upcross.fit(events, method="size-shape").sample(400_000, seed=1, trajectories=False)
    medians = np.median([waves[name] for name in PROXIES], axis=1)
    np.testing.assert_allclose(medians, np.median(list(events.responses.values()), axis=1), rtol=0.03)
