"""Faults in tokens, paging, dates and sets."""

import re
from datetime import timedelta
from itertools import count
from xml.sax.saxutils import escape

import pytest

from tests.harvest.test_faulty_responses import on_pages, without_fallback
from tests.support.home import counts
from tests.support.provider import Asked, Reply, dc

TOKEN = re.compile(rb"<resumptionToken([^>]*)>([^<]+)</resumptionToken>")


def rewritten(pattern, replacement):
    return lambda reply: Reply(re.sub(pattern, replacement, reply.body))


def with_tokens(provider, encode, decode):
    def fault(asked):
        if "resumptionToken" in asked:
            asked = Asked(asked, resumptionToken=decode(asked))
        reply = provider.answer(asked)
        return Reply(
            TOKEN.sub(lambda m: m[0].replace(m[2], escape(encode(m[2].decode())).encode()), reply.body),
            headers={"Set-Cookie": f"at={next(iter(TOKEN.findall(reply.body)), [0, b''])[1].decode()}"},
        )

    provider.fault = fault


def test_the_position_may_live_in_a_cookie(home, served):
    served.page_size = 1
    with_tokens(served, lambda token: "same", lambda asked: asked.headers["Cookie"].removeprefix("at="))
    assert counts(home.harvest()) == {"added": 12}


def test_a_token_is_opaque(home, served):
    odd = "a+b&c=d%2F e/é#"
    with_tokens(served, lambda token: odd + token, lambda asked: asked["resumptionToken"].removeprefix(odd))
    assert counts(home.harvest()) == {"added": 12}
    assert all(asked["resumptionToken"].startswith(odd) for asked in served.asked("ListRecords")[1:])


def test_a_padded_token_is_trimmed_at_its_ends_only(home, served):
    with_tokens(
        served,
        lambda token: f"\n  a  b{token}\n",
        lambda asked: asked["resumptionToken"].removeprefix("a  b"),
    )
    assert counts(home.harvest()) == {"added": 12}
    assert not any("\n" in asked.get("resumptionToken", "") for asked in served.requests)


@pytest.mark.parametrize("ending", [b"", b"<resumptionToken/>", b'<resumptionToken cursor="10"> \n</resumptionToken>'])
def test_every_kind_of_ending_ends_the_list(home, served, ending):
    on_pages(served, rewritten(rb"<resumptionToken.*</resumptionToken>", ending), offset=10)
    assert counts(home.harvest()) == {"added": 12}
    assert len(served.asked("ListRecords")) == 3


@pytest.mark.parametrize(("times", "status", "added", "starts"), [(2, 0, 12, 3), (None, 1, 10, 4)])
def test_an_expired_token_restarts_the_list_a_bounded_number_of_times(home, served, times, status, added, starts):
    on_pages(served, lambda reply: served.error("badResumptionToken"), offset=10, times=times)
    assert counts(home.harvest(status=status)) == {"added": added}
    assert [asked.offset for asked in served.asked("ListRecords")].count(0) == starts


@pytest.mark.parametrize("refusal", ["badResumptionToken", "badArgument", "noRecordsMatch", 500, 404])
def test_a_token_kept_from_an_earlier_run_may_be_refused_in_any_way(home, served, refusal):
    on_pages(served, lambda reply: Reply(status=403), offset=5)
    home.harvest(status=1)
    served.requests.clear()

    def refuse_until_restart(asked):
        if asked.verb == "ListRecords" and all(each.offset for each in served.asked("ListRecords")):
            return Reply(status=refusal) if isinstance(refusal, int) else served.error(refusal)
        return None

    served.fault = refuse_until_restart
    home.harvest()
    assert home.titles() == served.titles()


@pytest.mark.parametrize("shuffles", [False, True])
def test_a_list_that_repeats_for_ever_is_incomplete(home, served, shuffles):
    turn = count()

    def fault(asked):
        if asked.verb != "ListRecords":
            return None
        n = next(turn)
        names = [f"oai:test:{i}" for i in range(12) if not shuffles or n == 0 or (n >> i % 4) & 1 or i == 11]
        records = "".join(map(served.record, names))
        return served.envelope(f"<ListRecords>{records}<resumptionToken>t{n}</resumptionToken></ListRecords>")

    served.fault = fault
    report = home.harvest(status=1)
    assert (counts(report), "does not end" in report["errors"][0]) == ({"added": 12}, True)
    assert len(served.asked("ListRecords")) < 10
    served.fault = None
    home.harvest()


@pytest.mark.parametrize(("empty_pages", "status"), [(30, 0), (None, 1)])
def test_empty_pages_are_followed_but_not_for_ever(home, served, empty_pages, status):
    def empty(reply):
        token = served.requests[-1]["resumptionToken"]
        return served.envelope(f"<ListRecords><resumptionToken>{token}</resumptionToken></ListRecords>")

    on_pages(served, empty, offset=5, times=empty_pages)
    assert home.harvest(status=status)["added"] == (5 if status else 12)


