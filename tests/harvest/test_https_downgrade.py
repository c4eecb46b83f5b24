"""Credentials that were meant for HTTPS never travel in the clear.

Both schemes are served on one port. With two ports, the credentials would be held back for the port's sake alone.
"""

import socket
import ssl
import subprocess
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit

import pytest

from harvester.oai.transport import basic_auth
from tests.support import servers
from tests.support.needs import lacking
from tests.support.provider import Reply

SECRET = "s3cret-value"
TLS_HANDSHAKE = b"\x16"


class DowngradingServer(ThreadingHTTPServer):
    """Redirects each request over HTTPS to the same address over HTTP, where the provider answers it."""

    def __init__(self, provider, certificate, key):
        super().__init__(("127.0.0.1", 0), DowngradingHandler)
        self.provider = provider
        self.headers_seen = {"https": [], "http": []}
        self.tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        self.tls.load_cert_chain(certificate, key)

    def get_request(self):
        connection, address = super().get_request()
        if connection.recv(1, socket.MSG_PEEK) == TLS_HANDSHAKE:
            connection = self.tls.wrap_socket(connection, server_side=True)
        return connection, address


class DowngradingHandler(BaseHTTPRequestHandler):
    def do_GET(self):
        scheme = "https" if isinstance(self.connection, ssl.SSLSocket) else "http"
        self.server.headers_seen[scheme].append(self.headers)
        if scheme == "https":
            reply = Reply(status=302, headers={"Location": f"http://127.0.0.1:{self.server.server_port}{self.path}"})
        else:
            reply = self.server.provider.answer(dict(parse_qsl(urlsplit(self.path).query)))
        self.send_response_only(reply.status)
        for name, value in ({"Content-Type": "text/xml", "Content-Length": len(reply.body)} | reply.headers).items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(reply.body)


@pytest.fixture
def server(home, provider, tmp_path):
    try:
        openssl = servers.program("openssl")
    except servers.UnavailableError as error:
        lacking(str(error))
    certificate, key = tmp_path / "server.crt", tmp_path / "server.key"
    subject = ["-subj", "/CN=127.0.0.1", "-addext", "subjectAltName=IP:127.0.0.1"]
    command = [openssl, "req", "-x509", "-newkey", "rsa:2048", "-nodes", *subject, "-keyout", key, "-out", certificate]
    subprocess.run(command, check=True, capture_output=True)
    home.variables["SSL_CERT_FILE"] = str(certificate)
    with DowngradingServer(provider.fill(3), certificate, key) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


@pytest.mark.parametrize(
    ("setting", "header", "value"),
    [
        ({"username": "me", "password_env": "THE_SECRET"}, "Authorization", basic_auth("me", SECRET)),
        ({"key_env": "THE_SECRET"}, "X-OAI-API-Key", SECRET),
    ],
    ids=["password", "key"],
)
def test_credentials_do_not_follow_a_redirect_from_https_to_http(home, server, setting, header, value):
    home.variables["THE_SECRET"] = SECRET
    home.configure(source=f"https://127.0.0.1:{server.server_port}/oai", **setting)
    # A process of its own, since the trusted certificates are read once.
    with home.start("harvest") as process:
        _, errors = process.communicate()
    assert process.returncode == 0, errors
    assert {headers[header] for headers in server.headers_seen["https"]} == {value}
    assert {headers[header] for headers in server.headers_seen["http"]} == {None}
