"""Reading a note with its form, from EAD's elements, from HTML's, or from HTML that is escaped in its text."""

import re
from collections import Counter, deque
from collections.abc import Callable, Iterable
from functools import partial
from itertools import pairwise

from lxml import etree

from harvester.formats import markup
from harvester.formats.escaped_html import VOID, EscapedHtml, HtmlTag, unescape
from harvester.formats.markup import attribute
from harvester.formats.note_builder import NoteBuilder
from harvester.formats.table_columns import TableColumns
from harvester.xml.parsing import Element, child, local_name
from nestor.notes import BlockKind
from nestor.record import Text

_CONTAINERS: dict[str, BlockKind] = {
    **dict.fromkeys(("head", "caption", "h1", "h2", "h3", "h4", "h5", "h6"), "heading"),
    **dict.fromkeys(("list", "ul", "ol"), "list"),
    **dict.fromkeys(("index", "dl"), "definitions"),
    "blockquote": "quote",
    "table": "table",
    "chronlist": "chronology",
}
_PARAGRAPHS = {"p", "div", "pre", "hr", "address", "section", "figure", "center", "relation", "note", "descriptivenote"}
# Elements whose children are cells, and those whose children are lines.
_ROWS = {"row", "chronitem", "defitem", "indexentry", "listhead"}
_GROUPS_OF_LINES = {"eventgrp", "chronitemset", "dateset", "namegrp", "ptrgrp", "address"}
# A citation is a paragraph of its own, unless it stands in a sentence.
_CITATIONS = {"bibref", "archref", "extref", "ref"}
# The parts of these are often given with no punctuation, which is left to a style sheet.
_IN_PARTS = {"bibref", "archref", "imprint"}
_POINTERS = {*_CITATIONS, "extptr", "ptr", "citation", "representation"}
_RUNNING_TEXT = {"p", "item", "entry", "event", "label", "head", "addressline", *markup.INLINE, *markup.PHRASES}
# How long a wrapped line is, with the word that did not fit on it.
_WRAPPED_WIDTHS = range(55, 160)
_BLANK_LINE = re.compile(r"\n[ \t\r]*+\n")


def read(element: Element, only: Iterable[Element] | None = None) -> Text:
    """A note's text and form, with its `head` as its heading. With `only`, its other children are passed over."""
    if only is None:
        # Exporters wrap a note in another that has nothing of its own.
        while len(element) == 1 and element[0].tag == element.tag and not has_own_text(element):
            element = element[0]
        if note := _simple(element):
            return note
    children = list(element if only is None else only)
    # A heading with a link in it stays in the text, where the link can be kept.
    head = child(element, "head")
    if head is not None and any(map(markup.target, head.iter("*"))):
        head = None
    note = _Reader(element).read([each for each in children if each is not head])
    if head is not None and (heading := " ".join(words(head).split())):
        note["heading"] = heading
    return note


def words(element: Element, only: Iterable[Element] | None = None) -> str:
    """An element's lines, without the addresses and footnote numbers that `read` writes into them."""
    return _Reader(element, is_plain=True).read(list(element if only is None else only))["text"]


def plain(text: str) -> str:
    """The text without escaped HTML and entities."""
    if not EscapedHtml(text):
        return unescape(text)
    return " ".join(_Reader(text, is_plain=True).read([])["text"].split())


def may_have_form(element: Element) -> bool:
    """A quick test, for the notes of flat formats, of whether `read` could find more than one line."""
    if len(element):
        return next(element.iterchildren("{*}p", "{*}br"), None) is not None or "<" in "".join(element.itertext())
    text = element.text or ""
    return "<" in text or "&lt;" in text or ("\n" in text and (bool(_BLANK_LINE.search(text)) or len(_lines(text)) > 1))


def has_own_text(element: Element) -> bool:
    return bool((element.text or "").strip()) or any(each.tail and not each.tail.isspace() for each in element)


def _is_next_part(element: Element) -> bool:
    """Whether it follows another element, with no words between them or before the first."""
    before, parent = element.getprevious(), element.getparent()
    if before is None or parent is None or local_name(before.tag) in markup.INLINE:
        return False
    return (
        not (before.tail or "").strip()
        and not (parent.text or "").strip()
        and (element.text or "")[:1] not in ("(", ",")
    )


def _lines(paragraph: str) -> list[str]:
    """A paragraph of plain text, parted where its writer began a line, but not where a program wrapped one."""
    lines = paragraph.strip().split("\n")
    if any(each[:1].isspace() for each in lines):
        return [paragraph]
    found = [[lines[0]]]
    # Text that was pasted from a printed page has lines of any length, and some of them begin in mid-sentence.
    is_pasted = any(each[:1].islower() for each in lines[1:])
    for before, each in pairwise(lines):
        runs_on = is_pasted and (each[:1].islower() or not before.rstrip().endswith((".", "?", "!", ":")))
        if runs_on or len(before) + len(each.partition(" ")[0]) in _WRAPPED_WIDTHS:
            found[-1].append(each)
        else:
            found.append([each])
    return [" ".join(each) for each in found]


