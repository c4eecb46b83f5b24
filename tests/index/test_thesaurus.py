import pytest

from indexer.errors import ThesaurusError
from indexer.search import thesaurus

SKOS = "http://www.w3.org/2004/02/skos/core#"
FILES = {
    "rows.csv": "mill,moulin,Mühle\nwill,testament\n".encode(),
    "headed.csv": "id;en;fr;de\r\n1;mill;moulin;Mühle\r\n\r\n2;will;;\r\n".encode("utf-8-sig"),
    "long.tsv": "concept\tlanguage\tlabel\n1\ten\tmill\n2\ten\twill\n1\tfr\tmoulin\n1\tde\tMühle\n".encode("utf-16"),
    "a.ttl": f'@prefix s: <{SKOS}> . <urn:1> s:prefLabel "mill"@en, "moulin"@fr ; s:altLabel "Mühle"@de .'.encode(),
    "a.rdf": f"""<r:RDF xmlns:r="http://www.w3.org/1999/02/22-rdf-syntax-ns#" xmlns="{SKOS}"><Concept r:about="urn:1">
        <prefLabel>mill</prefLabel><prefLabel>moulin</prefLabel><hiddenLabel>Mühle</hiddenLabel></Concept></r:RDF>""".encode(),
}


@pytest.mark.parametrize("name", FILES)
def test_each_form_gives_the_same_concept(tmp_path, name):
    (tmp_path / name).write_bytes(FILES[name])
    synonyms = thesaurus.load(tmp_path / name, with_vocabulary=False).synonyms
    assert [[each.text for each in synonyms([word])] for word in ("mill", "en")] == [["moulin", "Mühle"], []]


@pytest.mark.parametrize(
    ("word", "synonym", "is_found"),
    [
        ("wills", "testamento", True),
        ("testamenti", "will", True),
        ("urkunden", "charter", True),
        ("willing", "testamento", False),
        ("prisoner", "jail", False),
        ("policies", "police", False),
    ],
)
def test_a_plural_finds_its_concept_and_a_word_that_only_shares_a_stem_does_not(word, synonym, is_found):
    assert (synonym in [each.text for each in thesaurus.load(None).synonyms([word])]) == is_found


@pytest.mark.parametrize(
    ("name", "content", "reason"),
    [
        ("a.csv", "a\nMühle".encode("cp1252"), "line 2"),
        ("a.ttl", b"<x", "not valid"),
        ("a.xlsx", b"", "must end in"),
        ("a.csv", None, "Cannot read"),
    ],
)
def test_one_that_cannot_be_read_says_why(tmp_path, name, content, reason):
    if content is not None:
        (tmp_path / name).write_bytes(content)
    with pytest.raises(ThesaurusError, match=reason):
        thesaurus.load(tmp_path / name)
