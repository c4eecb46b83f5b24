"""Nothing that was offered has vanished, or asks more of its callers than it did."""

import shutil

import pytest

from tests.promises import offered
from tests.support.airflow import need_airflow
from tests.support.needs import ROOT
from tests.support.released import RELEASES


@pytest.fixture(params=offered.PARTS)
def part(request):
    if request.param == "airflow":
        need_airflow()
    return request.param


def listed_in(part):
    return {line for line in offered.read() if offered.part_of(line) == part}


def test_all_on_the_list_is_still_offered(part):
    listed = listed_in(part)
    assert listed
    faults = offered.broken(listed, offered.survey(ROOT, part, listed))
    assert not faults, "\n".join(faults)


@pytest.mark.slow
def test_all_that_a_release_offered_is_on_the_list(part, release, code_of):
    """So a line cannot be removed, and a new release needs `python -m tests.promises.offered RELEASE`."""
    assert offered.survey(code_of(release), part) - offered.read() == set()


@pytest.mark.parametrize(
    ("old", "new", "faults"),
    [
        ("(a, b=)", "(a, b=, c=, *, d=)", []),
        ("(a, b)", "(a, b=)", []),
        ("(a, *, b=)", "(a, b=)", []),
        ("(A, /)", "(B, /)", []),
        ("(*, a=)", "(**options)", []),
        ("(a, b=)", "(a)", ["b has lost position 2", "b is gone"]),
        ("(a, b=)", "(a, b)", ["b is required"]),
        ("(a)", "(a, *, b)", ["b is required"]),
        ("(a, b)", "(b, a)", ["a has lost position 1", "b has lost position 2"]),
        ("(A, B, /)", "(B, A, /)", ["A has lost position 1", "B has lost position 2"]),
        ("(a, b=)", "(a, c=, b=)", ["b has lost position 2"]),
        ("(a, b=)", "(a, *, b=)", ["b has lost position 2"]),
        ("(a)", "(a, /)", ["a is gone"]),
        ("(*, --json=)", "(*, --json VALUE=)", ["--json is gone"]),
        ("(*ids)", "(ids=)", ["further positions are not taken as before"]),
        ("(**options)", "()", ["further names are not taken"]),
        ("(a)", "", ["it cannot be called"]),
    ],
)
def test_parameters_may_grow_but_not_break_a_call(old, new, faults):
    assert offered.broken({f"f {old}"}, {f"f {new}".strip()}) == [f"f: {fault}" for fault in faults]


def test_a_json_key_keeps_its_type_unless_it_was_only_null():
    listed = {"json x: .a", "json x: .b is number"}
    assert offered.broken(listed, {"json x: .a is string", "json x: .b is string"}) == ["json x: .b is number: gone"]


def test_adding_to_the_list_removes_nothing(tmp_path):
    path = tmp_path / "offered.txt"
    offered.add({"command nestor old ()", "python m:f (a)"}, path)
    assert offered.add({"python m:f (a)", "python m:f (a, b=)"}, path) == {"python m:f (a, b=)"}
    assert offered.read(path) == {"command nestor old ()", "python m:f (a)", "python m:f (a, b=)"}


#: Changes to the first release, whose text stays as it is, and what each must be reported as.
BREAKS = {
    "core": [
        ("aggregator/cli/__init__.py", "    operating.backup,\n", "", "command nestor backup: gone"),
        ("aggregator/cli/harvesting.py", '"--no-index"', '"--skip"', "command nestor harvest: --no-index is gone"),
        (
            "aggregator/settings/model.py",
            "    connection:",
            "    link:",
            "setting [providers.NAME]: connection is gone",
        ),
        ("aggregator/cli/output.py", "NESTOR_DEBUG", "NESTOR_TRACE", "variable NESTOR_DEBUG: gone"),
        ("indexer/search/request.py", '"histogram"', '"years"', "json nestor search: .histogram is array: gone"),
        ("portal/api.py", "node.size - 1", "str(node.size)", "json GET /api/records/{}: .descendants is number: gone"),
        ("portal/search_pages.py", '"/help"', '"/about"', "route GET /help: gone"),
        (
            "portal/linked_data.py",
            "subtree: bool = False",
            "subtree: bool",
            "route GET /ore/{}.{}: subtree is required",
        ),
        ("portal/health.py", '"index_lag"', '"lag"', "metric nestor_index_lag is a gauge: gone"),
        ("harvester/store/database.py", "def back_up", "def copy", "python harvester.store:Store.back_up: gone"),
        (
            "aggregator/pipeline.py",
            "def remove(self, name: str)",
            "def remove(self, force: bool, name: str)",
            "python aggregator.pipeline:Pipeline.remove: name has lost position 1",
        ),
    ],
    "airflow": [
        ("dags/providers.py", '"rebuild_index"', '"reindex"', "dag rebuild_index: gone"),
        ("dags/plugin/page.py", "def overview", "def front", "python dags.plugin.page:overview: gone"),
    ],
}
#: A module that moves and leaves its names behind, and a line that must still be found.
MOVES = {
    "core": ("aggregator/services.py", "python aggregator.services:Services.provider_names (only=)"),
    "airflow": ("dags/stages.py", "python dags.stages:Harvest.execute (context)"),
}


@pytest.mark.slow
def test_breaks_in_real_code_are_reported_and_a_move_is_not(part, code_of, tmp_path):
    code = shutil.copytree(code_of(next(iter(RELEASES))), tmp_path / "code")
    for path, old, new, _ in BREAKS[part]:
        text = (code / path).read_text("utf-8")
        assert old in text
        (code / path).write_text(text.replace(old, new), "utf-8")
    module, kept = MOVES[part]
    (code / module).rename(code / "aggregator" / "moved.py")
    (code / module).write_text("from aggregator.moved import *\n")
    listed = listed_in(part)
    found = offered.survey(code, part, listed)
    assert {report for *_, report in BREAKS[part]} - set(offered.broken(listed, found)) == set()
    assert kept in found
