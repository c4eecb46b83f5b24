"""Words that begin a setSpec to say what kind of set it is, as in `collection:maps`, and are no set themselves."""

import re
from collections.abc import Collection, Mapping

from nestor import setspec

# These are compared in lower case, without hyphens and underscores.
_GROUPINGS = re.compile(
    r"(is)?(memberof|partof)(collection)?|(admin)?set(spec|id)?s?|itemsets?|collection(id|name)?s?|coll?"
    r"|publications?|communit(y|ies)|series|journals?|projects?|units?|departments?|institutions?"
    r"|organi[sz]ations?|repositor(y|ies)|providers?|sources?|sites?|owners?|groups?|users?"
    r"|hdl|handle|sammlung|collezione|coleccion|colecao|collectie"
)
# A set of these kinds classifies its records, and does not say where they are kept.
_FACETS = re.compile(
    r"(doc|document|pub|publication|resource|item|work|content|media)?types?|typedoc|formats?|genres?"
    r"|subjects?|topics?|themes?|keywords?|tags?|categor(y|ies)|class(ification)?|domains?|disciplines?"
    r"|ddc|dewey|udc|lcc|msc|jel|pacs|ccs|bk|lang(uage)?s?|years?|status|statustype|access(rights)?|rights"
    r"|licen[cs]es?|bibliography"
)
# Blacklight and Islandora name a set after its Solr field, whose ending gives the field's type.
_SOLR_FIELD = re.compile(r"(.+)_((s|te|t|i|b)(si|sim|im|sm|siv|simv)|ss|ms|facet)")


def find(listed: Mapping[str, str], in_headers: Collection[str]) -> set[str]:
    """The first segments that are field names. `listed` has the setNames by setSpec.

    A word that has a name of its own in ListSets, or records directly in it, is a set whatever it looks like.
    """
    starts = {setspec.first_segment(spec) for spec in (*listed, *in_headers) if ":" in spec}
    return {
        word
        for word in starts
        if word not in in_headers
        and listed.get(word, "") in ("", word)
        and (_SOLR_FIELD.fullmatch(word) or _GROUPINGS.fullmatch(_letters(word)) or is_facet(word))
    }


def is_facet(field_name: str) -> bool:
    solr = _SOLR_FIELD.fullmatch(field_name)
    return _FACETS.fullmatch(_letters(solr[1] if solr else field_name)) is not None


def _letters(word: str) -> str:
    return word.lower().replace("_", "").replace("-", "")
