"""Ways for a run to be cut off."""

import multiprocessing
import os
import resource
import select
import signal
import socket
import threading
from contextlib import contextmanager, suppress
from itertools import count
from socketserver import BaseRequestHandler, ThreadingTCPServer
from urllib.parse import urlsplit

from sqlalchemy import Engine, event

from tests.support.home import Home

_processes = multiprocessing.get_context("forkserver")
_processes.set_forkserver_preload([__name__, "tests.support.preloaded"])


def in_own_process(function, *arguments):
    """Call it in a new process that has imported our code already, and give the exit status."""
    process = _processes.Process(target=function, args=arguments)
    process.start()
    process.join()
    return process.exitcode


def run_apart(home, *arguments, killed_at=None, disk_bytes=None):
    """Run a command in a process of its own, and give its exit status.

    `killed_at` sends it SIGKILL just before that SQL statement or commit. With `disk_bytes`, the system
    refuses to write any file beyond that size.
    """
    return in_own_process(_run, home.folder, home.variables, arguments, killed_at, disk_bytes)


def _run(folder, variables, arguments, killed_at, disk_bytes):
    steps = count()

    def step(*_):
        if next(steps) == killed_at:
            os.kill(os.getpid(), signal.SIGKILL)

    for name in ("before_cursor_execute", "commit"):
        event.listen(Engine, name, step)
    if disk_bytes is not None:
        resource.setrlimit(resource.RLIMIT_FSIZE, (disk_bytes, disk_bytes))
    outcome = Home(folder, variables).run(*arguments)
    os._exit(99 if "Unexpected" in outcome.err else outcome.status)


@contextmanager
def going_away(url, *, after_bytes):
    """The address of a relay to a server on loopback, which dies once it has passed so many bytes to it."""
    target, left = urlsplit(url), [after_bytes]

    class Relay(BaseRequestHandler):
        def handle(self):
            with suppress(OSError), socket.create_connection((target.hostname, target.port)) as server:
                while left[0] > 0:
                    source = select.select([self.request, server], [], [])[0][0]
                    if not (data := source.recv(2**16)):
                        return
                    if source is server:
                        self.request.sendall(data)
                    else:
                        server.sendall(data[: left[0]])
                        left[0] -= len(data)

    with ThreadingTCPServer(("127.0.0.1", 0), Relay) as relay:
        relay.daemon_threads = True
        threading.Thread(target=relay.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield f"http://127.0.0.1:{relay.server_address[1]}"
        finally:
            relay.shutdown()
