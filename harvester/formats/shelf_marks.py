"""Telling a reference code, by which a researcher orders the material, from a record's other identifiers."""

import re

from harvester.formats import fields

_MAX_WORDS = 8
_OTHER_KINDS = re.compile(
    r"isbn|issn|ismn|doi|uu?id|guid|hdl|handle|\bur[iln]\b|purl|\bark\b|oclc|lccn|\bpid\b|ppn|zdb|\bvd1[678]|mms"
    r"|citation|pmid|pubmed|scopus|\bwos\b|arxiv|\boai\b|file ?name|system|database|contentdm|fedora|islandora"
)
_OTHER_SHAPES = re.compile(
    # A scheme and a key: oai:host:1, islandora:17, doi:10.1000/1.
    r"(?:[a-z][\w.-]++|RePEc):\S++$|(?i:doi|isbn|e?issn|pmid|oclc|uuid)\b|\(OCoLC\)|10\.\d{4,9}/"
    r"|(?i:\{?[0-9a-f]{8}(?:-?[0-9a-f]{4}){3}-?[0-9a-f]{12}\}?)$"
    r"|\S+\.(?i:xml|jpe?g|jp2|tiff?|png|pdf|mp[34]|wav|cpd)$"
)
_CITATION = re.compile(r"\((?:\w{3,9} )?(?:1[89]|20)\d\d\)|\bpp\. ?\d|\bet al\b")
_ISBN = re.compile(r"(?:97[89])?\d{9}[\dX]")
_ISSN = re.compile(r"\d{4}-\d{3}[\dX]")


def is_reference_code(text: str, kind: str, page: str) -> bool:
    """`kind` is what the source calls the identifier, and `page` is the record's own. Either may be empty."""
    spaces = text.count(" ")
    if spaces >= _MAX_WORDS or "://" in text or fields.is_uri(text) or _OTHER_SHAPES.match(text):
        return False
    if (kind and _OTHER_KINDS.search(kind.lower())) or is_citation(text) or is_standard_number(text):
        return False
    # The number at the end of the page's address is the database's key.
    if text.isdigit() and page.rstrip("/").endswith((f"/{text}", f"={text}", f",{text}")):
        return False
    # A sentence, or a sign that there is no code.
    return any(map(str.isdigit, text)) or (any(map(str.isalpha, text)) and (spaces < 4 or not text[-2:].islower()))


def is_citation(text: str) -> bool:
    return _CITATION.search(text) is not None


def is_standard_number(text: str) -> bool:
    """Whether this is an ISBN or an ISSN, by its shape and its check digit."""
    if not text[:1].isdigit():
        return False
    bare = text.replace("-", "").replace(" ", "")
    # An accession number such as 1984-0012 has the shape of an ISSN.
    if not _ISBN.fullmatch(bare) and not (_ISSN.fullmatch(text) and not "1800" <= text[:4] <= "2040"):
        return False
    digits = [10 if each == "X" else int(each) for each in bare]
    if len(digits) == 13:
        return sum(digit * (3 if place % 2 else 1) for place, digit in enumerate(digits)) % 10 == 0
    return sum(digit * weight for weight, digit in enumerate(reversed(digits), 1)) % 11 == 0
