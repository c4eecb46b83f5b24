"""Guards measure what would be lost: nodes, folders, and the names of divisions."""

import shutil

import pytest

from tests.support.archives import as_ead, as_insm, as_nsm, unit
from tests.support.provider import dc


def fonds(title, size):
    return unit(title, *(f"File {n}" for n in range(size)))


def write(folder, **roots):
    folder.mkdir(exist_ok=True)
    for name, root in roots.items():
        (folder / f"{name}.xml").write_text(as_ead(root, root.title))


def assert_held_until_accepted(home, saying, lost):
    before = home.ids()
    for _ in range(2):
        report = home.harvest(status=1)
        assert saying in report["errors"][0]
        assert home.ids().items() >= before.items()
    home.harvest("--full", "--accept-deletions")
    assert len(before.items() - home.ids().items()) == lost
    home.harvest()
    home.ok("check")


def test_one_large_finding_aid_counts_for_its_nodes(home, folder):
    write(folder, large=fonds("Large", 60), **{f"small{n}": fonds(f"Small {n}", 1) for n in range(20)})
    home.harvest()
    (folder / "large.xml").unlink()
    assert_held_until_accepted(home, "61 of 101 nodes", 61)


def test_what_is_added_while_deletions_are_held_does_not_let_them_through(home, folder):
    write(folder, a=fonds("Adams", 30), b=fonds("Brown", 30))
    home.harvest()
    (folder / "a.xml").unlink()
    write(folder, c=fonds("Clark", 400))
    assert_held_until_accepted(home, "31 of 62 nodes", 31)


@pytest.mark.parametrize("mount_point_stays", [True, False])
def test_an_unmounted_subfolder_is_held_however_small_its_share(home, folder, mount_point_stays):
    write(folder, local=fonds("Local", 300), other=fonds("Other", 1))
    write(folder / "nas", a=fonds("Adams", 8), b=fonds("Brown", 8))
    home.harvest()
    shutil.rmtree(folder / "nas")
    if mount_point_stays:
        (folder / "nas").mkdir()
    (folder / "other.xml").unlink()
    assert home.harvest(status=1)["deleted"] == 1
    assert_held_until_accepted(home, "nas/", 18)


def test_a_renamed_subfolder_is_no_loss(home, folder):
    write(folder / "nas", a=fonds("Adams", 20), b=fonds("Brown", 20))
    home.harvest()
    before = home.ids()
    (folder / "nas").rename(folder / "disk")
    home.harvest()
    assert home.ids() == before


@pytest.fixture(params=["files", "oai"])
def publish(request, home, tmp_path, provider):
    def publish(**roots):
        if request.param == "files":
            write(tmp_path, **roots)
        else:
            for name, root in roots.items():
                provider.put(f"oai:test:{name}", as_ead(root, root.title))
        home.configure(source=tmp_path if request.param == "files" else provider)

    return publish


def test_a_finding_aid_without_its_components_is_held_and_the_others_go_on(home, publish):
    publish(a=fonds("Adams", 15), b=fonds("Brown", 300))
    home.harvest()
    publish(a=fonds("Adams", 0), b=fonds("Brown", 299))
    assert home.harvest(status=1)["changed"] == 1
    assert ("Brown", "File 299") not in home.paths()
    assert_held_until_accepted(home, "without 15 components", 15)


def test_finding_aids_that_shrink_count_together(home, publish):
    publish(**{name: fonds(name, 20) for name in "abc"})
    home.harvest()
    publish(**{name: fonds(name, 12) for name in "abc"})
    assert_held_until_accepted(home, "24 of 63 nodes", 24)


def test_a_whole_copy_ends_the_hold(home, publish):
    publish(a=fonds("Adams", 30))
    home.harvest()
    before = home.ids()
    publish(a=fonds("Adams", 0))
    home.harvest(status=1)
    publish(a=fonds("Adams", 30))
    home.harvest()
    home.harvest("--accept-deletions")
    assert home.ids() == before


def test_what_turns_internal_is_not_held(home, publish):
    publish(a=(root := unit("Adams", fonds("Medical files", 50))))
    home.harvest()
    root["Medical files"].attributes = 'audience="internal"'
    publish(a=root)
    home.harvest()
    assert home.paths() == [("Adams",)]


def test_no_run_succeeds_while_absences_are_held(home, provider):
    home.configure(source=provider.fill(40)).harvest()
    provider.items = dict(list(provider.items.items())[:10])
    home.harvest("--full", status=1)
    assert_held_until_accepted(home, "30 of 40 nodes", 30)


@pytest.mark.parametrize("left", [0, 1, 5])
@pytest.mark.parametrize("serve", [as_nsm, as_insm])
def test_a_short_list_of_sets_wipes_no_name(home, provider, serve, left):
    sets, records = serve(unit("Rossi", *(unit(f"Series {n}", f"Item {n}") for n in range(20))), set_records=False)
    provider.publish(sets, records)
    home.configure(source=provider).harvest()
    before = home.dump()
    provider.publish(dict(list(sets.items())[:left]), records)
    report = home.harvest()
    assert "names were kept" in report["warnings"][0]
    assert (home.dump(), report["indexed"]) == (before, 0)


def test_a_set_that_goes_with_its_records_is_gone_in_that_run(home, provider):
    provider.publish({"f": "Fonds", "f:a": "A", "f:b": "B"}, {s: (dc("Item"), [f"f:{s}"]) for s in "ab"})
    home.configure(source=provider).harvest()
    provider.publish({"f": "", "f:a": "A"}, {"a": (dc("Item"), ["f:a"])})
    home.harvest()
    assert home.paths() == [("Fonds",), ("Fonds", "A"), ("Fonds", "A", "Item")]


@pytest.mark.parametrize("dropped", [1, 25])
def test_a_held_run_still_withdraws_what_turns_internal(home, folder, dropped):
    write(folder, a=(root := fonds("Adams", 30)), b=fonds("Brown", 30))
    home.harvest()
    (folder / "b.xml").unlink()
    root["File 0"].attributes = 'audience="internal"'
    del root.children[-dropped:]
    write(folder, a=root)
    home.harvest(status=1)
    assert ("Adams", "File 0") not in home.paths()
    assert ("Brown", "File 0") in home.paths()


def test_many_small_finding_aids_without_components_count_together(home, folder):
    write(folder, large=fonds("Large", 500), **{name: fonds(name, 8) for name in "abc"})
    home.harvest()
    write(folder, **{name: fonds(name, 0) for name in "abc"})
    assert_held_until_accepted(home, "without 24 components", 24)


def test_a_file_that_is_overwritten_by_another_fonds_is_held(home, folder):
    write(folder, a=unit("Adams", *(f"Letter {n}" for n in range(20))))
    home.harvest()
    write(folder, a=fonds("Brown", 20))
    assert_held_until_accepted(home, "without 20 components", 21)


def test_a_short_list_of_sets_keeps_those_without_records_too(home, provider):
    sets = {"f": "Fonds"} | {f"f:{n}": f"Series {n}" for n in range(20)}
    provider.publish(sets, item := {"x": (dc("Item"), ["f:0"])})
    home.configure(source=provider).harvest()
    provider.publish(dict(list(sets.items())[:2]), item)
    assert home.harvest()["nodes"] == 22
    assert home.harvest("--accept-deletions")["nodes"] == 3
