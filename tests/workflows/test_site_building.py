"""A site that trains its own models, on a registry of the first release, while its server is killed."""

import re
import shutil
from pathlib import Path

import pytest

from tests.servers import Server, until

STATES = b"hs,tp,weight\n8,12,1\n7,9.5,1\n"


@pytest.mark.slow
def test_a_killed_server_resumes_a_site_without_training_a_model_twice(tmp_path):
    released = shutil.copy(Path(__file__).parents[1] / "fixtures/format-1/registry.sqlite", tmp_path)
    with Server(f"sqlite:///{released}", lease_seconds=2, threads=1) as server:
        assert len(server.call("POST", "/v1/sites/s", 202, files={"file": STATES}, data={"depth": 300})["models"]) == 2
        until(lambda: server.call("GET", "/v1/sites/s")["stage"].startswith("1 of 2 models"), 280, step=0.1)
        server.kill()
        server.start()
        assert "still being built" in server.call("GET", "/v1/sites/s/return-values?years=1", 409)["detail"]
        stages = set()

        def is_ready():
            site = server.call("GET", "/v1/sites/s?wait=0.2")
            stages.add(site["stage"])
            return site["status"] == "ready"

        until(is_ready, 280)
        assert not any(stage.startswith("0 of 2 models") for stage in stages)
        assert any(re.fullmatch(r"1 of 2 models, about \d+ (s|min) left", stage) for stage in stages)
        assert [model["theory"] for model in server.call("GET", "/v1/sites/s")["models"]] == ["nonlinear"] * 2
        found = server.call("GET", "/v1/sites/s/return-values?years=1")
        assert [model[:12] for model in found["models"]] == ["built-in sea"] * 2
        assert 7 < found["governing"]["crest"][0]["hs"] < 8
