"""What people type, and what goes wrong on the way: no form gives a wrong number, or leads nowhere."""

import os
import re
from contextlib import closing

import numpy as np
import pytest

from tests.api.pages.conftest import DROP, PHONE
from tests.climates import LAW_FILE
from tests.records.seas import STEP, series
from tests.servers import QUICK, SEA
from upcross_store import Store

pytestmark = pytest.mark.slow

REPORT = "/v1/models/small/versions/1/report"


@pytest.fixture(scope="module")
def small(keyed):
    _, client = keyed
    return client.train("small", client.simulate(**SEA)["id"], **QUICK)


def record(seconds=400, seed=0, names="time,eta"):
    eta = np.roll(series(seconds)[0], 57 * seed) * (1 + seed / 50)
    columns = np.c_[(STEP * np.arange(len(eta)), *[eta] * names.count(","))]
    return "\n".join([names, *(",".join(f"{value:.4f}" for value in row) for row in columns)])


def fault(page, form, name):
    """The message, which stands just after that field."""
    message = page.inner_text(f"#{form} label:has([name={name}][aria-invalid]) + .error:visible")
    assert "`" not in message
    return message


def test_a_body_is_read_as_typed_or_refused_beside_its_field(open_tab, small):
    page = open_tab("reader", **PHONE)
    page.goto(REPORT)
    page.fill("#body [name=height]", "2,5")
    for diameter, words in [("0", "“Diameter, m” is 0.0"), ("1,200", "1.200 or 1200"), ("1 m", "not a number")]:
        page.fill("#body [name=diameter]", diameter)
        page.get_by_role("button", name="Show the load").click()
        assert words in fault(page, "body", "diameter")
    page.select_option("#body [name=member]", "section")
    page.fill("#body [name=diameter]", "1,2")
    page.fill("#body [name=coefficient]", "5,15 2,5 0,8")
    page.get_by_role("button", name="Show the load").click()
    body = {"height": 2.5, "member": "section", "diameter": 1.2, "coefficient": [5.15, 2.5, 0.8]}
    force = small.storm_maximum(**body)["values"]["force"]
    assert float(page.inner_text("#body-storm strong")) == float(f"{force / 1000:.3g}")
    assert page.input_value("#body [name=coefficient]") == "5.15, 2.5, 0.8"
    assert page.locator("#body-storm").bounding_box()["y"] < PHONE["viewport"]["height"]

    assert "N/m where this page has kN/m" in page.inner_text("#download")
    page.fill("#download [name=n]", "1e7")
    page.get_by_role("button", name="Download with curves").click()
    assert "holds at most" in page.inner_text("#download .error:visible")
    page.fill("#download [name=n]", "1e2")
    page.select_option("#download [name=format]", "csv")
    with page.expect_download() as saved:
        page.get_by_role("button", name="Download the responses alone").click()
    assert re.fullmatch(r"small-1-responses-section-1.2m-at-2.5m-\w{6}-in-N-per-m.csv", saved.value.suggested_filename)
    assert len(saved.value.path().read_text().splitlines()) == 101
    page.select_option("#waves [name=format]", "csv")
    with page.expect_download() as saved:
        page.get_by_role("button", name="Download the design waves").click()
    assert np.genfromtxt(saved.value.path(), delimiter=",", names=True)["force"] == pytest.approx(force, rel=1e-3)


def test_a_body_that_is_too_high_says_so_first(open_tab, small):
    page = open_tab("reader")
    page.goto(f"{REPORT}?height=40&member=plate")
    crest = small.storm_maximum(height=0)["values"]["crest"]
    assert f"no crest above {crest:.2f} m" in page.inner_text("#loads > h2 + #too-high")
    assert page.inner_text("#hit dd").startswith("at most")


def test_a_sites_page_says_that_its_rows_are_weighted_and_can_delete_it(open_tab, keyed, small, tmp_path):
    _, client = keyed
    (law := tmp_path / "law.json").write_bytes(LAW_FILE)
    client.build_site("deck", law, depth=60, models=[small])
    page = open_tab("writer")
    page.goto("/v1/sites/deck/report?height=30&member=plate")
    assert "-year crest is" in page.inner_text("#too-high")
    assert "These rows are weighted" in page.inner_text("#download")
    page.once("dialog", lambda dialog: dialog.accept())
    page.get_by_role("button", name="Delete this site").click()
    page.wait_for_selector("#registry")
    assert "deck" not in [site["name"] for site in client.sites()]


