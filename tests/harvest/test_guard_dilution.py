"""The deletion guard measures a loss against what was there before the run, however much the run adds."""

import pytest

from tests.support.archives import as_ead, unit

# The limit is 20%. The loss is 50% of what was held, but under 10% once the newcomers are counted in.
HELD, LOST, ADDED = 40, 20, 200


def titles(home):
    return {node["title"] for node in home.dump()}


def records(numbers):
    return {f"Record {n}" for n in numbers}


def assert_held_until_accepted(home, *arguments):
    assert home.run("harvest", *arguments).status == 1
    assert records(range(HELD)) <= titles(home)
    home.ok("harvest", "--full", "--accept-deletions")
    assert titles(home) == records(range(LOST, HELD + ADDED))


@pytest.mark.parametrize("has_tombstones", [True, False], ids=["tombstones", "absent from a full list"])
def test_records_added_in_the_same_run_do_not_dilute_the_guard(home, make_provider, has_tombstones):
    provider = make_provider(page_size=50).fill(HELD)
    home.configure(source=provider).harvest()
    for n in range(LOST):
        (provider.delete if has_tombstones else provider.items.pop)(f"oai:test:{n}")
    provider.fill(ADDED, first=HELD)
    assert_held_until_accepted(home, *[] if has_tombstones else ["--full"])


def test_files_added_in_the_same_run_do_not_dilute_the_guard(home, folder):
    def write(numbers):
        for n in numbers:
            (folder / f"{n}.xml").write_text(as_ead(unit(f"Record {n}"), f"aid-{n}"))

    write(range(HELD))
    home.harvest()
    for n in range(LOST):
        (folder / f"{n}.xml").unlink()
    write(range(HELD, HELD + ADDED))
    assert_held_until_accepted(home)
