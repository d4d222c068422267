import json
import re
import subprocess
import sys

from tests.databases import open_store
from tests.servers import until
from upcross.api.monitoring import Metrics


def test_a_request_can_be_found_in_the_log_by_its_id(server):
    answer = server.http.get("/v1/jobs/absent", headers={"X-Request-ID": "mine-1"})
    assert answer.headers["X-Request-ID"] == answer.json()["request_id"] == "mine-1"
    (entry,) = until(lambda: [entry for entry in server.events("request") if entry["request_id"] == "mine-1"])
    assert (entry["method"], entry["path"], entry["status"]) == ("GET", "/v1/jobs/absent", 404)
    replaced = server.http.get("/healthz", headers={"X-Request-ID": '"}{'})
    assert re.fullmatch("[0-9a-f]{16}", replaced.headers["X-Request-ID"])


def test_every_line_of_the_log_is_json(server, version):
    server.http.get("/%0a%1b")
    assert all({"time", "level", "message"} <= json.loads(line).keys() for line in server.log.splitlines())


FAILING_FINALISER = """
from upcross.api.monitoring import configure_logging
from upcross.api.settings import Settings

class Fragile:
    def __del__(self):
        raise ValueError("the key is hunter2")

configure_logging(Settings(api_key="hunter2"))
Fragile()
"""


def test_an_error_that_python_cannot_raise_is_logged_like_any_other():
    ran = subprocess.run([sys.executable, "-c", FAILING_FINALISER], capture_output=True, text=True, check=True)
    entry = json.loads(ran.stderr)
    assert entry["level"] == "error"
    assert entry["exception"].endswith("ValueError: the key is ***")


def test_metrics_count_by_route_and_not_by_path(server, version):
    route = "/v1/models/{name}/versions/{version}/responses"
    names = ["upcross_rows_total", f'upcross_requests_total{{method="GET",route="{route}",status="200"}}']
    before = [server.metric(name) for name in names]
    server.http.get(f"{version}/responses?n=20000")
    server.http.get("/no/such/path")
    until(lambda: [server.metric(name) for name in names] == [before[0] + 20_000, before[1] + 1], 30)
    assert server.metric('upcross_jobs{status="succeeded"}') >= 1
    assert "/no/such/path" not in server.http.get("/metrics").text


def test_an_unknown_route_or_method_is_a_problem_document(refused):
    assert "/docs" in refused(404, "GET", "/v1/model")
    assert "PUT /v1/models" in refused(405, "PUT", "/v1/models")


def test_the_docs_page_needs_nothing_from_elsewhere(server):
    links = re.findall(r'(?:src|href)="([^"]+)"', server.http.get("/docs").text)
    assert len(links) == 3
    assert all(link.startswith("/docs/") and server.http.get(link).status_code == 200 for link in links)


def test_each_cause_of_a_cut_stream_has_a_series_before_the_first(sqlite_url):
    with open_store(sqlite_url) as store:
        registry = Metrics(store).registry
        for cause in ("disconnect", "stall", "error"):
            assert registry.get_sample_value("upcross_streams_cut_total", {"cause": cause}) == 0
