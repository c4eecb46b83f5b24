"""A portal on loopback, and clients that talk to it through bare sockets."""

import socket
import time
from http.client import HTTPResponse
from urllib.parse import urlsplit

from aggregator import serving
from tests.support.portal import client_of


def eventually(condition):
    """The deadline only keeps a test that fails from hanging."""
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def answer_of(client):
    """The status and the body that a socket gets."""
    with HTTPResponse(client) as answer:
        answer.begin()
        return answer.status, answer.read()


class Server:
    """A portal on loopback, with a view of what it holds."""

    def __init__(self, stack, home, pools):
        self._stack, self.pools = stack, pools
        services = stack.enter_context(home.services())
        self.store = services.store
        self.url = stack.enter_context(serving.in_background(services, pools))
        self.client = stack.enter_context(client_of(self.url))

    @property
    def connections(self):
        return self.store._engine.pool.checkedout()

    def send(self, text):
        """A socket that has sent this, and that buffers little of the answer."""
        client = self._stack.enter_context(socket.socket())
        client.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 2**14)
        client.settimeout(60)
        client.connect(("127.0.0.1", urlsplit(self.url).port))
        client.sendall(text.encode())
        return client

    def ask(self, path, method="GET"):
        return self.send(f"{method} {path} HTTP/1.1\r\nHost: localhost\r\n\r\n")
