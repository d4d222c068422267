"""The pages, in headless Chromium."""

import re

import numpy as np
import pytest

from tests.records.seas import STEP, series
from upcross.client import to_numpy
from upcross.events.responses import PROXIES

ALWAYS = {"exceedance", "trajectories", "components", "tails", "groups"}


def drawn(page):
    """The sections whose figure the browser could decode."""
    script = "images => images.filter(image => image.naturalWidth > 1000).map(image => image.closest('section').id)"
    return set(page.eval_on_selector_all("img", script))


def numbers(page, row, section="#values"):
    """For each response, the numbers in that row of the design values."""
    cells = page.locator(f"{section} {row} td.number").all_inner_texts()
    return [[float(number) for number in re.findall(r"[\d.]+", cell)] for cell in cells]


def three_figures(rows):
    return [[float(f"{value:.3g}") for value in row] for row in rows]


@pytest.mark.slow
def test_the_front_page_lists_the_registry_and_markup_stays_text(site, page):
    assert "upcross train" in site.empty
    page.goto("/")
    assert page.locator("#models tbody th a").all_inner_texts() == ["fixed/1", "imported/1", "paper/1"]
    assert "approved" in page.locator("#models tr", has_text="paper").inner_text()
    assert page.inner_text("#datasets bdi") == site.name
    assert page.locator("#jobs .tag").all_inner_texts()[-3:] == ["cancelled", "succeeded", "succeeded"]
    assert page.locator("img, main script").count() == 0


@pytest.mark.slow
def test_a_report_sets_the_model_beside_its_records(site, page):
    page.goto("/")
    page.get_by_label("Report of paper, version 1").click()
    page.wait_for_url("**/report")
    version = site.paper.describe()
    assert drawn(page) == ALWAYS | {"calibration"}
    assert page.locator("bdi").all_inner_texts() == [site.name] * 2
    assert page.locator("#warnings li").all_inner_texts() == version["warnings"] != []
    assert version["sha256"] in page.inner_text("#lineage")
    assert (
        page.eval_on_selector("#lineage a", "link => link.pathname") == f"/v1/datasets/{version['dataset_id']}/report"
    )

    found = site.paper.quantiles(0.01)
    values = found["values"]
    ends = {name: [at_p for (at_p,) in both.values()] for name, both in found["intervals"].items()}
    events = to_numpy(site.client.events(version["dataset_id"]))
    wanted = [[values[name][0], *ends[name], np.quantile(events[name], 0.99)] for name in PROXIES]
    assert numbers(page, "tr:has(th:text-is('0.01'))") == three_figures(wanted)
    page.set_viewport_size({"width": 390, "height": 800})
    assert page.evaluate("document.documentElement.scrollWidth") == 390


@pytest.mark.slow
def test_a_datasets_page_shows_what_was_read_and_dropped(site, page, tmp_path):
    eta = 100 * series()[0]
    eta[2000] += 600
    path = tmp_path / "<b onclick=x>$a_$.csv"
    np.savetxt(path, np.c_[STEP * np.arange(len(eta)), eta], delimiter=",", header="t,eta [cm]", comments="")
    dataset = site.client.upload(path, name=site.name, depth=60)
    try:
        page.goto("/")
        page.get_by_label(f"Report of dataset {dataset['id']}").click()
        page.wait_for_url("**/report")
        assert page.content().count("data:image") == site.client.dataset_report(dataset["id"]).count("data:image")
    finally:
        site.server.http.delete(f"/v1/datasets/{dataset['id']}").raise_for_status()
    assert drawn(page) == {"record", "faults", "entries", "spectrum", "hs"}
    assert (page.inner_text("h1 bdi"), page.inner_text("#runs bdi")) == (site.name, path.name)
    assert page.locator("#choices .pairs dd").all_inner_texts() == list(dataset["choices"].values())
    assert not page.locator("#warnings li", has_text="Trimmed").is_visible()
    page.click("#warnings summary")
    assert page.locator("#warnings li").all_inner_texts() == dataset["warnings"]
    assert page.locator("#record tbody th").all_inner_texts() == ["Used", "Spike", "Trimmed end"]
    assert page.locator("#entries tbody tr").count() == 10
    page.set_viewport_size({"width": 390, "height": 800})
    assert page.evaluate("document.documentElement.scrollWidth") == 390


