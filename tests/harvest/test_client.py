from datetime import date, datetime

import pytest

from harvester.errors import OaiError
from harvester.oai import Client
from tests.support.provider import dc


@pytest.fixture
def client(provider):
    with Client(provider.fill(12).url) as client:
        yield client


def test_identify(client):
    identity = client.identify()
    assert (identity.name, identity.has_seconds) == ("Test archive", True)


def test_list_metadata_formats(client, provider):
    provider.prefixes.append("oai_ead")
    assert [each.prefix for each in client.list_metadata_formats()] == ["oai_dc", "oai_ead"]


def test_list_sets_follows_its_pages(client, provider):
    assert list(client.list_sets()) == []
    provider.sets = {f"s{n}": f"Set {n}" for n in range(13)}
    assert {each.spec: each.name for each in client.list_sets()} == provider.sets


def test_list_records_and_identifiers_follow_their_pages(client, provider):
    assert [each.header.identifier for each in client.list_identifiers("oai_dc")] == list(provider.items)
    assert [b"Record 11" in each.xml for each in client.list_records("oai_dc")] == [False] * 11 + [True]


def test_get_record(client, provider):
    provider.put("oai:test:a b+c&d", dc("Odd"), ["x:y"])
    record = client.get_record("oai:test:a b+c&d", "oai_dc")
    assert (record.header.set_specs, b"Odd" in record.xml) == (("x:y",), True)
    with pytest.raises(OaiError) as error:
        client.get_record("oai:test:none", "oai_dc")
    assert error.value.codes == {"idDoesNotExist"}


def test_arguments_pasted_with_the_address_are_dropped_and_its_own_are_kept(provider):
    with Client(f"{provider.url}?site=3&verb=Identify") as client:
        client.list_metadata_formats()
    assert provider.requests == [{"site": "3", "verb": "ListMetadataFormats"}]


@pytest.mark.parametrize("method", ["list_records", "list_identifiers"])
@pytest.mark.parametrize(
    ("from_", "until", "sent"),
    [
        ("2001-02-03", date(2099, 1, 1), ("2001-02-03", "2099-01-01")),
        (
            datetime.fromisoformat("2001-02-03T12:00+01:00"),
            "2099-01-01",
            ("2001-02-03T11:00:00Z", "2099-01-01T23:59:59Z"),
        ),
    ],
)
def test_a_list_takes_dates(client, provider, method, from_, until, sent):
    assert len(list(getattr(client, method)("oai_dc", from_=from_, until=until))) == 12
    assert [(asked["from"], asked["until"]) for asked in provider.requests if "from" in asked] == [sent]
    assert list(getattr(client, method)("oai_dc", until="2001-01-01")) == []
