"""The `Aggregator` class, as a program uses it."""

import subprocess
import sys
from importlib import import_module

import pytest

from aggregator import Aggregator
from aggregator.errors import UsageError
from harvester.errors import NotFoundError, PassingError
from nestor import NestedSets, xi, zeta
from tests.support.archives import as_ead, as_nsm, rossi


@pytest.fixture
def archives(home, provider):
    provider.publish(*as_nsm(rossi()))
    with Aggregator(home.folder, environ=home.variables) as opened:
        opened.add("rossi", provider.url, retry_wait=0.001)
        opened.harvest()
        yield opened


def test_it_gives_what_the_command_line_gives(archives, home):
    assert [node.to_json() for node in archives.walk()] == home.dump()
    assert archives.search("1943", level="series", inherited=True).total == 0
    assert [hit.node.id for hit in archives.search("1943").hits] == [hit["id"] for hit in home.search("1943")["hits"]]
    [root] = archives.walk("rossi", depth=1)
    assert archives.export(root.id).decode() == home.ok("export", root.id).out
    assert {child.title for child in archives.children(root.id)} == {"Summary", "Letters", "Wills", "Diaries"}
    assert [(each.name, each.state) for each in archives.status()] == [("rossi", "ok")]
    assert archives.check() == []


def test_it_sees_what_other_processes_change(archives, home):
    assert archives.search("harbour").total == 0
    (path := home.folder / "harbour.xml").write_text(as_ead(rossi()).replace("Rossi", "Harbour"))
    home.ok("add", "harbour", path)
    home.ok("harvest", "harbour")
    assert archives.search("harbour", provider="harbour").total == 1
    assert (archives.remove("harbour"), archives.providers()) == (12, ["rossi"])
    assert home.found("harbour") == []


def test_a_family_is_the_subtree_in_either_model(archives):
    letters = archives.search("letters").hits[0].node
    family = archives.family(letters.id)
    assert isinstance(family, NestedSets)
    assert {name.title: sorted(each.title for each in family.own(name)) for name in family} == {
        "Letters": ["1942", "1944", "Letters"],
        "1943": ["1943", "Postcard", "Telegram"],
    }
    assert family[letters] == {letters, *archives.walk(letters.id)}
    assert xi(zeta(family)) == family
    leaf = archives.search("postcard").hits[0].node
    assert dict(archives.family(leaf.id)) == {leaf: {leaf}}


@pytest.mark.parametrize("method", ["node", "children", "family", "export", "xml"])
def test_an_unknown_id_is_an_error(archives, method):
    with pytest.raises(NotFoundError):
        getattr(archives, method)("0" * 20)


def test_wrong_arguments_get_a_clear_error(archives, provider):
    for call, words in [
        (lambda: archives.search("x", levle="file"), "nearest is 'level'"),
        (lambda: archives.search("x", sort="title"), "sorted by"),
        (lambda: archives.search("x", provider="rosi"), "nearest is 'rossi'"),
        (lambda: archives.search("x", first_year="1943"), "whole number"),
        (lambda: archives.search("x", level=["file", "item"]), "takes one"),
        (lambda: archives.harvest(from_="last week"), "not a day"),
        (lambda: archives.harvest("rosi"), "rossi"),
        (lambda: archives.add("other", provider.url, shedule="@daily"), "schedule"),
        (lambda: archives.export("0" * 20, "pdf"), "no format"),
    ]:
        with pytest.raises(UsageError, match=words):
            call()
    assert archives.providers() == ["rossi"]


def test_it_takes_back_what_it_gives(archives):
    node = archives.search("postcard").hits[0].node
    assert node in archives.children(node.ancestors[-1])
    assert archives.search("1943", within=archives.node(node.ancestors[1])).total == 1
    assert list(archives.walk(node.ancestors[0], depth=0)) == []
    assert archives.harvest(archives.providers(), from_="2001-01-01")[0].unchanged == 12


def test_it_leaves_the_garbage_collector_and_the_allocator_alone(home, served):
    program = """
import gc, sys
from aggregator import Aggregator
before = gc.get_threshold()
with Aggregator() as archives:
    assert archives.harvest()[0].nodes == 12
from harvester.system.tuning import tune_process
assert (gc.get_threshold(), tune_process.cache_info().currsize) == (before, 0)
"""
    subprocess.run([sys.executable, "-c", program], env=home.environment, check=True)


def test_former_names_can_be_imported():
    assert import_module("harvester.provider").Provider is import_module("harvester.config.options").Provider
    assert PassingError is import_module("harvester.errors").TransientError
