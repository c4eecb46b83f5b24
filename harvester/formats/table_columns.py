"""The column in which each cell of a table stands, in EAD's CALS tables and in HTML's.

Our tables have no spans, so empty cells take the places that a span covers or that a row passes over.
"""

from harvester.formats.markup import Tag

# A span of a million columns must not make a million cells.
_MAX_COLUMNS = 50


class TableColumns:
    def __init__(self) -> None:
        self._named: dict[str, int] = {}
        self._last_named = -1
        self._spans: dict[str, tuple[str, str]] = {}
        # For each column, the last row that a cell above reaches down to.
        self._taken_until: dict[int, int] = {}
        self._row = self._cells = self._next = 0

    def declare(self, name: str, tag: Tag) -> None:
        """Take note of a `tgroup`, `colspec` or `spanspec`."""
        if name == "tgroup":
            self._last_named = -1
            self._taken_until.clear()
        elif name == "colspec":
            self._last_named = (_number(tag, "colnum") or self._last_named + 2) - 1
            self._named[tag.get("colname", "")] = self._last_named
        else:
            self._spans[tag.get("spanname", "")] = tag.get("namest", ""), tag.get("nameend", "")

    def begin_row(self) -> None:
        self._row += 1
        self._cells = self._next = 0

    def gap_before(self, cell: Tag) -> int:
        """Place the row's next cell, and say how many empty ones must precede it."""
        own = cell.get("namest", "") or cell.get("colname", ""), cell.get("nameend", "")
        start, end = self._spans.get(cell.get("spanname", ""), own)
        first = max(self._next, self._column(start))
        while self._taken_until.get(first, 0) >= self._row > 0:
            first += 1
        if first >= _MAX_COLUMNS:
            return 0
        last = min(max(first, self._column(end), first + _number(cell, "colspan") - 1), _MAX_COLUMNS)
        if (below := max(_number(cell, "morerows"), _number(cell, "rowspan") - 1)) > 0:
            self._taken_until |= dict.fromkeys(range(first, last + 1), self._row + below)
        gap, self._cells, self._next = first - self._cells, first + 1, last + 1
        return gap

    def _column(self, name: str) -> int:
        return self._named.get(name, 0) if name else 0


def _number(tag: Tag, attribute: str) -> int:
    text = tag.get(attribute, "").strip()
    return int(text) if text.isdecimal() and len(text) < 6 else 0