def test_files_add_up_and_back_forgets_how_they_were_read(open_tab, keyed):
    page = open_tab("writer")
    page.goto("/")
    for run in (0, 1, 2, 3):
        page.evaluate(DROP, [f"run{run}.csv", record(seed=run)])
    page.get_by_role("button", name="Remove run3.csv").click()
    assert page.locator("#upload .chosen li").count() == 3
    page.get_by_text("How to read them").click()
    page.fill("#upload [name=skip_seconds]", "-1")
    page.get_by_text("How to read them").click()
    page.get_by_role("button", name="Read the records").click()
    assert "Give 0 or more" in fault(page, "upload", "skip_seconds")
    page.fill("#upload [name=skip_seconds]", "10,5")
    page.select_option("#upload [name=unit]", "m")
    page.get_by_role("button", name="Read the records").click()
    assert "in 3 runs" in page.inner_text("#choices")
    assert "too few to train on" in page.inner_text("#too-few")
    page.go_back()
    assert [page.input_value(f"#upload [name={name}]") for name in ("unit", "skip_seconds", "files")] == ["", "", ""]


def test_a_file_that_has_changed_is_named(open_tab, tmp_path):
    (path := tmp_path / "run.csv").write_text(record())
    page = open_tab("writer")
    page.goto("/")
    page.set_input_files("#upload [name=files]", path)
    path.write_text(record(seed=1))
    os.utime(path, (0, 1e9))
    page.get_by_role("button", name="Read the records").click()
    assert "run.csv has changed" in page.inner_text("#upload .error:visible")


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        ([f"WG{n}" for n in range(1, 25)], "among all 25 columns. Or set “Station, from 1”"),
        (["level", "depth", "a"], ""),
    ],
)
def test_the_question_about_probes_lists_them_all(open_tab, columns, words):
    page = open_tab("writer")
    page.goto("/")
    page.evaluate(DROP, ["basin.csv", record(names=",".join(["time", *columns]))])
    page.get_by_role("button", name="Read the records").click()
    assert words in fault(page, "upload", "eta_column")
    assert page.locator("#record-columns option").all_text_contents()[-len(columns) :] == columns
    assert page.locator("#upload [name=depth][aria-invalid]").count() == 0


def test_lost_answers_train_one_version(open_tab, keyed, small):
    _, client = keyed
    page = open_tab("writer")
    lost = {"/train": 1, "?wait=": 2}

    def lose(route):
        answer = route.fetch(headers=route.request.headers | {"Authorization": "Bearer writer"})
        kind = next((kind for kind, left in lost.items() if left and kind in route.request.url), None)
        if kind is None:
            return route.fulfill(response=answer)
        lost[kind] -= 1
        return route.abort()

    address = f"/v1/datasets/{small.describe()['dataset_id']}/report"
    page.goto(address)
    page.route(re.compile(r"/train|wait="), lose)
    page.get_by_label("A name for the model").fill("once")
    page.get_by_role("button", name="Train").click()
    page.wait_for_timeout(5000)
    page.wait_for_url("**/models/once/versions/1/report", wait_until="commit")
    assert (lost, [job["model"] for job in client.jobs()].count("once")) == ({"/train": 0, "?wait=": 0}, 1)
    page.goto(address)
    assert {"once/1", "small/1"} <= set(page.locator("#uses a").all_inner_texts())


def test_the_lists_reach_every_dataset_and_keep_what_is_open(open_tab, keyed, small, tmp_path):
    server, client = keyed
    (path := tmp_path / "old.csv").write_text(record(200))
    oldest = client.upload(path)["id"]
    with closing(Store(server.database_url)) as store:
        for number in range(25):
            store.datasets.add(f"newer {number}", b"events", store.datasets.get(oldest).details)
    job = server.call("POST", "/v1/models/small/versions/1/bootstrap", 202, json={"replicates": 10_000})
    page = open_tab("writer")
    page.goto(f"/v1/datasets/{small.describe()['dataset_id']}/report")
    assert "A bootstrap of small" in page.inner_text("#uses[data-busy]")
    page.wait_for_function("old => !old.isConnected", arg=page.query_selector("#uses"))

    page.goto("/")
    page.get_by_role("link", name="Older datasets").click()
    page.click(f"#warnings-{oldest} summary")
    page.wait_for_function("old => !old.isConnected", arg=page.query_selector("#registry"))
    assert page.is_visible(f"#warnings-{oldest}[open]")
    page.on("dialog", lambda dialog: dialog.accept())
    for name in (f"Cancel job {job['id']}", f"Delete dataset {oldest}"):
        page.get_by_role("button", name=name).click()
        page.get_by_role("button", name=name).wait_for(state="detached")
    assert server.job(job["id"])["status"] == "cancelled"
    assert oldest not in [dataset["id"] for dataset in client.datasets()]
