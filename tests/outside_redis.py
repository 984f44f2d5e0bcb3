"""A Redis that is not Optide's own, and a certificate for TLS."""

import secrets
import shutil
import socket
import subprocess

import pytest
import redis

from optide_jobs.store.connection import connect
from tests.stack import wait_for


def certificate_in(folder):
    """A self-signed certificate for loopback, and its key."""
    if not shutil.which("openssl"):
        pytest.skip("openssl is not installed")
    certificate, key = folder / "certificate.pem", folder / "key.pem"
    options = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 2"
    names = ["-subj", "/CN=localhost", "-addext", "subjectAltName=DNS:localhost,IP:127.0.0.1"]
    command = ["openssl", *options.split(), *names, "-out", certificate, "-keyout", key]
    subprocess.run(command, check=True, capture_output=True)
    return certificate, key


class OutsideRedis:
    """`redis-server` on loopback, with a password and TLS."""

    def __init__(self, folder):
        if not shutil.which("redis-server"):
            pytest.skip("redis-server is not installed")
        with socket.create_server(("127.0.0.1", 0)) as probe:
            port = probe.getsockname()[1]
        certificate, key = certificate_in(folder)
        self.password = secrets.token_hex(8)
        self.url = f"rediss://:{self.password}@127.0.0.1:{port}?ssl_ca_certs={certificate}"
        self._settings = {
            "bind": "127.0.0.1",
            "port": 0,
            "tls-port": port,
            "tls-cert-file": certificate,
            "tls-key-file": key,
            "tls-auth-clients": "no",
            "requirepass": self.password,
            "dir": folder,
            "save": "",
            "appendonly": "yes",
            "appendfsync": "no",
        }
        self.client = connect(self.url)

    def start(self):
        words = [str(w) for name, value in self._settings.items() for w in (f"--{name}", value)]
        # It inherits Python's deafness to SIGXFSZ, so a limit on file size acts like a full disk.
        self.process = subprocess.Popen(
            ["redis-server", *words], stdout=subprocess.DEVNULL, restore_signals=False
        )
        wait_for(self._answers)
        return self

    def _answers(self):
        try:
            return self.client.ping()
        except redis.ConnectionError:
            return False

    def kill(self):
        self.process.kill()
        self.process.wait()

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.kill()