@pytest.mark.parametrize(("told", "requests"), [(True, 3), (False, 4)])
def test_a_provider_may_demand_the_prefix_with_the_token(home, served, told, requests):
    def fault(asked):
        if "resumptionToken" not in asked:
            return None
        alone = Asked(verb=asked.verb, resumptionToken=asked["resumptionToken"])
        return served.answer(alone) if "metadataPrefix" in asked else served.error("badArgument")

    served.fault = fault
    assert home.configure(prefix_with_token=told).harvest()["added"] == 12
    assert len(served.asked("ListRecords")) == requests


def test_records_from_outside_the_window_do_no_harm(home, served):
    home.harvest()
    served.fault = lambda asked: served.answer(Asked({key: asked[key] for key in asked if key != "from"}))
    report = home.harvest()
    assert (counts(report), report["indexed"]) == ({"unchanged": 12}, 0)
    assert "before the date asked for" in report["warnings"][0]


def test_datestamps_that_are_always_now_change_nothing(home, served):
    home.harvest()
    for item in served.items.values():
        item.datestamp = served.now
    report = home.harvest()
    assert (counts(report), report["indexed"]) == ({"unchanged": 12}, 0)


@pytest.mark.parametrize("size", [b"1", b"9999", b"0", b"-1", b"many"])
def test_the_announced_size_never_stops_a_list(home, served, size):
    on_pages(served, rewritten(rb'completeListSize="12" cursor="\d+"', b'completeListSize="%s" cursor="77"' % size))
    assert counts(home.harvest()) == {"added": 12}


def test_repeats_are_a_sign_of_omissions(home, served):
    on_pages(
        served,
        lambda reply: reply.replace(served.record("oai:test:5"), served.record("oai:test:4")).replace(
            'completeListSize="12"', ""
        ),
    )
    assert counts(home.harvest()) == {"added": 12}
    assert [asked["identifier"] for asked in served.asked("GetRecord")] == ["oai:test:5"]


@pytest.mark.parametrize("held_before", [False, True])
def test_a_record_skipped_by_shifting_pages_is_fetched(home, served, held_before):
    served.sort_key = lambda name: served.items[name].datestamp
    if held_before:
        home.harvest()
    on_pages(served, lambda reply: served.put("oai:test:1", dc("Edited meanwhile")) or reply, offset=0, times=1)
    assert home.harvest("--full")["deleted"] == 0
    assert home.titles() == served.titles()


def test_an_interrupted_list_goes_on_from_its_last_page(home, served):
    on_pages(served, lambda reply: Reply(status=500), offset=10)
    without_fallback(served)
    report = home.harvest(status=1)
    assert (report["added"], report["indexed"]) == (10, 10)
    served.fault = None
    served.requests.clear()
    assert counts(home.harvest()) == {"added": 2}
    assert [asked.offset for asked in served.asked("ListRecords")] == [10]


def test_a_list_resumed_much_later_is_followed_by_what_changed_since(home, served):
    on_pages(served, lambda reply: Reply(status=403), offset=10)
    home.harvest(status=1)
    served.fault = None
    served.pass_time()
    served.put("oai:test:1", dc("Edited meanwhile"))
    assert counts(home.harvest()) == {"added": 2, "changed": 1}


@pytest.mark.parametrize(("claimed", "accepted"), [("YYYY-MM-DDThh:mm:ssZ", 10), ("YYYY-MM-DD", 20)])
def test_on_bad_argument_the_other_granularity_is_tried(home, served, claimed, accepted):
    home.harvest()
    served.put("oai:test:1", dc("Edited"))

    def fault(asked):
        if "from" in asked and len(asked["from"]) != accepted:
            return served.error("badArgument")
        return served.answer(asked).replace(served.granularity, claimed)

    served.fault = fault
    assert counts(home.harvest()) == {"changed": 1}


def test_until_is_left_out_or_reaches_past_the_day_asked_for(home, served):
    served.granularity = "YYYY-MM-DD"
    home.harvest("--until", "2020-01-01")
    assert served.asked("ListRecords")[0]["until"] == "2020-01-02"
    served.requests.clear()
    home.harvest()
    home.harvest()
    assert not any("until" in asked for asked in served.requests)


@pytest.mark.parametrize("hours", [pytest.param(12, id="local-time"), pytest.param(30, id="late-reindex")])
def test_a_change_that_surfaces_with_an_older_datestamp_is_found(home, served, hours):
    home.harvest()
    served.put("oai:test:1", dc("Edited"))
    served.items["oai:test:1"].datestamp -= timedelta(hours=hours)
    assert counts(home.harvest()) == {"changed": 1}


