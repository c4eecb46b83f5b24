"""A running portal, and small archives to put in it."""

from contextlib import contextmanager

import httpx

from aggregator import serving
from tests.support.archives import as_ead


@contextmanager
def portal_of(home):
    """A client of the home's portal, which listens on loopback."""
    with (
        home.services() as services,
        serving.in_background(services) as address,
        httpx.Client(base_url=address, trust_env=False, timeout=120) as client,
    ):
        client.url = address
        yield client


def hold(home, **roots):
    """Make each tree the one file of the provider of that name, and harvest them."""
    for name, root in roots.items():
        (home.folder / f"{name}.xml").write_text(as_ead(root, name), "utf-8")
        home.configure(name, f"{name}.xml")
    home.ok("harvest")
    return home
