import subprocess
import sys

import pytest

from tests.deploy import files
from tests.deploy.installs import ROOT
from upcross.api.settings import Settings

SECRETS = {"UPCROSS_API_KEY": "key", "POSTGRES_PASSWORD": "password"}


def test_the_compose_file_follows_the_compose_schema():
    command = [sys.executable, "-m", "check_jsonschema", "--builtin-schema", "vendor.compose-spec"]
    done = subprocess.run([*command, ROOT / "docker-compose.yml"], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.mark.parametrize("missing", SECRETS)
def test_no_secret_has_a_default(missing):
    with pytest.raises(KeyError, match=missing):
        files.compose(**{name: value for name, value in SECRETS.items() if name != missing})


def test_only_the_api_can_be_reached_and_workers_cannot_reach_the_database():
    project = files.compose(**SECRETS)
    services = project["services"]
    assert {name: service["ports"] for name, service in services.items() if "ports" in service} == {
        "api": ["127.0.0.1:8000:8000"]
    }
    for name in ("db", "scheduler", "worker"):
        assert all(project["networks"][network]["internal"] for network in services[name]["networks"])
    for name in ("scheduler", "worker"):
        assert services[name]["profiles"] == ["cluster"]
        assert not {*services[name]["networks"]} & {*services["db"]["networks"]}


def test_no_service_turns_its_health_check_off_which_up_wait_takes_for_a_failure():
    services = files.compose(**SECRETS)["services"]
    for name in services.keys() - {"api"}:  # which has the image's
        assert services[name]["healthcheck"]["test"][0] == "CMD"
        assert "disable" not in services[name]["healthcheck"]


def test_the_api_is_not_root_and_has_time_to_drain():
    assert int(*files.instructions("USER")) != 0
    grace = files.compose(**SECRETS)["services"]["api"]["stop_grace_period"]
    assert int(grace.removesuffix("s")) > Settings.model_fields["drain_seconds"].default