def test_the_checkpoint_is_the_first_pages_response_date(home, served):
    def slowly(reply):
        if served.requests[-1].offset == 5:
            served.put("oai:test:1", dc("Edited meanwhile"))
        served.pass_time()
        return reply

    on_pages(served, slowly)
    home.harvest()
    served.fault = None
    assert counts(home.harvest()) == {"changed": 1}


def test_a_change_with_no_new_datestamp_is_found_by_a_full_harvest(home, served):
    home.harvest()
    served.items["oai:test:1"].metadata = dc("Edited quietly")
    assert counts(home.harvest()) == {}
    report = home.harvest("--full")
    assert (counts(report), report["indexed"]) == ({"changed": 1, "unchanged": 11}, 1)


@pytest.mark.parametrize("date", [b"", b"yesterday", b"1970-01-01T00:00:00Z", b"2020-13-45T00:00:00Z"])
def test_without_a_response_date_the_http_date_is_the_checkpoint(home, served, date):
    def mangle(reply):
        body = re.sub(rb"<datestamp>[^<]*", b"<datestamp>", re.sub(rb"(?<=<responseDate>)[^<]*", date, reply.body))
        return Reply(body, headers={"Date": "Fri, 10 Jan 2020 12:00:00 GMT"})

    on_pages(served, mangle)
    assert counts(home.harvest()) == {"added": 12}
    home.harvest()
    assert served.asked("ListRecords")[-1]["from"] == "2020-01-09T00:00:00Z"


@pytest.mark.parametrize("header", ["", "<setSpec/><setSpec> </setSpec>"])
def test_a_header_with_no_set_is_in_those_asked_for(home, provider, header):
    provider.sets, provider.shows_sets = {"a": "A", "b": "B"}, False
    provider.fill(1, sets=["a"]).fill(1, first=1, sets=["a", "b"])
    on_pages(provider, lambda reply: reply.replace("</header>", header + "</header>"))
    home.configure(source=provider, sets=["a", "b"]).harvest()
    assert home.paths() == [("A",), ("A", "Record 0"), ("A", "Record 1"), ("B",)]
    assert home.found("b record") == [("A", "Record 1")]
    assert home.harvest("--full")["indexed"] == 0


def test_subsets_are_asked_for_where_their_parent_omits_them(home, provider):
    provider.sets = {"a": "A", "a:b": "B", "a:b:c": "C"}
    provider.fill(1, sets=["a"]).fill(1, first=1, sets=["a:b:c"])

    def only_direct_members(reply):
        for name, item in provider.items.items():
            if provider.requests[-1]["set"] not in item.sets:
                reply.replace(provider.record(name), "")
        return reply

    on_pages(provider, only_direct_members)
    home.configure(source=provider, sets=["a"]).harvest()
    provider.fill(1, first=2, sets=["a:b:c"])
    home.harvest()
    assert home.titles() == provider.titles()


def test_a_run_in_which_most_records_fail_is_no_success(home, served):
    for n in range(12, 40):
        served.put(f"oai:test:{n}", "")
    assert "28 of 40 records" in home.harvest(status=1)["errors"][0]


def test_each_set_has_a_checkpoint_of_its_own(home, provider):
    provider.sets = {"a": "A", "b": "B"}
    provider.fill(2, sets=["a"]).fill(2, first=2, sets=["b"])
    provider.fault = lambda asked: Reply(status=500) if asked.get("set") == "a" else None
    assert counts(home.configure(source=provider, sets=["a", "b"]).harvest(status=1)) == {"added": 2}
    provider.fault = None
    assert counts(home.harvest()) == {"added": 2}


def test_another_record_than_the_one_asked_for_is_not_stored(home, served):
    served.put("oai:test:a+b", dc("Plus"))

    def fault(asked):
        if asked.get("identifier") == "oai:test:a+b":
            return served.answer(Asked(asked, identifier="oai:test:1"))
        return Reply(status=500) if asked.verb == "ListRecords" and asked.offset == 10 else None

    served.fault = fault
    assert counts(home.harvest()) == {"added": 12, "set_aside": 1}
    assert "another record" in home.status()["set_aside"][0]["reason"]
    assert "a%2Bb" in served.asked("GetRecord")[-1].query


def test_a_list_of_sets_that_breaks_off_replaces_nothing(home, provider):
    provider.sets = {f"s{n}": f"Set {n}" for n in range(8)}
    home.configure(source=provider.fill(1, sets=["s7"])).harvest()
    before = home.dump()
    provider.fault = lambda asked: Reply(status=500) if asked.verb == "ListSets" and asked.offset else None
    home.harvest(status=1)
    assert home.dump() == before
