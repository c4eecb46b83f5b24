"""An index in Elasticsearch belongs to the store that it was made from."""

import shutil

import httpx
import pytest

from aggregator.pipeline import Pipeline
from indexer import indexing
from indexer.errors import ForeignIndexError
from tests.support.provider import dc


@pytest.fixture
def home(make_home):
    return make_home("elasticsearch", "sqlite")


@pytest.fixture
def other(home, served, make_home, make_provider):
    """Another store with the same Elasticsearch index, which `home` has filled."""
    home.harvest()
    other = make_home(store="sqlite").configure(source=make_provider().fill(3))
    other.variables |= {name: value for name, value in home.variables.items() if "ELASTICSEARCH" in name}
    return other


def contents(home):
    url = "{NESTOR_ELASTICSEARCH_URL}/{NESTOR_ELASTICSEARCH_INDEX}*/_search?size=100&version=true".format(
        **home.variables
    )
    return {(hit["_index"], hit["_id"], hit["_version"]) for hit in httpx.get(url).json()["hits"]["hits"]}


def test_no_command_touches_another_stores_elasticsearch_index(home, other):
    before = contents(home)
    for command in ("index", "harvest", "index --rebuild", "index --relink", "search x", "check", "remove p -y"):
        outcome = other.run(*command.split())
        assert (outcome.status, "--replace-foreign-index" in outcome.err) == (1, True), command
        assert "next run will" not in outcome.err
    assert len(other.dump()) == 3
    with other.services() as services, pytest.raises(ForeignIndexError):
        Pipeline(services).refresh(rebuild=True)
    with other.start("serve", "--port", "0") as server:
        status = httpx.get(f"{server.stdout.readline().split()[-1]}/api/search?q=record", timeout=60).status_code
        server.terminate()
    assert (status, len(before), contents(home)) == (503, 12, before)


def test_the_flag_hands_the_elasticsearch_index_over(home, other):
    other.harvest("--no-index")
    other.ok("index", "--replace-foreign-index")
    assert other.search("record")["total"] == len(contents(home)) == 3
    assert home.run("index").status == 1


def test_an_elasticsearch_index_that_is_handed_over_in_mid_run_is_not_taken_back(home, other):
    other.harvest("--no-index")
    with home.services() as services, pytest.raises(ForeignIndexError):
        indexing.index(
            services.store,
            services.engine,
            rebuild=True,
            progress=lambda *_: other.ok("index", "--replace-foreign-index"),
        )
    assert other.search("record")["total"] == 3


def test_a_backup_restored_in_another_home_owns_the_elasticsearch_index(home, served, other):
    home.ok("backup", other.folder / "nestor.db")
    shutil.copy(home.folder / "nestor.toml", other.folder)
    served.put("oai:test:3", dc("Edited later"))
    home.harvest()
    other.ok("index")
    assert other.search("record")["total"] == 12
    other.ok("check")
