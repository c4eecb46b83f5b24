"""Annotations with the records that they refer to, arranged in reply threads for display."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from sqlalchemy import Connection

from harvester.store import Tree, orphans
from harvester.store.annotations import Annotation, Visible
from nestor import Node

#: How many of a record's notes one page shows, and how many of those that relate to it.
PAGE_SIZE = 50


@dataclass(frozen=True)
class RecordPath:
    """A record, and the titles from its root down. A deleted record shows no titles, as it may have been withdrawn."""

    node: Node | None
    titles: list[str]
    #: Whether some of its notes are not on its own page.
    has_more_notes: bool = False


_DELETED_RECORD = RecordPath(None, ["A record that is gone"])


@dataclass(frozen=True)
class Note:
    annotation: Annotation
    place: RecordPath
    #: The record that the annotation links to. If it links to an annotation, that is `related`, and this is its record.
    related_place: RecordPath | None
    related: Annotation | None
    depth: int = 0


@dataclass(frozen=True)
class NotesPage:
    #: Threads, depth first. A reply to a note of an earlier page begins a thread of its own.
    notes: list[Note]
    #: The annotations elsewhere that relate to the record or to one of its notes.
    incoming: list[Note]
    has_more: bool


def describe(found: Sequence[Annotation], connection: Connection, visible: Visible) -> list[Note]:
    """Add to each annotation its record and its link's target. Links that the viewer may not see are left out."""
    others = visible.by_id(each.related_id for each in found if each.related_id)
    others = {key: each for key, each in others.items() if not each.is_deleted}
    ids = [key for each in (*found, *others.values()) for key in (each.record_id, each.related_id) if key]
    paged = visible.records_with_more_than(PAGE_SIZE, set(ids)) if ids else set()
    places = {
        node.id: RecordPath(node, [step.title for step in node.path], node.id in paged)
        for node in Tree(connection).nodes(ids)
    }
    places |= {key: _DELETED_RECORD for key in ids if key.startswith(orphans.MARK)}
    notes = []
    for each in found:
        related = others.get(each.related_id or "")
        related_place = places.get(related.record_id if related else each.related_id or "")
        notes.append(Note(each, places.get(each.record_id, _DELETED_RECORD), related_place, related))
    return notes


def page_of_record(record_id: str, connection: Connection, visible: Visible, number: int = 1) -> NotesPage:
    """One page of a record's threads and of the annotations that link to it, counted from the oldest notes."""
    own, incoming = (
        read(record_id, offset=(number - 1) * PAGE_SIZE, limit=PAGE_SIZE + 1)
        for read in (visible.page_on, visible.page_relating_to)
    )
    return NotesPage(
        _threaded(own[:PAGE_SIZE], connection, visible),
        describe(incoming[:PAGE_SIZE], connection, visible),
        has_more=max(len(own), len(incoming)) > PAGE_SIZE,
    )


def page_number(annotation: Annotation, visible: Visible) -> int:
    return visible.count_before(annotation) // PAGE_SIZE + 1


def _threaded(own: Sequence[Annotation], connection: Connection, visible: Visible) -> list[Note]:
    replies: dict[str | None, list[Note]] = {}
    known = {each.id for each in own}
    for note in describe(own, connection, visible):
        replies.setdefault(note.annotation.parent_id if note.annotation.parent_id in known else None, []).append(note)
    ordered: list[Note] = []
    stack = replies.get(None, [])[::-1]
    while stack:
        ordered.append(note := stack.pop())
        stack += [replace(reply, depth=note.depth + 1) for reply in reversed(replies.get(note.annotation.id, []))]
    # A removed annotation is shown only to hold its replies together.
    shown: list[Note] = []
    for note in reversed(ordered):
        if not note.annotation.is_deleted or (shown and shown[-1].depth > note.depth):
            shown.append(note)
    return shown[::-1]
