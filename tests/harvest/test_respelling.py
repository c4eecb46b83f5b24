"""A provider that changes only the prefix of its identifiers keeps its ids."""

import pytest

from tests.support.archives import as_ead, as_nsm, rossi, unit
from tests.support.provider import dc

OLD, NEW = "oai:old.example//items/", "oai:archive.example:/items/"


def deeds(prefix, numbers=range(30)):
    return {f"{prefix}{n}": (dc(f"Deed {n}", identifier=f"{prefix}{n}"), ()) for n in numbers}


@pytest.fixture
def before(home, provider):
    provider.publish({}, deeds(OLD))
    home.configure(source=provider).harvest()
    return home.ids()


@pytest.mark.parametrize("arguments", [(), ("--full",)])
@pytest.mark.parametrize("has_tombstones", [True, False])
def test_every_id_is_kept(home, provider, before, has_tombstones, arguments):
    if not has_tombstones:
        provider.items.clear()
    provider.publish({}, deeds(NEW, range(31)) | {f"{NEW}7": (dc("Deed 7, a lease"), ())})
    report = home.harvest(*arguments)
    assert (report["added"], report["changed"], report["deleted"]) == (1, 30, 0)
    before["Deed 7, a lease",] = before.pop(("Deed 7",))
    assert home.ids().items() > before.items()
    assert home.titles() == provider.titles()
    assert home.harvest("--full")["indexed"] == 0
    home.ok("check")


def test_records_may_arrive_under_the_new_prefix_a_few_at_a_time(home, provider, before):
    provider.items.clear()
    for count in (4, 30):
        provider.publish({}, deeds(NEW, range(count)))
        home.harvest()
        assert (home.ids(), len(home.dump())) == (before, 30)


def test_components_and_divisions_keep_theirs_too(home, provider):
    sets, records = as_nsm(rossi())
    records["oai:test:aid"] = (as_ead(unit("Harbour", unit("Minutes", "1901"))), ())
    provider.publish(sets, records)
    home.configure(source=provider).harvest()
    before = home.ids()
    provider.publish(sets, {name.replace("oai:test:", "oai:archive.example:"): each for name, each in records.items()})
    home.harvest()
    assert home.ids() == before


def test_a_second_prefix_beside_the_first_is_no_respelling(home, provider, before):
    provider.publish({}, deeds(OLD) | deeds(NEW))
    assert home.harvest()["added"] == 30
    assert len(home.dump()) == 60


def test_a_new_prefix_with_new_numbers_passes_no_id_on(home, provider, before):
    provider.publish({}, {f"{NEW}{n}": (dc(f"Deed {n + 1}"), ()) for n in range(30)})
    home.harvest("--accept-deletions")
    assert set(home.ids().values()).isdisjoint(before.values())


def test_one_number_that_names_something_else_under_the_new_prefix_gets_a_new_id(home, provider, before):
    provider.publish({}, deeds(NEW) | {f"{NEW}7": (dc("Wedding photograph"), ())})
    home.harvest()
    assert len(before.items() & home.ids().items()) == 29
    assert before["Deed 7",] not in home.ids().values()
