"""A new response is one row of a table, and what earlier releases stored gains it."""

import json
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyarrow as pa
import pytest

import upcross
from tests.extensions import extend_new_processes
from tests.servers import Server, clean_environment
from tests.workflows.further_response import CONTACT_SPEED
from upcross.events.responses import RESPONSES

RELEASED = Path(__file__).parents[1] / "fixtures/format-1"
STORED = "/v1/models/size-shape/versions/kept"


@pytest.fixture(scope="module")
def extended(tmp_path_factory):
    """A server that has the response, on the first release's database."""
    folder = tmp_path_factory.mktemp("extended")
    with pytest.MonkeyPatch.context() as monkeypatch:
        extend_new_processes("tests.workflows.further_response", folder, monkeypatch)
        server = Server(f"sqlite:///{shutil.copy(RELEASED / 'registry.sqlite', folder)}").launch()
    with server:
        yield server


def test_stored_rows_stay_as_they_were_and_gain_a_column(extended):
    for query, released in json.loads((RELEASED / "rows.json").read_text())["size-shape"].items():
        rows = extended.call("GET", f"{STORED}/{query}")["samples"]
        assert [row["Ix"] for row in rows] == pytest.approx([row["Ix"] for row in released], rel=1e-4)
        assert set(rows[0]) == {*released[0], "contact"}

    def table(path):
        return pa.ipc.open_stream(extended.http.get(f"{path}&format=arrow").content).read_all()

    whole = table(f"{STORED}/trajectories?n=50&seed=1")
    assert whole.schema.field("contact").metadata == {b"units": b"m/s"}
    assert table(f"{STORED}/responses?n=50&seed=1")["contact"] == whole["contact"]
    events = table(f"/v1/datasets/{extended.call('GET', STORED)['dataset_id']}/events?points=2")
    for rows in (whole, events):
        assert rows["contact"].to_pylist() == [u_n[0] for u_n in rows["u_n"].to_pylist()]


def test_design_values_and_design_waves_have_it(extended):
    (value,) = extended.call("GET", f"{STORED}/quantiles?p=0.01")["values"]["contact"]
    rows = extended.call("GET", f"{STORED}/responses?n=40000&seed=1")["samples"]
    assert np.mean([row["contact"] > value for row in rows]) == pytest.approx(0.01, abs=0.002)
    exceedance = extended.call("GET", f"{STORED}/exceedance?response=contact&level={value}")
    assert exceedance["probability"] == pytest.approx(0.01)
    waves = extended.call("GET", f"{STORED}/design-waves?response=contact&p=0.01")["samples"]
    assert [wave["u_n"][0] for wave in waves] == pytest.approx([value] * 10, rel=1e-5)


def test_the_document_the_command_and_the_report_show_it(extended):
    schemas = extended.call("GET", "/openapi.json")["components"]["schemas"]
    assert schemas["ResponseName"]["enum"][-1] == "contact"
    assert schemas["Trajectory"]["properties"]["contact"]["description"] == "Normal velocity at the upcrossing, m/s"
    command = [Path(sys.executable).with_name("upcross"), "quantiles", "reference", "--url", extended.url]
    assert "contact" in subprocess.check_output(command, text=True, env=clean_environment())
    assert "speed at contact, m/s" in extended.http.get(f"{STORED}/report").text


def test_a_stored_bootstrap_says_that_it_lacks_it_and_a_new_one_has_it(extended):
    path = "/v1/models/reference/versions/kept"
    before = extended.call("GET", f"{path}/storm-maximum")
    assert "contact" not in before["intervals"]
    assert before["intervals"]["Ix"]["upper"] > 0
    assert any("has no contact" in warning for warning in before["warnings"])
    extended.finish(extended.call("POST", f"{path}/bootstrap", 202, json={"replicates": 2})["id"])
    after = extended.call("GET", f"{path}/storm-maximum")
    assert after["intervals"]["contact"]["upper"] == pytest.approx(after["values"]["contact"], rel=0.5)
    assert not any("has no contact" in warning for warning in after["warnings"])


def test_it_changes_no_fit_and_no_artifact(events, model, monkeypatch):
    monkeypatch.setitem(RESPONSES, "contact", CONTACT_SPEED)
    again = upcross.fit(replace(events), method=model.describe()["method"])
    assert again.to_bytes() == model.to_bytes()
    mapped = again.transform(np.zeros((1, again.describe()["transform"]["dimension"])))
    assert mapped["contact"] == mapped["u_n"][:, 0]


def test_design_waves_of_a_response_that_u_n_does_not_move_are_refused(model, monkeypatch):
    artifact = model.to_bytes()
    monkeypatch.setitem(RESPONSES, "slope", replace(CONTACT_SPEED, evaluate=lambda waves: waves.s.max(axis=1)))
    with pytest.raises(upcross.InputError, match="slope hardly follows u_n"):
        upcross.Model.from_bytes(artifact).design_waves("slope", 0.01, 3)
