"""The results of a search as CSV."""

import csv
import io
from collections.abc import Iterable, Iterator

from harvester.store import Tree
from harvester.store.sql import chunks
from nestor import Node
from nestor.record import date_label
from portal.parameters import CsvParameters
from portal.site import Site

MAX_HITS = 100_000
#: Further down, a record shares little more than one common word with the query.
MAX_CLOSEST = 1000

_HEADINGS = "id,title,level,reference_code,dates,from,to,context,provider,url"


def export_search(site: Site, params: CsvParameters) -> Iterator[bytes]:
    with site.searching() as (searcher, connection):
        ids = searcher.ids(params.search(limit=MAX_HITS)).ids
        # The byte-order mark makes spreadsheets read it as UTF-8.
        yield f"\ufeff{_HEADINGS}{',match,missing' if params.closest else ''}\r\n".encode()
        tree, of_hit = Tree(connection), ["hit", ""] if params.closest else []
        for batch in chunks(ids, 1000):
            yield _written([*_row(site, node), *of_hit] for node in tree.nodes(batch))
        if params.closest:
            closest = searcher.closest(params.search(limit=MAX_CLOSEST)).closest
            yield _written(
                [*_row(site, each.node), "closest", _escape_formula("; ".join(each.missing))] for each in closest
            )


def _written(rows: Iterable[list[object]]) -> bytes:
    text = io.StringIO()
    # Every text is quoted, or a spreadsheet that splits at semicolons could start a cell within it.
    csv.writer(text, quoting=csv.QUOTE_NONNUMERIC).writerows(rows)
    return text.getvalue().encode()


def _row(site: Site, node: Node) -> list[object]:
    description, years = node.description, node.date_range
    dates = "; ".join(map(date_label, description.get("dates", ())))
    context = " > ".join(ancestor.title for ancestor in node.ancestors)
    texts = [_escape_formula(each or "") for each in (node.title, node.level, description.get("reference_code"), dates)]
    span = [years["from"], years["to"]] if years else ["", ""]
    return [node.id, *texts, *span, _escape_formula(context), node.provider, site.addresses.record(node.id)]


def _escape_formula(cell: str) -> str:
    """Prefix an apostrophe to a cell that a spreadsheet would otherwise run as a formula."""
    return f"'{cell}" if cell.lstrip().startswith(tuple("=+-@＝＋－＠")) or cell.startswith(("\t", "\r")) else cell
