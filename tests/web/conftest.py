from contextlib import ExitStack

import pytest

from portal.request_pools import PoolsByKind
from tests.support.sockets import Server


@pytest.fixture
def serve(home):
    """Starts the home's portal. Its arguments replace some of the usual pools."""
    with ExitStack() as stack:
        yield lambda **pools: Server(stack, home, PoolsByKind(**pools))
