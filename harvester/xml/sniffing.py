"""Telling from its first bytes what a file holds, since a name may be wrong and an address need not have one."""

import csv
import io
import re
from collections import Counter
from itertools import islice
from typing import Literal

from harvester.errors import UnreadableError
from harvester.xml.encoding import to_utf8
from harvester.xml.parsing import root_name

Kind = Literal["zip", "gzip", "tar", "ead", "static repository", "spreadsheet"]

#: How much of a file `kind_of` looks at.
HEAD_BYTES = 2**14
GZIP = b"\x1f\x8b"
_ZIP = (b"PK\x03\x04", b"PK\x05\x06")
_EAD = re.compile(rb"<!DOCTYPE\s+ead[\s\[]|<(?:[\w.-]++:)?(?:ead|eadheader|archdesc)[\s>]")


def kind_of(data: bytes) -> Kind | None:
    head = data[:HEAD_BYTES]
    if head.startswith(_ZIP):
        return "zip"
    if head.startswith(GZIP):
        return "gzip"
    if head[257:263] in (b"ustar\0", b"ustar "):
        return "tar"
    try:
        head = to_utf8(head, Counter(), fallback=None, mend=True)
    except UnreadableError:
        return "ead" if _EAD.search(head) else None
    root = root_name(head)
    if root == "Repository":
        return "static repository"
    if root == "Workbook":
        return "spreadsheet"
    if root.lower() == "html" or (root != "ead" and re.search(rb"<(?:[\w.-]++:)?OAI-PMH[\s>]", head)):
        return None
    if _EAD.search(head):
        return "ead"
    return "spreadsheet" if _is_table(head) else None


def _is_table(head: bytes) -> bool:
    """Whether the text begins with two rows of three or more cells each."""
    text = head.decode(errors="replace").lstrip()
    if text.startswith(("<", "{", "[")) or "\0" in text:
        return False
    for delimiter in ",;\t":
        widths = [len(row) for row in islice(csv.reader(io.StringIO(text, newline=""), delimiter=delimiter), 2)]
        if len(widths) == 2 and widths[0] == widths[1] >= 3:
            return True
    return False
