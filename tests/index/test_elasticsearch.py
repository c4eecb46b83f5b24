"""What is particular to Elasticsearch, against a real server."""

import logging

import httpx
import pytest

from tests.support.archives import as_nsm, rossi
from tests.support.provider import dc
from tests.support.servers import free_port


@pytest.fixture
def home(make_home):
    return make_home("elasticsearch")


@pytest.fixture
def alias(home):
    return home.variables["NESTOR_ELASTICSEARCH_INDEX"]


@pytest.fixture
def cluster(elasticsearch_url):
    with httpx.Client(base_url=elasticsearch_url, trust_env=False, timeout=60) as client:
        yield client


def test_a_document_holds_the_nodes_json_for_others_to_query(home, provider, cluster, alias):
    provider.publish(*as_nsm(rossi()))
    home.configure(source=provider).harvest()
    query = {"bool": {"must": [{"match": {"ancestors.title": "letters"}}, {"match": {"title": "postcard"}}]}}
    [hit] = cluster.post(f"/{alias}/_search", json={"query": query}).json()["hits"]["hits"]
    assert hit["_source"] == home.ok("show", hit["_id"], "--json").json
    [mapping] = cluster.get(f"/{alias}/_mapping").json().values()
    assert mapping["mappings"]["dynamic"] == "false"


def test_a_rebuild_swaps_the_alias_and_leaves_one_index(home, served, cluster, alias):
    home.harvest()
    before = cluster.get(f"/{alias}*/_alias").json()
    home.ok("index", "--rebuild")
    after = cluster.get(f"/{alias}*/_alias").json()
    assert list(after.values()) == [{"aliases": {alias: {}}}]
    assert after.keys() != before.keys()


def test_with_elasticsearch_down_a_harvest_stores_everything_and_the_next_catches_up(home, served):
    home.harvest()
    served.fill(3, first=12)
    real = home.variables["NESTOR_ELASTICSEARCH_URL"]
    home.variables["NESTOR_ELASTICSEARCH_URL"] = f"http://user:s3cret@127.0.0.1:{free_port()}"
    [error] = home.harvest(status=1)["errors"]
    assert "cannot be reached" in error
    assert "is stored" in error
    assert "s3cret" not in error
    assert len(home.dump()) == 15
    assert home.run("search", "record").status == 1
    home.variables["NESTOR_ELASTICSEARCH_URL"] = real
    assert home.harvest()["indexed"] == 3


def test_an_items_error_fails_the_run_and_loses_nothing(home, served, cluster, alias):
    home.harvest()
    served.put("oai:test:1", dc("Edited"))
    cluster.put(f"/{alias}/_settings", json={"index.blocks.write": True}).raise_for_status()
    assert "refused the document" in home.harvest(status=1)["errors"][0]
    cluster.put(f"/{alias}/_settings", json={"index.blocks.write": None}).raise_for_status()
    assert home.harvest()["indexed"] == 1


def test_429_is_answered_by_waiting_longer_each_time(home, served, cluster, alias):
    """A full disk puts this block on an index, and Elasticsearch then answers each item with 429."""
    waits = []

    def lift_after_two(record):
        waits.append(record.args[1])
        if len(waits) == 2:
            cluster.put(f"/{alias}/_settings", json={"index.blocks.read_only_allow_delete": None})
        return True

    home.harvest()
    served.put("oai:test:1", dc("Edited"))
    cluster.put(f"/{alias}/_settings", json={"index.blocks.read_only_allow_delete": True}).raise_for_status()
    logger = logging.getLogger("indexer.elastic.bulk")
    logger.addFilter(lift_after_two)
    try:
        assert home.harvest()["indexed"] == 1
    finally:
        logger.removeFilter(lift_after_two)
    assert waits == [0.5, 1]
    assert home.found("edited") == [("Edited",)]


def test_switching_engines_fills_whichever_is_behind(home, served):
    home.harvest()
    url = home.variables.pop("NESTOR_ELASTICSEARCH_URL")
    served.put("oai:test:1", dc("Edited"))
    assert home.harvest()["indexed"] == 12
    home.variables["NESTOR_ELASTICSEARCH_URL"] = url
    assert home.found("edited") == [("Edited",)]


def test_an_index_that_is_not_ours_is_left_alone(home, served, cluster, alias):
    cluster.put(f"/{alias}/_doc/1?refresh=true", json={"precious": True}).raise_for_status()
    assert "did not make" in home.harvest(status=1)["errors"][0]
    assert cluster.get(f"/{alias}/_count").json()["count"] == 1


def test_a_search_from_another_home_does_not_replace_the_index(home, served, make_home, cluster, alias):
    home.harvest()
    other = make_home()
    other.variables |= {name: value for name, value in home.variables.items() if "ELASTICSEARCH" in name}
    assert "another store" in other.run("search", "record").err
    assert cluster.get(f"/{alias}/_count").json()["count"] == 12
