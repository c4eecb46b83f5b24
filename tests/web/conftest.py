from contextlib import ExitStack

import pytest

from portal.pools import Pools
from tests.support.sockets import Server


@pytest.fixture
def serve(home):
    """Starts the home's portal. Its arguments replace some of the usual pools."""
    with ExitStack() as stack:
        yield lambda **pools: Server(stack, home, Pools(**pools))
