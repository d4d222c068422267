import contextlib
import io
import json
import zipfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import upcross
from upcross import ArtifactError, Model


def members(model):
    with zipfile.ZipFile(io.BytesIO(model.to_bytes())) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def repacked(model, changes, compression=zipfile.ZIP_STORED):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", compression) as archive:
        for name, data in (members(model) | changes).items():
            if data is not None:
                archive.writestr(name, data)
    return buffer.getvalue()


def with_array(model, name, change):
    buffer = io.BytesIO()
    np.save(buffer, change(np.load(io.BytesIO(members(model)[name]))))
    return repacked(model, {name: buffer.getvalue()})


def with_manifest(model, change):
    manifest = json.loads(members(model)["manifest.json"])
    change(manifest)
    return repacked(model, {"manifest.json": json.dumps(manifest)})


def test_an_artifact_holds_the_whole_model(model):
    loaded = Model.from_bytes(repacked(model, {}, zipfile.ZIP_DEFLATED))
    assert loaded.to_bytes() == model.to_bytes()
    assert loaded.describe() == model.describe()
    json.dumps(loaded.describe(), allow_nan=False)
    np.testing.assert_equal(*(m.sample(500, seed=1, sampling="importance") for m in (loaded, model)))


@pytest.mark.parametrize("method", ["reference", "size-shape"])
def test_a_released_artifact_is_written_again_byte_for_byte(method):
    released = (Path(__file__).parents[1] / f"fixtures/format-1/{method}.zip").read_bytes()
    assert Model.from_bytes(released).to_bytes() == released


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda m: m.update(format_version=4), "format_version 4.*Upgrade"),
        (lambda m: m["summary"].update(sampler_version=2), "sampler_version 2.*Upgrade"),
        (lambda m: m["sea"].update(hs_scale=0.0), "not positive"),
        (lambda m: m["sea"].update(level=float("nan")), "sea.level"),
        (lambda m: m["summary"]["scores"].update(delta_q=float("inf")), "delta_q"),
        (lambda m: m["summary"]["scores"]["r_mod"].pop("Ix"), "four responses"),
        (lambda m: m["summary"]["rejection_rates"].pop("filter_on"), "rejection rates"),
        (lambda m: m["summary"]["options"].update(method="other"), "method"),
        (lambda m: m.update(tail_probability=1.5), "tail models"),
        (lambda m: m.pop("summary"), "summary"),
    ],
)
def test_a_wrong_manifest_is_refused_by_name(strict, change, cause):
    with pytest.raises(ArtifactError, match=cause):
        Model.from_bytes(with_manifest(strict, change))


@pytest.mark.parametrize(
    "change",
    [
        lambda a: a[:-1],
        lambda a: a[None],
        lambda a: a.astype("f4"),
        lambda a: a.astype(object),
        lambda a: np.full_like(a, np.nan) if a.dtype.kind == "f" else a + 10**6,
    ],
)
def test_every_array_is_checked(strict, change):
    for name, data in members(strict).items():
        if name.endswith(".npy") and np.load(io.BytesIO(data)).size:
            with pytest.raises(ArtifactError):
                Model.from_bytes(with_array(strict, name, change))


def test_other_files_are_refused(strict):
    header = io.BytesIO()
    np.lib.format.write_array_header_1_0(header, {"descr": "<f8", "fortran_order": False, "shape": (2**40,)})
    cases = {
        "not a zip": b"PK not really",
        "vine/order.npy": repacked(strict, {"vine/order.npy": None}),
        "not as long as its header": repacked(strict, {"bulk/box.npy": header.getvalue()}),
        "unpacks to": repacked(strict, {"padding": bytes(257 * 2**20)}, zipfile.ZIP_DEFLATED),
    }
    for cause, data in cases.items():
        with pytest.raises(ArtifactError, match=cause):
            Model.from_bytes(data)


@settings(max_examples=80)
@given(data=st.data())
def test_an_altered_number_is_refused_or_gives_finite_waves(strict, data):
    def alter(array):
        extremes = [0, 1, -1, 2**62, -(2**62)] + ([1e300, -1e300, 1e-300] if array.dtype.kind == "f" else [])
        if array.size:
            array.flat[data.draw(st.integers(0, array.size - 1))] = data.draw(st.sampled_from(extremes))
        return array

    name = data.draw(st.sampled_from([name for name in members(strict) if name.endswith(".npy")]))
    with contextlib.suppress(upcross.UpcrossError):
        waves = Model.from_bytes(with_array(strict, name, alter)).sample(300, seed=1, sampling="importance")
        assert all(np.isfinite(values).all() for values in waves.values())


@given(data=st.data())
def test_a_damaged_byte_is_refused_or_harmless(strict, data):
    damaged = bytearray(strict.to_bytes())
    damaged[data.draw(st.integers(0, len(damaged) - 1) | st.integers(-1500, -1))] ^= data.draw(st.integers(1, 255))
    with contextlib.suppress(ArtifactError):
        assert Model.from_bytes(bytes(damaged)).to_bytes() == strict.to_bytes()
