"""A document's fields in Tantivy."""

import tantivy

from indexer.documents import FACET_FIELDS, KEYWORD_FIELDS, NUMBER_FIELDS
from indexer.text_fields import STEMS, WORD_FIELDS


def _schema() -> tantivy.Schema:
    builder = tantivy.SchemaBuilder()
    for name in (*WORD_FIELDS, STEMS):
        builder.add_text_field(name, tokenizer_name="whitespace")
    for name in KEYWORD_FIELDS:
        is_fast = name in FACET_FIELDS or name == "order"
        builder.add_text_field(name, stored=name == "id", fast=is_fast, tokenizer_name="raw", index_option="basic")
    for name in NUMBER_FIELDS:
        builder.add_integer_field(name, fast=True)
    builder.add_float_field("prior", fast=True)
    return builder.build()


SCHEMA = _schema()
