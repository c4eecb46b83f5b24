import base64
import ssl

import httpx
import pytest

from tests.conftest import started
from tests.support import servers
from tests.support.provider import Reply

LOGIN = ("indexer", "s3cret-password")


@pytest.mark.slow
def test_tls_basic_auth_shards_and_replicas(home, served):
    with started(servers.elasticsearch(login=LOGIN)) as (url, ca_file):
        home.general = {
            "elasticsearch_url": url,
            "elasticsearch_username": LOGIN[0],
            "elasticsearch_shards": 2,
            "elasticsearch_replicas": 2,
        }
        assert "certificate" in home.configure().harvest(status=1)["errors"][0].lower()
        home.variables |= {"NESTOR_ELASTICSEARCH_CA_FILE": ca_file, "NESTOR_ELASTICSEARCH_PASSWORD": "wrong"}
        assert "401" in home.harvest(status=1)["errors"][0]
        home.variables["NESTOR_ELASTICSEARCH_PASSWORD"] = LOGIN[1]
        assert home.harvest()["indexed"] == home.search("record")["total"] == 12
        verify = ssl.create_default_context(cafile=ca_file)
        [index] = httpx.get(f"{url}/nestor/_settings", auth=LOGIN, verify=verify).json().values()
        assert [index["settings"]["index"][f"number_of_{each}"] for each in ("shards", "replicas")] == ["2", "2"]


def test_an_api_key_is_sent(home, provider):
    """The slim build of the server cannot make API keys, so only the header is checked."""
    key = base64.b64encode(b"id:s3cret").decode()
    provider.fault = lambda asked: Reply(status=401)
    home.variables |= {"NESTOR_ELASTICSEARCH_URL": provider.url, "NESTOR_ELASTICSEARCH_API_KEY": key}
    outcome = home.run("index")
    assert (outcome.status, key in outcome.err) == (1, False)
    assert provider.requests[0].headers["Authorization"] == f"ApiKey {key}"
