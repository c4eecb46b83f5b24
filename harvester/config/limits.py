"""Bounds on what a provider can make us do. Each lies well above real use; docs/providers.md lists them."""

#: Bytes in one response after inflating, or in one file.
DOCUMENT_BYTES = 512 * 2**20
#: Nested XML elements. This is libxml2's own bound for large documents.
XML_DEPTH = 2048
#: Levels of description.
TREE_DEPTH = 1000
#: Bytes in an OAI identifier. A set record's identifier holds its whole path. PostgreSQL indexes 2.7 KB at most.
IDENTIFIER_BYTES = {"sqlite": 30_000, "postgresql": 2600}
#: Seconds that a provider may ask us to wait with Retry-After, and how often for one request.
RETRY_WAIT = 3600
PAUSES = 20
REDIRECTS = 5
#: Fresh starts of one list after its token was refused.
RESTARTS = 3
#: A list counts as endless after this many pages in a row of records already listed, or of no records.
REPEATING_PAGES = 5
EMPTY_PAGES = 1000
#: Pages of ListSets.
SET_PAGES = 20_000
#: Sets or date windows of one list that may fail with no record between them, before the others are given up too.
FAILED_PARTS = 5
#: Entries in one zip or tar file.
PACKED_FILES = 100_000
#: What it may inflate to: so many times the limit for one file, and beyond `SMALL_BYTES` so many times its own size.
PACKED_DOCUMENTS = 8
INFLATION = 500
SMALL_BYTES = 64 * 2**20
#: Up to this many deleted or failed records are never treated as a provider's fault, whatever their share.
FEW_RECORDS = 10
