"""How many annotations a search reads, whatever the number of its phrases."""

from collections import Counter
from datetime import UTC, datetime, timedelta

import pytest

from harvester.store import annotations
from harvester.store.annotations import Annotation
from portal.annotations import writing

NOTES = 60
TEXT = "the seal of the letter is broken"
# Every note has the words of each, and none has them in this order.
SHUFFLED = ["seal the", "letter the", "broken is", "of seal", "is letter", "broken seal", "the of", "the broken"]


def write(home, *notes):
    """Each is a text, its tags, and whether it is private."""
    record_id, start = home.ids()["Harbour", "Minutes"], datetime(2026, 1, 1, tzinfo=UTC)
    with home.services() as services, services.store.write() as connection:
        for n, (text, tags, is_private) in enumerate(notes):
            when = start + timedelta(minutes=n)
            writing.save(
                connection, Annotation(f"{n:032x}", "ann", record_id, text, tags, is_private, None, None, when)
            )


@pytest.fixture
def reads(home, portal, monkeypatch):
    """How often each annotation has been read from the store."""
    write(home, *[(TEXT, [], False)] * NOTES, ("the wax is red", [], False))
    counted, read = Counter(), annotations._read

    def counting(*arguments, **options):
        for each in read(*arguments, **options):
            counted[each.id] += 1
            yield each

    monkeypatch.setattr(annotations, "_read", counting)
    return counted


def any_of(phrases, start="", joint=" OR "):
    return joint.join(f'{start}"{each}"' for each in phrases)


@pytest.mark.parametrize(
    ("path", "query"),
    [
        ("/api/search", {"q": any_of(SHUFFLED)}),
        ("/search", {"q": any_of(SHUFFLED), "view": "fonds"}),
        ("/api/search.csv", {"q": any_of(SHUFFLED)}),
        ("/api/annotations", {"q": any_of([*SHUFFLED, "the seal"])}),
        ("/annotations", {"cql": any_of(SHUFFLED, "fast.annotation.text =/thread=fullThread ", " or ")}),
        ("/annotations", {"cql": any_of(["the seal", "seal of", "of the"], "fast.annotation.tag = ", " or ")}),
        ("/annotations", {"cql": any_of(["ann"] * 3, "fast.annotation.author.identifier = ", " or ")}),
    ],
)
def test_many_phrases_of_common_words_read_each_note_once(portal, reads, path, query):
    assert portal.get(path, params=query).status_code == 200
    assert set(reads.values()) == {1}


def test_the_command_line_reads_each_note_once_too(home, reads):
    home.run("search", any_of(SHUFFLED))
    assert set(reads.values()) == {1}


def test_a_phrase_reads_only_the_notes_that_have_its_rarest_word(portal, reads):
    assert portal.get("/api/search", params={"q": any_of(f"the x{n}" for n in range(20))}).json()["total"] == 0
    assert not reads
    assert portal.get("/api/search", params={"q": '"the wax"'}).json()["total"] == 1
    assert list(reads) == [f"{NOTES:032x}"]


def test_a_common_word_reads_only_the_newest_notes_which_are_shown(portal, reads):
    shown = portal.get("/api/search?q=seal").json()["annotations"]
    assert [each["id"][-32:] for each in shown] == [f"{NOTES - n:032x}" for n in range(1, 11)] == list(reads)
    assert f"All {NOTES} notes that match" in portal.get("/search?q=seal").text


def test_a_phrase_is_found_behind_more_notes_with_its_first_word_than_are_looked_at(portal, reads, monkeypatch):
    monkeypatch.setattr(annotations, "_MAX_MATCHES", 10)
    assert portal.get("/api/annotations", params={"q": '"the wax"'}).json()["total"] == 1


def test_a_phrase_stays_within_one_text_or_tag_and_private_notes_with_their_author(home, visitor):
    ann, others = visitor("ann"), [visitor("bob"), visitor()]
    write(home, ("red wax", ["seal ring", "gold"], False), ("a secret wax seal", [], True))
    # The author asks first, so that anything kept from her search would show in the others'.
    assert ann.texts(q='"wax seal"') == ["a secret wax seal"]
    assert ann.api.get("/api/search", params={"q": '"wax seal"'}).json()["total"] == 1
    for other in others:
        assert other.texts(q='"wax seal" OR "ring gold"') == []
        assert other.texts(q='"seal ring"') == ["red wax"]
        assert other.texts(cql='fast.annotation.author.identifier =/thread=fullThread "ann"') == ["red wax"]
        found = other.api.get("/api/search", params={"q": '"wax seal"'}).json()
        assert (found["total"], found["annotations"]) == (0, [])
