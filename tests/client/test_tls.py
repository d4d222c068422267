"""The client through a proxy on loopback that adds TLS, with a certificate of its own."""

import shutil
import ssl
import subprocess

import pytest

from tests.client.proxy import proxied
from upcross import InputError
from upcross.client import Client, UnreachableError


@pytest.fixture
def certificate(tmp_path):
    if not shutil.which("openssl"):
        pytest.skip("openssl is not installed")
    command = "openssl req -x509 -newkey ed25519 -nodes -subj /CN=proxy -addext subjectAltName=IP:127.0.0.1"
    files = "-keyout key.pem -out certificate.pem"
    subprocess.run(f"{command} {files}".split(), cwd=tmp_path, check=True, capture_output=True)
    return tmp_path / "certificate.pem"


@pytest.fixture
def url(server, certificate, monkeypatch):
    for name in ("SSL_CERT_FILE", "SSL_CERT_DIR"):
        monkeypatch.delenv(name, raising=False)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(certificate, certificate.with_name("key.pem"))
    with proxied(server.url, tls=context) as proxy:
        yield proxy.url


def test_the_authority_of_the_environment_is_trusted_on_loopback_and_its_proxy_is_not_used(
    url, certificate, version, proxy, monkeypatch
):
    monkeypatch.setenv("SSL_CERT_FILE", str(certificate))
    monkeypatch.setenv("HTTPS_PROXY", proxy.url)
    for name in ("NO_PROXY", "no_proxy", "https_proxy"):
        monkeypatch.delenv(name, raising=False)
    with Client(url) as client:
        assert client.model("shared", 1).version == 1


def test_an_unknown_authority_is_named_as_the_cause(url):
    with Client(url) as client, pytest.raises(UnreachableError, match=r"not trusted \(self.signed.*SSL_CERT_FILE"):
        client.model("shared")


def test_a_server_without_tls_is_named_as_the_cause(server):
    with Client(server.url.replace("http", "https")) as client, pytest.raises(UnreachableError, match="Use http://"):
        client.model("shared")


@pytest.mark.parametrize("name", ["absent.pem", "key.pem"])
def test_a_file_without_certificates_is_named_as_the_cause(url, certificate, name, monkeypatch):
    monkeypatch.setenv("SSL_CERT_FILE", str(certificate.with_name(name)))
    with pytest.raises(InputError, match="SSL_CERT_FILE cannot be used"):
        Client(url)
