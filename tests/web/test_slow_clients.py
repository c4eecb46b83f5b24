"""Clients that go away, stop reading or send slowly hold nothing that others need."""

import socket
import tempfile
import threading
from http.client import IncompleteRead

import httpx
import pytest

from harvester.errors import StoreError
from portal import connections, downloads, middleware
from portal.active_request import current_request
from portal.exports import ead_export
from portal.request_pools import RequestPool
from tests.support.archives import unit
from tests.support.portal import hold
from tests.support.sockets import answer_of, eventually

POST = (
    "POST {} HTTP/1.1\r\nHost: localhost\r\n"
    "Content-Type: application/x-www-form-urlencoded\r\nContent-Length: 13\r\n\r\n"
)


@pytest.fixture(scope="module")
def home(make_shared_home):
    """Its exports are larger than what the system buffers for a socket."""
    text = f"<scopecontent><p>{'lorem ipsum ' * 800}</p></scopecontent>"
    home = hold(make_shared_home(), large=unit("Fonds", *(unit(f"File {n}", more=text) for n in range(700))))
    home.root = home.ids()["Fonds",]
    home.export = f"/records/{home.root}/ead.xml"
    return home


@pytest.fixture
def spools(monkeypatch):
    """Those that are open."""
    found = set()

    class Watched(downloads.Spool):
        def __init__(self):
            super().__init__()
            found.add(self)

        def close(self):
            super().close()
            found.remove(self)

    monkeypatch.setattr(downloads, "Spool", Watched)
    return found


def stalled(server, path):
    """A client that has been answered, and reads nothing."""
    client = server.ask(path)
    client.recv(1, socket.MSG_PEEK)
    eventually(lambda: (server.pools.heavy.running, server.connections) == (0, 0))
    return client


@pytest.mark.parametrize(
    "path", ["/records/{}/ead.xml", "/ore/{}.ttl?subtree=true", "/oai?verb=ListRecords&metadataPrefix=oai_ead"]
)
def test_a_client_that_stops_reading_holds_no_place_or_transaction_and_can_read_on(home, serve, path):
    server, path = serve(heavy=RequestPool(1, 0)), path.format(home.root)
    client = stalled(server, path)
    whole = server.client.get(path).raise_for_status().content
    status, body = answer_of(client)
    assert (status, body.count(b"lorem ipsum")) == (200, 700 * 800)
    # An OAI-PMH response begins with its date.
    assert body.partition(b"</responseDate>")[2] == whole.partition(b"</responseDate>")[2]
    assert body == whole or path.startswith("/oai")


@pytest.mark.parametrize("method", ["GET", "HEAD"])
def test_an_export_that_nobody_will_read_is_not_made_to_its_end(home, serve, spools, monkeypatch, caplog, method):
    made, export = [], ead_export.export

    def parts(*arguments):
        for part in export(*arguments):
            made.append(part)
            if len(made) == 100:
                eventually(lambda: current_request.get().is_over)
            yield part

    monkeypatch.setattr(ead_export, "export", parts)
    server = serve()
    with server.ask(home.export, method) as client:
        assert client.recv(12) == b"HTTP/1.1 200"
    eventually(lambda: not spools)
    assert (len(made) < 130, server.pools.heavy.running, server.connections, caplog.messages) == (True, 0, 0, [])


def test_a_client_that_stays_stalled_is_dropped_and_can_tell_that_its_file_is_short(home, serve, spools, monkeypatch):
    monkeypatch.setattr(connections, "STALL_SECONDS", 0.5)
    client = stalled(serve(), home.export)
    eventually(lambda: not spools)
    with pytest.raises((IncompleteRead, ConnectionResetError)):
        answer_of(client)


def test_a_client_that_never_ends_its_headers_is_dropped_and_one_that_waits_for_us_is_not(home, serve, monkeypatch):
    monkeypatch.setattr(connections, "STALL_SECONDS", 0.5)
    may_answer = threading.Event()
    monkeypatch.setattr(ead_export, "export", lambda *_: [b"%d" % may_answer.wait(60)])
    server = serve()
    waiting = server.ask(home.export)
    for _ in range(3):
        assert server.send("GET / HTTP/1.1\r\nHo").recv(1) == b""
    may_answer.set()
    assert answer_of(waiting) == (200, b"1")


def test_the_files_of_slow_downloads_have_a_bound(home, serve, spools, monkeypatch):
    monkeypatch.setattr(downloads, "MAX_SPOOLED_BYTES", 2**20)
    server = serve()
    with stalled(server, home.export):
        answer = server.client.get(home.export)
        assert (answer.status_code, "retry-after" in answer.headers) == (503, True)
    eventually(lambda: not spools)
    assert server.client.get(home.export).status_code == 200


def test_with_no_room_for_its_file_a_download_is_refused(home, serve, monkeypatch, tmp_path, caplog):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "absent"))
    monkeypatch.setattr(downloads, "_BUFFER_BYTES", 100)
    server = serve()
    assert (server.client.get(home.export).status_code, server.connections) == (503, 0)
    assert "cannot be written to the temporary folder" in caplog.text


def test_an_export_that_fails_half_way_does_not_pass_for_a_whole_file(home, serve, spools, monkeypatch):
    has_begun = threading.Event()

    def parts(*_):
        yield b" " * 100_000
        has_begun.wait(60)
        raise StoreError("The store failed.")

    monkeypatch.setattr(ead_export, "export", parts)
    server = serve()
    with server.client.stream("GET", home.export) as answer:
        has_begun.set()
        with pytest.raises(httpx.RemoteProtocolError):
            answer.read()
    assert (spools, server.pools.heavy.running, server.connections) == (set(), 0, 0)


def test_clients_that_send_slowly_hold_nothing_and_are_served_when_they_are_done(home, serve, caplog):
    server = serve(heavy=RequestPool(1, 0), queries=RequestPool(1, 0))
    slow = {
        path: [server.send(POST.format(path) + "verb=") for _ in range(45)]
        for path in ("/login", "/api/select", "/oai")
    }
    assert {server.client.get(path).status_code for path in ("/healthz", "/search", home.export)} == {200}
    assert (server.pools.heavy.running, server.connections) == (0, 0)
    slow["/oai"][0].sendall(b"ListSets")
    assert b"<setName>Fonds</setName>" in answer_of(slow["/oai"][0])[1]
    for clients in slow.values():
        for client in clients:
            client.close()
    assert (server.client.get("/healthz").status_code, caplog.messages) == (200, [])


@pytest.mark.parametrize("path", ["/login", "/api/select", "/oai"])
def test_a_body_that_does_not_arrive_is_given_up(serve, monkeypatch, path):
    monkeypatch.setattr(middleware, "BODY_SECONDS", 0.05)
    client = serve().send(POST.format(path) + "verb=")
    assert (answer_of(client)[0], client.recv(1)) == (408, b"")
