"""The built wheel, installed read-only outside the checkout and run as the image and Compose would run it."""

import json
import re
import shutil
import signal
import subprocess
import zipfile
from contextlib import ExitStack

import pytest

from tests.databases import execute, postgres_url  # noqa: F401
from tests.deploy import files
from tests.deploy.containers import Image, copy_build_context, unprivileged
from tests.deploy.installs import ROOT, build_wheel, set_writable
from tests.deploy.ports import free_port
from tests.servers import QUICK, SEA, until
from upcross.client import Client

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def image(tmp_path_factory):
    unprivileged()
    yield Image(root := tmp_path_factory.mktemp("image"))
    set_writable(root, True)


def contents(wheel):
    with zipfile.ZipFile(wheel) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def test_a_git_url_gives_the_same_wheel_and_it_holds_only_our_packages(image, tmp_path):
    if not shutil.which("git"):
        pytest.skip("needs git")
    shutil.copy(ROOT / ".gitignore", copy_build_context(tmp_path / "clone"))
    git = ["git", "-C", tmp_path / "clone", "-c", "user.name=test", "-c", "user.email=test@localhost"]
    for step in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "--no-verify", "--message", "Release"]):
        subprocess.run([*git, *step], check=True, capture_output=True)
    found = contents(build_wheel(f"git+{(tmp_path / 'clone').as_uri()}", tmp_path))
    assert found.keys() == contents(image.wheel).keys()
    packages = {name.partition("/")[0] for name in found if ".dist-info/" not in name}
    assert packages == {"upcross", "upcross_store", "upcross_migrations"}


def test_the_demo_runs_from_a_read_only_install_without_compiling_and_is_reused(image):
    def demo():
        container.start(["upcross", "serve", "--demo", "--port", "0"])
        until(lambda: "Ctrl-C" in container.read("out") or "demo stopped" in container.read("log"), 400)
        return container.read("out")

    with image.container({"UPCROSS_API_KEY": "key"}) as container:
        assert container.run(["touch", "/opt/venv/file"]).returncode != 0
        first = demo()
        assert "Training a demo model" in first, container.read("log")
        assert first.count("90% interval") == 4
        table = {tuple(row[:2]): row[2:] for row in (line.split("\t") for line in first.splitlines() if "\t" in line)}
        for name in ("Kx_max", "Ky_max", "Ix", "Iy"):  # at exceedance 0.5, 0.1 and 0.01
            model, data = (list(map(float, table[name, source][:3])) for source in ("model", "data"))
            assert model == pytest.approx(data, rel=0.1)
        with Client(re.search(r"http://\S+", first)[0], key="key") as client:
            assert "data:image/png" in client.model("demo").report()
            until(lambda: list(client.sites()))
            assert client.site("demo").return_values(100, height=4, member="plate")["values"]["pressure"][0] > 0
        assert container.compiled_kernels() == set()
        assert all(line.startswith(("{", "warning: ")) for line in container.read("log").splitlines())
        assert container.stop() == 0

        second = demo()
        assert "Training" not in second
        assert re.findall(r".*\t.*", second) == re.findall(r".*\t.*", first)
        if not shutil.which("curl"):
            pytest.skip("needs curl for the line that the demo prints")
        streamed = container.run(["sh", "-c", re.search(r"curl .*", second)[0]]).stdout
        assert [json.loads(line)["index"] for line in streamed.splitlines()] == [0, 1, 2]


def test_the_services_of_the_compose_file_train_on_dask_and_store_in_postgres(image, postgres_url):  # noqa: F811
    secrets = {"UPCROSS_API_KEY": "key", "POSTGRES_PASSWORD": "p@ss:w/rd"}
    services = files.compose(**secrets, UPCROSS_DASK_SCHEDULER="tcp://scheduler:8786")["services"]
    database = "postgresql://{POSTGRES_USER}@db:5432/{POSTGRES_DB}".format(**services["db"]["environment"])
    port = str(free_port())
    dask = str(free_port())
    places = {database: postgres_url, "0.0.0.0": "127.0.0.1", "8000": port, "8786": dask}
    places |= {"//scheduler": "//127.0.0.1", "=scheduler": "=127.0.0.1"}

    def is_healthy(name):
        check = services[name]["healthcheck"]["test"][1:] if name != "api" else files.command("HEALTHCHECK")
        status = running[name].run(check).returncode
        assert status in (0, 1)  # all that Docker allows
        return status == 0

    with ExitStack() as stack:
        running = {}
        for name in ("api", "scheduler", "worker"):
            own = places | {"8787": str(free_port())}
            running[name] = stack.enter_context(image.container(services[name].get("environment"), own))
            assert not is_healthy(name)
            running[name].start(services[name].get("command", files.command("CMD")))
        api = running["api"]
        until(lambda: api.read("out"), 200)
        until(lambda: "Registered to" in running["worker"].read("log"), 200)
        assert all(map(is_healthy, running))

        with Client(f"http://127.0.0.1:{port}", key="key") as client:
            model = client.train("composed", client.simulate(**SEA)["id"], **QUICK)
            assert model.sample(3000).num_rows == 3000
        assert "Receive client connection" in running["scheduler"].read("log")
        assert execute(postgres_url, "SELECT model FROM versions") == [("composed",)]
        assert running["worker"].compiled_kernels() == set()
        assert api.stop() == 0

        scheduler = running["scheduler"]
        scheduler.places["timeout=4"] = "timeout=0.2"
        scheduler.process.send_signal(signal.SIGSTOP)  # its port still takes connections
        assert not is_healthy("scheduler")
        scheduler.process.kill()
        until(lambda: not is_healthy("worker"))
