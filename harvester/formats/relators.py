"""The parts that people and bodies play, as words."""

import re

# From the MARC code list for relators.
_CREATING = {
    "arc": "architect",
    "art": "artist",
    "aut": "author",
    "cmp": "composer",
    "col": "collector",
    "com": "compiler",
    "cre": "creator",
    "ctg": "cartographer",
    "dis": "dissertant",
    "drm": "draftsman",
    "fmk": "filmmaker",
    "ive": "interviewee",
    "pht": "photographer",
    "scl": "sculptor",
}
_NEVER_CREATING = {
    "cur": "curator",
    "dgs": "degree supervisor",
    "dnr": "donor",
    "dpt": "depositor",
    "dte": "dedicatee",
    "fmo": "former owner",
    "fnd": "funder",
    "his": "host institution",
    "own": "owner",
    "rcp": "addressee",
    "rps": "repository",
    "ths": "thesis advisor",
}
_OTHER = {
    "act": "actor",
    "ann": "annotator",
    "asn": "associated name",
    "att": "attributed name",
    "bnd": "binder",
    "bsl": "bookseller",
    "cli": "client",
    "cnd": "conductor",
    "cph": "copyright holder",
    "crp": "correspondent",
    "ctb": "contributor",
    "dgg": "degree granting institution",
    "dpc": "depicted",
    "drt": "director",
    "dsr": "designer",
    "dst": "distributor",
    "edt": "editor",
    "egr": "engraver",
    "etr": "etcher",
    "hnr": "honoree",
    "ill": "illustrator",
    "isb": "issuing body",
    "ivr": "interviewer",
    "ltg": "lithographer",
    "lyr": "lyricist",
    "mus": "musician",
    "nrt": "narrator",
    "org": "originator",
    "oth": "other",
    "pbl": "publisher",
    "prf": "performer",
    "prm": "printmaker",
    "pro": "producer",
    "prt": "printer",
    "res": "researcher",
    "scr": "scribe",
    "sgn": "signer",
    "sng": "singer",
    "spk": "speaker",
    "spn": "sponsor",
    "srv": "surveyor",
    "trc": "transcriber",
    "trl": "translator",
}
_WORDS = _CREATING | _NEVER_CREATING | _OTHER
_UNIMARC = {"040": "art", "070": "aut", "180": "ctg", "220": "com", "230": "cmp", "280": "dte", "320": "dnr"}
_UNIMARC |= {"340": "edt", "350": "egr", "390": "fmo", "440": "ill", "600": "pht", "610": "prt", "650": "pbl"}
_UNIMARC |= {"660": "rcp", "700": "scr", "727": "ths", "730": "trl"}

CREATING = frozenset(
    {*_CREATING.values(), "originator", "writer", "painter", "auteur", "auteur du texte", "photographe"}
    | {"verfasser", "verfasserin", "fotograf", "autor", "autore", "fotografo", "fotógrafo"}
)
NEVER_CREATING = frozenset(
    {*_NEVER_CREATING.values(), "source", "recipient", "advisor", "previous owner", "holding institution"}
    | {"donateur", "ancien possesseur", "destinataire", "vorbesitzer", "adressat", "donante", "donatore"}
)
HOLDING = frozenset({"repository", "host institution", "holding institution", "contributing institution"})
KNOWN = frozenset(_WORDS.values()) | CREATING | NEVER_CREATING | HOLDING

# What precedes a code in its URI, and the code after a word, as in "Donor (dnr)".
_BESIDE_ROLE = re.compile(r"^https?://id\.loc\.gov/vocabulary/relators/| \([a-z]{3}\)$")
_AFTER_STOP = (". Auteur du texte", ". Photographe", ". Donateur", ". Ancien possesseur", ". Destinataire")


def in_words(role: str) -> str:
    """A role that is given as a word, a code or a code's URI. A mere number says nothing, and gives ""."""
    role = _BESIDE_ROLE.sub("", role).strip(" .,;").lower()
    return _WORDS.get(_UNIMARC.get(role, role)) or ("" if role.isdigit() else role)


def split_off(text: str) -> tuple[str, str]:
    """A name, and the role that is written after it: "Roe, Ann (Donor)", "Roe, Ann, donor" or Gallica's way."""
    if text.endswith((")", "]")):
        name, _, role = text[:-1].rpartition(" (" if text[-1] == ")" else " [")
        role = role.lower()
    elif text.endswith(_AFTER_STOP):
        name, _, role = text.rpartition(". ")
        role = role.lower()
    else:
        # With a capital it may be a name: "Smith, Singer".
        name, _, role = text.rstrip(".").rpartition(", ")
    return (name.rstrip(" ,"), role) if name and role in KNOWN else (text, "")
