import pytest

from tests.support.formats_provider import FormatsProvider


@pytest.fixture
def site():
    """A provider with several formats, and no records yet."""
    provider = FormatsProvider(page_size=20)
    yield provider
    provider.close()
