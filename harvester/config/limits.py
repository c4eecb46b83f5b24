"""Bounds on what a provider can make us do. Each lies well above real use; docs/providers.md lists them."""

#: Bytes in one response after inflating, or in one file.
DOCUMENT_BYTES = 512 * 2**20
#: Nested XML elements. This is libxml2's own bound for large documents.
XML_DEPTH = 2048
#: Levels of description.
TREE_DEPTH = 1000
#: Bytes in an OAI identifier. A set record's holds its whole path. PostgreSQL indexes no key above 2.7 KB.
IDENTIFIER_BYTES = {"sqlite": 30_000, "postgresql": 2600}
#: Seconds that a provider may ask us to wait with Retry-After, and how often for one request.
RETRY_WAIT = 3600
PAUSES = 20
REDIRECTS = 5
#: Fresh starts of one list after its token was refused.
RESTARTS = 3
#: Pages in a row that hold only records already listed, and that hold nothing at all.
REPEATING_PAGES = 5
EMPTY_PAGES = 1000
#: So few deletions are never held back, whatever their share.
FEW_RECORDS = 10
