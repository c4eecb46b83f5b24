"""Putting a note's plain text together, and noting where in it each block, link and emphasis lies."""

from dataclasses import dataclass

from harvester.formats import markup
from nestor.notes import Block, BlockKind, Emphasis, Item, Link, Span, Style
from nestor.record import Text

_TABLES = ("table", "chronology", "definitions")
# From the weakest to the strongest. Where several separators meet, the strongest is written.
_SEPARATORS = ("", " ", "\n")


@dataclass(slots=True)
class _Container:
    #: None for a list or table inside a cell, which becomes lines of that cell.
    kind: BlockKind | None
    depth: int = 0
    #: For a numbered list, the number of its last item.
    number: int | None = None
    is_item_new: bool = False
    row: list[Span] | None = None
    is_header: bool = False


class NoteBuilder:
    """Nothing is recorded before it has words, so empty paragraphs, items and rows leave no trace."""

    def __init__(self) -> None:
        self._parts: list[str] = []
        self._length = 0
        self._separator = ""
        self._opening_marks = ""
        self._containers = [_Container("paragraph")]
        self._blocks: list[Block] = []
        self._links: list[Link] = []
        self._emphases: list[Emphasis] = []
        # What the next words belong to. A piece is an item, a cell, or the whole of any other block.
        self._block: Block | None = None
        self._piece: Span | None = None
        self._link: Link | None = None
        self._emphasis: Emphasis | None = None

    @property
    def length(self) -> int:
        return self._length

    def result(self) -> Text:
        note: Text = {"text": "".join(self._parts)}
        if self._links:
            note["links"] = self._links
        if self._emphases:
            note["emphasis"] = self._emphases
        blocks = self._blocks
        if any(block["kind"] != "paragraph" for block in blocks) or note["text"].count("\n") >= max(len(blocks), 1):
            note["blocks"] = blocks
        return note

    def write(self, text: str) -> None:
        if text[:1].isspace():
            self.separate(" ")
        if words := " ".join(text.split()):
            self._write(words)
            if text[-1].isspace():
                self._separator = " "

    def separate(self, separator: str) -> None:
        self._separator = max(self._separator, separator, key=_SEPARATORS.index)

    def begin_phrase(self) -> None:
        if self._parts and markup.runs_on(self._parts[-1]):
            self.separate(" ")

    def end_part(self) -> None:
        """Put a comma after the last word, unless it has a mark already or ends a line."""
        if self._piece is not None and self._separator != "\n" and self._parts[-1][-1].isalnum():
            self._append(",")

    def open_mark(self, mark: str) -> None:
        self._opening_marks += mark

    def close_mark(self, mark: str, since: int) -> None:
        """`since` is the length at which the mark was opened. It is closed right after the last word."""
        if self._length == since:
            self._opening_marks = ""
        else:
            self._append(mark)

    def link(self, url: str | None) -> None:
        """Make the words that follow a link to this address, or with None plain again."""
        self._link = {"start": 0, "end": 0, "url": url} if url else None

    def emphasise(self, style: Style | None) -> None:
        self._emphasis = {"start": 0, "end": 0, "style": style} if style else None

    def end_paragraph(self) -> None:
        """Within an item or a cell, paragraphs are lines."""
        container = self._containers[-1]
        if container.kind in ("list", None) or container.row is not None:
            self.separate("\n")
        else:
            self._piece = None

    def begin(self, kind: BlockKind, *, is_numbered: bool = False) -> None:
        outer = self._containers[-1]
        if outer.kind is None or outer.row is not None:
            self._containers.append(_Container(None))
            self.separate("\n")
            return
        is_nested = kind == outer.kind == "list"
        self._containers.append(_Container(kind, outer.depth + 1 if is_nested else 0, 0 if is_numbered else None))
        self._piece, self._block = None, self._block if is_nested else None

    def end(self) -> None:
        container = self._containers.pop()
        if container.kind is None:
            self.separate("\n")
        else:
            self._piece, self._block = None, self._block if container.depth else None

    def begin_item(self) -> None:
        container = self._containers[-1]
        if container.kind == "list":
            container.is_item_new, self._piece = True, None
        else:
            self.end_paragraph()

    def begin_row(self, *, is_header: bool) -> None:
        container = self._containers[-1]
        if container.kind == "list":
            # EAD has one element for lists of items and lists of definitions.
            container.kind, container.depth, self._block = "definitions", 0, None
        if container.kind in _TABLES:
            container.row, container.is_header, self._piece = [], is_header, None
        else:
            self.end_paragraph()

    def end_row(self) -> None:
        self._containers[-1].row = None
        self.end_paragraph()

    def begin_cell(self) -> None:
        container = self._containers[-1]
        if container.row is None:
            self.separate(" ")
        elif container.kind != "table" and len(container.row) == 2:
            self.separate("\n")
        else:
            container.row.append({"start": 0, "end": 0})
            self._piece = None

    def _write(self, words: str) -> None:
        separator = self._separator
        if self._piece is None:
            row = self._containers[-1].row
            is_same_row = bool(row and self._block and self._block.get("rows", [None])[-1] is row)
            separator = "\t" if is_same_row else "\n"
        if self._length and separator:
            self._parts.append(separator)
            self._length += 1
        if self._piece is None:
            self._piece = self._new_piece(self._length)
        if self._link and not self._link["end"]:
            self._link["start"] = self._length
            self._links.append(self._link)
        if self._emphasis and not self._emphasis["end"]:
            self._emphasis["start"] = self._length
            self._emphases.append(self._emphasis)
        self._append(self._opening_marks + words)
        self._separator = self._opening_marks = ""

    def _append(self, text: str) -> None:
        self._parts.append(text)
        self._length += len(text)
        for span in (self._blocks[-1], self._piece, self._link, self._emphasis):
            if span is not None:
                span["end"] = self._length

    def _new_piece(self, start: int) -> Span:
        container = self._containers[-1]
        if container.kind == "list":
            item: Item = {"start": start, "end": start}
            if container.depth:
                item["depth"] = container.depth
            if container.number is not None and container.is_item_new:
                item["number"] = container.number = container.number + 1
            container.is_item_new = False
            self._continued("list", start).setdefault("items", []).append(item)
            return item
        if container.kind and (row := container.row) is not None:
            block = self._continued(container.kind, start)
            rows = block.setdefault("rows", [])
            if not rows or rows[-1] is not row:
                if container.is_header and len(rows) == block.get("header_rows", 0):
                    block["header_rows"] = len(rows) + 1
                rows.append(row)
            if not row or row[-1]["end"]:
                row.append({"start": 0, "end": 0})
            row[-1]["start"] = start
            return row[-1]
        self._block = None
        return self._continued(container.kind if container.kind in ("heading", "quote") else "paragraph", start)

    def _continued(self, kind: BlockKind, start: int) -> Block:
        if self._block is None or self._block["kind"] != kind:
            self._block = {"kind": kind, "start": start, "end": start}
            self._blocks.append(self._block)
        return self._block
