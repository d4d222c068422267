import base64

import pytest
from starlette.datastructures import Headers

from tests.servers import Server
from upcross.api.middleware import refusal
from upcross.api.settings import Settings

WRITER = "w-4be1c07a"
READER = "r-90d3f6e2"
OPEN = Settings(api_key=None, read_key=None)
KEYED = Settings(api_key=WRITER, read_key=READER)
BROWSER = {"authorization": "Basic " + base64.b64encode(f"anyone:{WRITER}".encode()).decode()}


def verdict(settings, method, headers, path="/v1/datasets"):
    answer = refusal(settings, method, path, Headers({"host": "localhost:8000"} | headers))
    return answer.status_code if answer else None


@pytest.mark.parametrize("host", ["localhost", "LOCALHOST:80", "127.0.0.1:8000", "[::1]:8000"])
def test_without_a_key_loopback_names_are_served(host):
    assert verdict(OPEN, "POST", {"host": host}) is None


@pytest.mark.parametrize("host", ["", "site.test", "localhost.site.test", "127.0.0.1.site.test:8000", "[::2]"])
def test_other_hosts_need_a_key(host):
    assert verdict(OPEN, "GET", {"host": host}) == 403
    assert verdict(KEYED, "GET", {"host": host, "authorization": f"Bearer {READER}"}) is None


@pytest.mark.parametrize(
    ("headers", "expected"),
    [
        ({"origin": "http://localhost:8000"}, None),
        ({"origin": "https://proxy.test", "sec-fetch-site": "same-origin"}, None),
        ({"origin": "http://site.test"}, 403),
        ({"origin": "http://localhost:3000"}, 403),
        ({"origin": "null"}, 403),
        ({"sec-fetch-site": "cross-site"}, 403),
        ({"sec-fetch-site": "same-site"}, 403),
    ],
)
def test_another_site_may_link_but_not_write(headers, expected):
    assert verdict(OPEN, "POST", headers) == verdict(KEYED, "POST", headers | BROWSER) == expected
    assert verdict(OPEN, "GET", headers) is None


@pytest.mark.parametrize(
    "offer", ["", "Bearer", f"Bearer {WRITER}x", f"Bearer {WRITER[:-1]}", WRITER, "Basic !", "Basic é", "Bearer é"]
)
def test_a_wrong_key_is_refused(offer):
    assert verdict(KEYED, "GET", {"authorization": offer}) == 401


def test_the_default_server_refuses_foreign_hosts_and_sites(refused):
    assert "Host" in refused(403, "GET", "/v1/models", headers={"Host": "site.test"})
    assert "another site" in refused(403, "POST", "/v1/datasets", headers={"Origin": "http://site.test"})


def test_each_key_opens_its_own_routes_and_neither_is_logged():
    with Server(api_key=WRITER, read_key=READER) as server, server.client() as nobody:
        for template, operations in nobody.get("/openapi.json").json()["paths"].items():
            path = template.format(name="m", version="1", id="x", alias="a")
            for method in operations:
                stranger, reader, writer = (
                    nobody.request(method, path, headers={"Authorization": f"Bearer {key}"}).status_code
                    for key in ("wrong", READER, WRITER)
                )
                assert stranger == (200 if path in ("/healthz", "/readyz") else 401), path
                assert writer not in (401, 403), path
                assert reader == (writer if method == "get" or path.endswith("transform") else 403), path
        for page in ("/", "/v1/models/m/versions/1/report", "/v1/datasets/ds_1/report"):
            assert 'Basic realm="upcross"' in nobody.get(page).headers.get_list("WWW-Authenticate")
        assert nobody.get("/v1/models", auth=("", READER)).status_code == 200
        nobody.get(f"/{WRITER}?key={READER}")
        server.stop()
        assert '"path": "/***"' in server.log
        assert WRITER not in server.log
        assert READER not in server.log