def _simple(element: Element) -> Text | None:
    """Most notes are a heading and a few paragraphs of plain text, and need no more work than this."""
    if not len(element):
        text, has_form = element.text or "", may_have_form(element) or local_name(element.tag) in _POINTERS
        return None if has_form else {"text": " ".join(unescape(text).split())}
    if has_own_text(element):
        return None
    note: Text = {"text": ""}
    lines = []
    for each in element:
        name, text = local_name(each.tag), " ".join((each.text or "").split())
        if len(each) or "<" in text or "&" in text:
            return None
        if name == "p":
            lines.append(text)
        elif name == "head" and "heading" not in note and text:
            note["heading"] = text
        else:
            return None
    note["text"] = "\n".join(filter(None, lines))
    return note


class _Reader:
    def __init__(self, source: "Element | str", *, is_plain: bool = False) -> None:
        self._source, self._is_plain = source, is_plain
        self._html = EscapedHtml(source if isinstance(source, str) else "".join(source.itertext()))
        self._builder = NoteBuilder()
        # Each open element's name, and what is to be done at its end.
        self._open: list[tuple[str, list[Callable[[], None]]]] = []
        self._open_names: Counter[str] = Counter()
        self._url: str | None = None
        self._is_emphasised = False
        self._footnotes: deque[tuple[str, Element]] = deque()
        self._footnote_count = 0
        self._tables: list[TableColumns] = []

    def read(self, children: list[Element]) -> Text:
        root = self._source
        if isinstance(root, str):
            self._text(root)
            return self._builder.result()
        self._start_element(root)
        if len(root) or self._html:
            self._text(root.text)
        else:
            self._plain_text(root.text or "")
        wanted = set(children)
        for each in root:
            if each in wanted and local_name(each.tag):
                self._walk(each)
            self._text(each.tail)
        while self._open:
            self._end(self._open[-1][0])
        while self._footnotes:
            number, footnote = self._footnotes.popleft()
            self._builder.end_paragraph()
            self._builder.open_mark(f"{number} ")
            self._walk(footnote, is_footnote=True)
        return self._builder.result()

    def _plain_text(self, text: str) -> None:
        """Only blank lines part its paragraphs. In a value that is no note, a line's end is a space."""
        for n, paragraph in enumerate(_BLANK_LINE.split(text)):
            if n:
                self._builder.end_paragraph()
            for each in [paragraph] if self._is_plain else _lines(paragraph):
                self._text(each)
                self._builder.separate("\n")

    def _walk(self, top: Element, *, is_footnote: bool = False) -> None:
        walk = etree.iterwalk(top, events=("start", "end", "comment", "pi"))
        for event, each in walk:
            name = local_name(each.tag)
            if event != "start":
                self._end(name)
                if each is not top:
                    self._text(each.tail)
            elif name in ("note", "footnote") and not (is_footnote and each is top) and self._defer(each):
                walk.skip_subtree()
            else:
                self._start_element(each)
                self._text(each.text)

    def _defer(self, note: Element) -> bool:
        """A note in the middle of a sentence becomes a numbered footnote."""
        parent = note.getparent()
        follows_words = note.getprevious() is not None or (parent is not None and (parent.text or "").strip())
        if self._is_plain or not follows_words or not self._open or self._open[-1][0] not in _RUNNING_TEXT:
            return False
        if any(text.strip() for text in note.itertext()):
            self._footnote_count += 1
            self._builder.write(number := f"[{self._footnote_count}]")
            self._footnotes.append((number, note))
        self._push(local_name(note.tag), [])
        return True

    def _text(self, text: str | None) -> None:
        if not text:
            return
        for part in self._html.split(text) if "<" in text or "&" in text else (text,):
            if isinstance(part, str):
                self._builder.write(part)
            elif part.is_end:
                self._end(part.name)
            else:
                self._start_html(part)

    def _start_html(self, tag: HtmlTag) -> None:
        endings = self._start(tag.name, tag)
        if address := tag.get("src" if tag.name == "img" else "href", ""):
            self._begin_link(markup.as_link(address), tag.get("alt", ""), endings)
        if tag.name in VOID:
            self._end(tag.name)

    def _start_element(self, element: Element) -> None:
        name = local_name(element.tag)
        if self._open and self._open[-1][0] in _IN_PARTS and name not in markup.INLINE and _is_next_part(element):
            self._builder.end_part()
        endings = self._start(name, element)
        if not element.keys():
            return
        if name == "abbr" and not self._is_plain and (full := " ".join(element.get("expan", "").split())):
            endings.append(partial(self._builder.close_mark, f" ({full})", self._builder.length))
        # A field of a record may name its authority, which is no link on the note's words.
        if element is self._source and name not in _POINTERS:
            return
        address = markup.target(element)
        # An element with no words of its own may have some in its attributes.
        stand_in = attribute(element, "linktitle") or attribute(element, "title") or element.get("standarddate", "")
        url = markup.as_link(address)
        if not stand_in and not url and not markup.is_decoration(element):
            stand_in = address
        if url or stand_in:
            self._begin_link(url, stand_in, endings)

    def _start(self, name: str, tag: markup.Tag) -> list[Callable[[], None]]:
        builder = self._builder
        parent = self._open[-1][0] if self._open else ""
        endings: list[Callable[[], None]] = []
        is_cell = parent in _ROWS or name in ("td", "th", "dd")
        if self._tables or name == "table":
            self._keep_columns(name, tag, endings)
        if name in _ROWS or name in ("tr", "dt"):
            builder.begin_row(is_header=name == "listhead" or self._open_names["thead"] > 0)
            if name == "dt":
                builder.begin_cell()
            else:
                endings.append(builder.end_row)
        elif is_cell:
            builder.begin_cell()
        elif parent in _GROUPS_OF_LINES or name in ("lb", "br"):
            builder.separate("\n")
        if kind := _CONTAINERS.get(name):
            builder.begin(kind, is_numbered=name == "ol" or "ordered" in (tag.get("type", ""), tag.get("listtype", "")))
            endings.append(builder.end)
        elif name in ("item", "li") and not is_cell:
            builder.begin_item()
            endings.append(builder.end_paragraph)
        elif name in _PARAGRAPHS or (name in _CITATIONS and self._stands_alone(parent, tag)):
            builder.end_paragraph()
            endings.append(builder.end_paragraph)
        elif name in markup.PHRASES:
            builder.begin_phrase()
        elif name == "todate":
            builder.write(" – ")
        elif name not in markup.INLINE:
            builder.separate(" ")
            endings.append(partial(builder.separate, " "))
        if marks := markup.marks(name, tag):
            builder.open_mark(marks[0])
            endings.append(partial(builder.close_mark, marks[1], builder.length))
        if not self._is_emphasised and (style := markup.style(name, tag)):
            self._is_emphasised = True
            builder.emphasise(style)
            endings.append(self._end_emphasis)
        self._push(name, endings)
        return endings

    def _keep_columns(self, name: str, tag: markup.Tag, endings: list[Callable[[], None]]) -> None:
        if name == "table":
            self._tables.append(TableColumns())
            endings.append(self._end_table)
        elif name in ("tgroup", "colspec", "spanspec"):
            self._tables[-1].declare(name, tag)
        elif name in ("row", "tr"):
            self._tables[-1].begin_row()
        elif name in ("entry", "td", "th"):
            for _ in range(self._tables[-1].gap_before(tag)):
                self._builder.begin_cell()

    def _end_table(self) -> None:
        self._tables.pop()

    def _stands_alone(self, parent: str, citation: markup.Tag) -> bool:
        if self._is_plain or parent in _RUNNING_TEXT or not isinstance(citation, etree._Element):
            return False
        before, above = citation.getprevious(), citation.getparent()
        text_before = before.tail if before is not None else None if above is None else above.text
        return not (text_before or "").strip() and not (citation.tail or "").strip()

    def _push(self, name: str, endings: list[Callable[[], None]]) -> None:
        self._open.append((name, endings))
        self._open_names[name] += 1

    def _end(self, name: str) -> None:
        """End the nearest open element of this name, and any inside it that HTML has left open."""
        while self._open_names[name]:
            last, endings = self._open.pop()
            self._open_names[last] -= 1
            for ending in reversed(endings):
                ending()
            if last == name:
                break

    def _end_emphasis(self) -> None:
        self._is_emphasised = False
        self._builder.emphasise(None)

    def _begin_link(self, url: str, stand_in: str, endings: list[Callable[[], None]]) -> None:
        if not self._is_plain:
            endings.append(partial(self._end_link, self._url, stand_in or url, self._builder.length))
            if url and url != self._url:
                self._url = url
                self._builder.link(url)

    def _end_link(self, outer: str | None, stand_in: str, since: int) -> None:
        if self._builder.length == since:
            self._builder.begin_phrase()
            self._builder.write(stand_in)
            self._builder.separate(" ")
        if outer != self._url:
            self._url = outer
            self._builder.link(outer)
