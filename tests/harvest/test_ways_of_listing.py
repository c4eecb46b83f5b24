"""Providers that do not simply answer ListRecords."""

import re
from datetime import UTC, datetime, timedelta

import pytest

from tests.support.home import counts
from tests.support.provider import Reply, dc

LISTS = ("ListRecords", "ListIdentifiers")


def starts_list(asked):
    return asked.verb in LISTS and "resumptionToken" not in asked


def only_by_set(provider, asked):
    return provider.error("badArgument") if starts_list(asked) and "set" not in asked else None


def empty_without_set(provider, asked):
    return provider.error("noRecordsMatch") if starts_list(asked) and "set" not in asked else None


def no_list_records(provider, asked):
    return provider.error("badVerb") if asked.verb == "ListRecords" else None


def few_hits(provider, asked):
    size = starts_list(asked) and re.search(rb'completeListSize="(\d+)', provider.answer(asked).body)
    return Reply(b"<html>Too many hits</html>", 413) if size and int(size[1]) > 6 else None


def short_spans(provider, asked):
    if not starts_list(asked):
        return None
    since, until = (
        datetime.fromisoformat(each[:10])
        for each in (asked.get("from", "1000-01-01"), asked.get("until", "3000-01-01"))
    )
    return provider.error("badArgument") if until - since > timedelta(days=30) else None


def no_identify(provider, asked):
    return Reply(b"Not found", 404) if asked.verb in ("Identify", "ListMetadataFormats", None) else None


def restrict(provider, *rules):
    def fault(asked):
        if reply := next(filter(None, (rule(provider, asked) for rule in rules)), None):
            return reply
        earliest = "<earliestDatestamp>2019-12-01T00:00:00Z</earliestDatestamp></Identify>"
        return provider.answer(asked).replace("</Identify>", earliest)

    provider.fault = fault


@pytest.fixture
def spread(home, provider):
    """Sixteen records of four dates in two sets, four of them in both."""
    provider.sets = {"a": "A", "b": "B"}
    for n, sets in enumerate((["a"], ["a", "b"], ["b"], ["b"])):
        provider.fill(4, first=4 * n, sets=sets)
    home.configure(source=provider, retries=1)
    return provider


@pytest.mark.parametrize(
    "rules",
    [
        [only_by_set],
        [empty_without_set],
        [no_list_records],
        [short_spans],
        [no_identify, few_hits],
        [no_list_records, only_by_set, few_hits],
    ],
    ids=lambda rules: "+".join(rule.__name__ for rule in rules),
)
def test_first_incremental_and_full_runs(home, spread, rules):
    restrict(spread, *rules)
    assert counts(home.harvest("--no-index")) == {"added": 16}
    spread.put("oai:test:5", dc("Edited"), ["a", "b"])
    spread.delete("oai:test:6")
    del spread.items["oai:test:9"]
    spread.requests.clear()
    assert counts(home.harvest("--no-index")) == {"changed": 1, "deleted": 1}
    assert len(spread.requests) <= 12
    report = home.harvest("--full")
    assert (counts(report), report["reconciled"]) == ({"deleted": 1, "unchanged": 14}, True)
    assert (home.titles(), home.status()["state"]) == (spread.titles(), "ok")


@pytest.mark.parametrize("rule", [only_by_set, no_list_records, few_hits])
def test_a_list_that_breaks_off_deletes_nothing_and_goes_on_from_there(home, spread, rule):
    def fails_late(provider, asked):
        return Reply(status=403) if b"Record 14<" in provider.answer(asked).body else None

    restrict(spread, rule)
    home.harvest("--no-index")
    del spread.items["oai:test:1"]
    restrict(spread, rule, fails_late)
    assert home.harvest("--full", "--no-index", status=1)["deleted"] == 0
    restrict(spread, rule)
    spread.requests.clear()
    assert home.harvest("--no-index")["deleted"] == 1
    assert not any(b"Record 0<" in spread.answer(asked).body for asked in spread.requests)
    assert home.titles() == spread.titles()


