import shutil
from types import SimpleNamespace

import pytest
from playwright.sync_api import sync_playwright

from tests.servers import QUICK, SEA, Server
from upcross.client import Client

# Without these, Chromium calls its maker's servers.
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
MARKUP = '<img src=x onerror="document.title=1"></td><script>alert(1)</script> {{ 7 * 7 }} $\\bad$ &amp;'


@pytest.fixture(scope="module")
def browser():
    if not (path := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("needs chromium on PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=QUIET)


@pytest.fixture(scope="module")
def site():
    """A server with keys, and a version of each kind that a report has to show."""
    with Server(api_key="writer", read_key="reader") as server, Client(server.url, key="writer") as client:
        empty = server.http.get("/").text
        dataset_id = client.simulate(**SEA, name=MARKUP)["id"]
        paper = client.train("paper", dataset_id, method="reference")
        fixed = client.train("fixed", dataset_id, method="size-shape", breaking_limit=None, **QUICK)
        client.import_model("imported", fixed.to_bytes())
        client.set_alias("paper", "approved", 1)
        client.cancel(client.submit("stopped", dataset_id)["id"])
        yield SimpleNamespace(server=server, client=client, empty=empty, name=MARKUP, paper=paper, fixed=fixed)


@pytest.fixture
def page(browser, site):
    """A tab that signs in with the read key. It fails the test on a script error, a dialog or a foreign request."""
    with browser.new_context(base_url=site.server.url, http_credentials={"username": "", "password": "reader"}) as tabs:
        page = tabs.new_page()
        faults = []
        page.set_default_timeout(200_000)
        page.on("pageerror", faults.append)
        page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
        page.on("console", lambda message: message.type == "error" and faults.append(message.text))
        own = (site.server.url, "data:", "blob:", "file:")
        page.on("request", lambda request: request.url.startswith(own) or faults.append(request.url))
        yield page
    assert faults == []


PHONE = {"viewport": {"width": 390, "height": 800}, "has_touch": True}
DROP = """([name, text]) => {
    const dataTransfer = new DataTransfer();
    dataTransfer.items.add(new File([text], name));
    document.querySelector("#upload .drop").dispatchEvent(new DragEvent("drop", {dataTransfer, bubbles: true}));
}"""


@pytest.fixture(scope="module")
def keyed():
    with Server(api_key="writer", read_key="reader") as server, Client(server.url, key="writer") as client:
        yield server, client


@pytest.fixture
def open_tab(browser, keyed):
    """Signs in with a key. A script's error, or a breach of a page's own policy, fails the test."""
    server, _ = keyed
    contexts = []
    faults = []

    def open_tab(key, **device):
        credentials = {"username": "", "password": key}
        contexts.append(browser.new_context(base_url=server.url, http_credentials=credentials, **device))
        page = contexts[-1].new_page()
        page.set_default_timeout(200_000)
        page.on("pageerror", faults.append)
        page.on("console", lambda message: "Content Security" in message.text and faults.append(message.text))
        page.on("request", lambda request: request.url.startswith((server.url, "data:")) or faults.append(request.url))
        return page

    yield open_tab
    for context in contexts:
        context.close()
    assert faults == []