@pytest.mark.slow
def test_a_report_takes_its_intervals_from_a_bootstrap_once_it_has_one(site, page):
    page.goto("/v1/models/fixed/versions/latest/report")
    assert drawn(page) == ALWAYS
    assert "no breaking limit" in page.inner_text("#exceedance")
    assert page.inner_text("#bootstrap pre") == "upcross bootstrap fixed --version 1"

    site.fixed.bootstrap(4, block_length=5)
    page.reload()
    assert drawn(page) == ALWAYS | {"bootstrap"}
    assert "4 resamples of its events, drawn in blocks of 5" in page.inner_text("#bootstrap")
    storm = site.fixed.storm_maximum(3, 0.9)
    wanted = [[storm["values"][name], *storm["intervals"][name].values()] for name in PROXIES]
    assert numbers(page, "#storm") == three_figures(wanted)


def test_a_saved_report_of_an_imported_version_needs_no_server_and_shows_no_records(site, page, tmp_path):
    (saved := tmp_path / "report.html").write_text(site.client.model("imported").report(), encoding="utf-8")
    requests = []
    page.on("request", lambda request: request.url.startswith("data:") or requests.append(request.url))
    page.goto(saved.as_uri())
    assert requests == [saved.as_uri()]
    assert drawn(page) == ALWAYS
    assert page.is_visible("#imported")
    assert page.locator("form, script").count() == 0
    assert [len(cell) for cell in numbers(page, "tr:has(th:text-is('0.1'))")] == [3] * 4


@pytest.mark.slow
def test_the_api_reference_works_offline(page):
    page.goto("/docs")
    page.get_by_text("/healthz", exact=True).click()
    page.get_by_role("button", name="Try it out").click()
    page.get_by_role("button", name="Execute").click()
    assert '"status": "ok"' in page.inner_text(".live-responses-table")


@pytest.mark.parametrize("path", ["/", "/v1/models/paper/versions/1/report"])
def test_a_page_needs_the_key(site, path):
    with site.server.client() as stranger:
        assert stranger.get(path).status_code == 401


def test_a_report_of_nothing_is_not_found(site):
    assert "no version" in site.server.call("GET", "/v1/models/paper/versions/9/report", 404)["detail"]


def test_a_long_history_is_cut_to_its_newest_versions(site, page):
    artifact = site.fixed.to_bytes()
    for _ in range(12):
        site.client.import_model("prolific", artifact)
    page.goto("/?after=paper")
    assert page.locator("#models tbody th a").all_inner_texts() == [f"prolific/{number}" for number in range(12, 2, -1)]
    assert page.get_by_text("All 12 versions").is_visible()


@pytest.mark.slow
def test_a_report_that_is_given_a_body_opens_with_its_loads(site, page):
    body = {"height": 3.0, "member": "cylinder", "diameter": 1.2}
    page.set_content(site.fixed.report(**body))
    assert page.locator("section").first.get_attribute("id") == "loads"
    assert drawn(page) >= ALWAYS | {"design-waves", "heights"}
    assert "force, kN/m" in page.inner_text("#loads thead")
    storm = site.fixed.storm_maximum(**body)
    wanted = [
        [
            value / (1 if name == "crest" else 1000)
            for value in (storm["values"][name], *storm["intervals"][name].values())
        ]
        for name in ("force", "force_x", "force_z", "impulse", "crest")
    ]
    assert numbers(page, "#body-storm", section="#loads") == three_figures(wanted)
    assert all(warning in page.text_content("#load-warnings") for warning in storm["warnings"])
    assert page.locator("#load-warnings li", has_text="This is the slam").is_visible()
    page.set_viewport_size({"width": 390, "height": 800})
    assert page.evaluate("document.documentElement.scrollWidth") == 390
