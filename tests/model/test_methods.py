"""A new method is one file and one line."""

import numpy as np
import pytest

import upcross
from tests.extensions import extend_new_processes
from tests.model.trivial_methods import Plain, Storing
from tests.servers import Server
from upcross.model.methods import METHODS, Method


@pytest.mark.parametrize("method", [Plain(), Storing()], ids=["plain", "storing"])
def test_a_third_method_fits_is_stored_and_loads(events, monkeypatch, method):
    monkeypatch.setitem(METHODS, "third", method)
    model = upcross.fit(events, method="third", n_pc=4)
    loaded = upcross.Model.from_bytes(model.to_bytes())
    assert loaded.describe()["method"] == "third"
    np.testing.assert_equal(loaded.sample(500, seed=1), model.sample(500, seed=1))
    recorded = np.quantile(events.columns()["Ky_max"], 0.99)
    assert loaded.quantiles([0.01]).values["Ky_max"] == pytest.approx([recorded], rel=0.1)


def test_a_methods_own_parts_and_warnings_come_back_from_its_artifact(events, monkeypatch):
    monkeypatch.setitem(METHODS, "third", Storing())
    artifact = upcross.fit(events, method="third", n_pc=4).to_bytes()
    loaded = upcross.Model.from_bytes(artifact)
    waves = loaded.sample(500, seed=1)
    median = np.median(events.t_we * np.trapezoid(events.u_n, dx=0.01))
    assert np.isclose(waves["t_we"] * np.trapezoid(waves["u_n"], dx=0.01), median, rtol=1e-3).mean() > 0.9
    assert "Common crests are all alike." in loaded.describe()["warnings"]

    monkeypatch.delitem(METHODS, "third")
    with pytest.raises(upcross.ArtifactError, match="method is 'third'"):
        upcross.Model.from_bytes(artifact)


def test_a_method_that_leaves_out_a_part_cannot_be_made():
    class Unfinished(Method):
        def fit_body(self, x):
            return x

    with pytest.raises(TypeError, match="fit_margins"):
        Unfinished()


@pytest.mark.slow
def test_a_server_offers_trains_and_reports_a_third_method(tmp_path, monkeypatch):
    extend_new_processes("tests.model.trivial_methods", tmp_path, monkeypatch)
    with Server() as server:
        offered = server.call("GET", "/openapi.json")["components"]["schemas"]["Method"]
        assert offered["enum"] == [*METHODS, "plain"]
        assert offered["description"].endswith("`plain` is for the tests.")
        version = server.train("third", method="plain", tail_models=None)
        assert server.call("GET", version)["tail_models"] == ["+size"]
        assert len(server.call("GET", f"{version}/trajectories?n=3")["samples"]) == 3
        server.finish(server.call("POST", f"{version}/bootstrap", 202, json={"replicates": 2})["id"])
        assert "by the plain method" in server.http.get(f"{version}/report").text