@pytest.mark.parametrize("failing", [{"set": "a"}, {"verb": "ListSets"}])
def test_one_failing_part_holds_up_no_other_and_nothing_is_deleted(home, spread, failing):
    spread.sets |= {f"c{n}": "Empty" for n in range(4)}
    restrict(spread, only_by_set)
    home.harvest("--no-index")
    del spread.items["oai:test:15"]
    spread.put("oai:test:14", dc("Edited"), ["b"])

    def fails(provider, asked):
        is_late = asked.verb != "ListSets" or asked.offset
        return Reply(status=500) if is_late and failing.items() <= asked.items() else None

    restrict(spread, only_by_set, fails)
    report = home.harvest("--full", "--no-index", status=1)
    assert (report["changed"], report["deleted"], "`--set`" in report["errors"][-1]) == (1, 0, True)


def test_listing_by_set_keeps_the_records_that_are_in_none(home, spread):
    spread.fill(1, first=16)
    home.harvest("--no-index")
    restrict(spread, only_by_set)
    report = home.harvest("--full", "--no-index")
    assert (home.titles(), "in no set" in report["warnings"][0]) == (spread.titles(), True)


def test_a_passing_failure_does_not_turn_a_whole_list_into_sets(home, spread):
    home.harvest("--no-index")
    restrict(spread, lambda provider, asked: only_by_set(provider, asked) and Reply(status=500))
    home.harvest("--full", "--no-index", status=1)


def test_listing_by_set_gives_bare_headers_their_first_set_once_and_for_all(home, spread):
    spread.shows_sets = False
    restrict(spread, only_by_set)
    home.harvest("--no-index")
    assert {("A", "Record 4"), ("B", "Record 8")} <= set(home.paths())
    assert counts(home.harvest("--full", "--no-index")) == {"unchanged": 16}


def test_a_tombstone_in_one_of_the_sets_removes_no_record_that_lives_on(home, spread):
    restrict(spread, only_by_set)
    home.harvest("--no-index")
    header = '<header status="deleted"><identifier>oai:test:4</identifier></header>'
    tombstone = spread.envelope(f"<ListRecords><record>{header}</record></ListRecords>")
    restrict(spread, only_by_set, lambda provider, asked: asked.get("set") == "a" and tombstone)
    assert home.harvest("--no-index")["deleted"] == 0


def test_windows_find_datestamps_before_the_earliest_and_after_now(home, spread):
    spread.items["oai:test:0"].datestamp = datetime(1984, 5, 6, tzinfo=UTC)
    spread.items["oai:test:1"].datestamp = spread.now + timedelta(days=400)
    restrict(spread, few_hits)
    assert home.harvest("--no-index")["added"] == 16
    assert len(spread.requests) < 100


def test_too_many_records_of_one_moment_fail_the_run_and_the_others_come(home, spread):
    for n in range(4, 12):
        spread.items[f"oai:test:{n}"].datestamp = datetime(2020, 1, 8, 3, 4, 5, tzinfo=UTC)
    restrict(spread, few_hits)
    report = home.harvest("--no-index", status=1)
    assert (report["added"], "2020-01-08" in report["errors"][0]) == (8, True)


def test_tokens_that_expire_while_records_are_fetched_cost_no_record_twice(home, spread):
    def expires(provider, asked):
        is_late = "resumptionToken" in asked and provider.requests[-2].verb == "GetRecord"
        return provider.error("badResumptionToken") if is_late else None

    spread.page_size = 2
    restrict(spread, no_list_records, expires)
    assert home.harvest("--no-index")["added"] == 16
    assert len(spread.asked("GetRecord")) == 16 + 1


def test_a_provider_that_rejects_every_list_is_refused_with_a_hint(home, provider):
    restrict(provider.fill(1), only_by_set)
    outcome = home.run("add", "p", provider.url)
    assert (outcome.status, "`--set`" in outcome.err) == (1, True)


def test_a_failing_identify_keeps_the_name_and_is_then_asked_only_once(home, served):
    home.harvest("--no-index")
    served.fault = lambda asked: Reply(status=500) if asked.verb == "Identify" else None
    for _ in range(2):
        served.requests.clear()
        home.harvest("--no-index")
    assert (len(served.asked("Identify")), home.status()["title"]) == (1, "Test archive")


def test_a_list_of_records_that_is_always_empty_gives_way_to_the_headers(home, provider):
    for n in range(3):
        provider.put(f"oai:test:{n}", dc(f"Deed {n}"))
    provider.fault = lambda asked: provider.error("noRecordsMatch") if asked.verb == "ListRecords" else None
    assert home.configure(source=provider).harvest("--no-index")["added"] == 3
    provider.put("oai:test:1", dc("Lease"))
    assert home.harvest("--no-index")["changed"] == 1
