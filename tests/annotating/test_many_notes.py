"""A record's page reads a bounded number of notes, and the rest are on pages of their own."""

import re

import pytest

from harvester.store import annotations
from portal.annotations import reply_threads


@pytest.fixture(autouse=True)
def small_pages(monkeypatch):
    monkeypatch.setattr(reply_threads, "PAGE_SIZE", 3)


def shown(page):
    return re.findall(r'<p class="text" dir="auto">(.*?)</p>', page.raise_for_status().text)


def test_every_note_is_on_one_page_and_no_page_reads_them_all(portal, visitor, monkeypatch):
    ada, anyone, wills = visitor("ada"), visitor().browser, portal.records["Wills"]
    ada.note(wills, "Secret", visibility="private")
    own = [ada.note(wills, f"Own {n}") for n in range(10)]
    ada.note(own[0]["id"], "Late reply")
    for n in range(10):
        ada.note(portal.records["Minutes"], f"Other {n}", own[9]["id"] if n % 2 else wills)
    read, original = [], annotations._read
    monkeypatch.setattr(
        annotations, "_read", lambda *given, **options: (read.append(x) or x for x in original(*given, **options))
    )
    first = anyone.get(wills)
    assert shown(first) == [f"{kind} {n}" for kind in ("Own", "Other") for n in range(3)]
    assert (len(read) < 10, "/notes?page=2" in first.text) == (True, True)
    pages = [anyone.get(f"{wills}/notes", params={"page": n}) for n in range(1, 5)]
    expected = ["Late reply", *(f"{kind} {n}" for kind in ("Own", "Other") for n in range(10))]
    assert sorted(text for page in pages for text in shown(page)) == sorted(expected)
    assert ['rel="next"' in page.text for page in pages] == [True, True, True, False]
    assert "in reply to an earlier note" in pages[3].text
    [link] = set(re.findall(r'href="([^"]+)#note-', anyone.get("/annotations", params={"q": '"Own 7"'}).text))
    assert "Own 7" in shown(anyone.get(link))


def test_the_author_is_led_to_the_page_that_has_the_new_note(portal, visitor):
    ada = visitor("ada")
    for n in range(5):
        form = {"csrf": ada.csrf(), "target": portal.records["Wills"], "text": f"Note {n}"}
        assert f"Note {n}" in shown(ada.browser.post("/annotations", data=form, follow_redirects=True))
