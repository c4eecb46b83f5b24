"""A document in Elasticsearch: the node's JSON for anyone to query, and our own fields under `search`."""

from typing import Any

from indexer.documents import KEYWORD_FIELDS, NUMBER_FIELDS, Document
from indexer.text_fields import STEMS, WORD_FIELDS

_KEYWORD = {"type": "keyword", "ignore_above": 1000}
_TEXT = {"type": "text"}
_WORDS = {"type": "text", "analyzer": "whitespace", "norms": False}
_CHAIN = {"properties": {"id": _KEYWORD, "title": _TEXT, "level": _KEYWORD}}

MAPPING: dict[str, Any] = {
    # The rest of a node's JSON is kept in `_source`, and not indexed a second time.
    "dynamic": False,
    # Our own fields are made from the store whenever they are needed, and would double the size on disk.
    "_source": {"excludes": ["search"]},
    "properties": {
        "id": _KEYWORD,
        "provider": _KEYWORD,
        "identifier": _KEYWORD,
        "title": _TEXT,
        "level": _KEYWORD,
        "reference_code": _KEYWORD,
        "dates": {"properties": {"from": {"type": "integer"}, "to": {"type": "integer"}}},
        "digital_objects": {"properties": {"url": _KEYWORD}},
        "ancestors": _CHAIN,
        "search": {
            "dynamic": "strict",
            "properties": {
                **dict.fromkeys((*WORD_FIELDS, STEMS), _WORDS),
                **dict.fromkeys(KEYWORD_FIELDS, {"type": "keyword"}),  # noqa: RUF024
                **dict.fromkeys(NUMBER_FIELDS, {"type": "long", "index": False}),  # noqa: RUF024
                **dict.fromkeys(("first_year", "last_year"), {"type": "integer"}),  # noqa: RUF024
                "prior": {"type": "double", "index": False},
            },
        },
    },
}


def source(document: Document) -> dict[str, Any]:
    return document.node.to_json() | {"search": document.fields}
