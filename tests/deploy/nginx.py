"""A real nginx that runs deploy/nginx.conf, with a certificate of its own."""

import os
import re
import shutil
import ssl
import subprocess
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import pytest

from tests.deploy.installs import ROOT
from tests.deploy.ports import free_port
from tests.servers import until

SITE = (ROOT / "deploy" / "nginx.conf").read_text()
# The four timeouts are nginx's defaults, written out so that they are sped up too.
MAIN = """
daemon off;
master_process off;
pid nginx.pid;
error_log error.log warn;
events {}
http {
    access_log off;
    client_body_temp_path body;
    proxy_temp_path proxy;
    fastcgi_temp_path fastcgi;
    uwsgi_temp_path uwsgi;
    scgi_temp_path scgi;
    client_body_timeout 60s;
    proxy_read_timeout 60s;
    proxy_send_timeout 60s;
    send_timeout 60s;
    include site.conf;
}
"""


@dataclass(frozen=True)
class Nginx:
    port: int
    folder: Path

    @property
    def url(self):
        return f"https://127.0.0.1:{self.port}"

    @property
    def trust(self):
        return ssl.create_default_context(cafile=self.folder / "certificate.pem")

    @property
    def log(self):
        return (self.folder / "error.log").read_text()


def _sped_up(text, speed):
    return re.sub(r"(?<=_timeout )(\d+)s;", lambda found: f"{1000 * int(found[1]) // speed}ms;", text)


def _make_certificate(folder):
    key = ["-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:prime256v1", "-nodes", "-keyout", "key.pem"]
    names = ["-subj", "/CN=upcross", "-addext", "subjectAltName=IP:127.0.0.1"]
    command = ["openssl", "req", "-x509", *key, *names, "-out", "certificate.pem"]
    subprocess.run(command, cwd=folder, check=True, capture_output=True)


@contextmanager
def nginx_before(server_url, folder, *, speed=1, site=SITE):
    """Only the addresses and the certificate are changed, and every timeout is divided by `speed`."""
    program = shutil.which("nginx", path=f"{os.environ['PATH']}{os.pathsep}/usr/sbin")
    if not (program and shutil.which("openssl")):
        pytest.skip("needs nginx and openssl")
    _make_certificate(folder)
    nginx = Nginx(free_port(), folder)
    places = {
        "listen 443": f"listen 127.0.0.1:{nginx.port}",
        "http://127.0.0.1:8000": server_url,
        "/etc/ssl/certs/upcross.pem": "certificate.pem",
        "/etc/ssl/private/upcross.key": "key.pem",
    }
    for theirs, ours in places.items():
        assert theirs in site
        site = site.replace(theirs, ours)
    (folder / "site.conf").write_text(_sped_up(site, speed))
    (folder / "nginx.conf").write_text(_sped_up(MAIN, speed))
    with subprocess.Popen([program, "-p", folder, "-c", "nginx.conf", "-e", "error.log"]) as process:
        try:
            until(lambda: (folder / "nginx.pid").exists() or process.poll() is not None)  # written once it listens
            assert process.poll() is None, nginx.log
            yield nginx
        finally:
            process.kill()
