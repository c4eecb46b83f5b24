"""The parts that people and bodies play, as words, and which of them make a creator."""

import re

# The codes of the MARC list of relators that occur in archives.
_CODES = """
    act=actor adp=adapter ann=annotator app=applicant arc=architect arr=arranger art=artist asg=assignee
    asn=associated_name att=attributed_name auc=auctioneer aut=author bnd=binder bsl=bookseller ccp=conceptor
    chr=choreographer cli=client cll=calligrapher cmm=commentator cmp=composer cnd=conductor cng=cinematographer
    col=collector com=compiler cph=copyright_holder cre=creator crp=correspondent ctb=contributor ctg=cartographer
    cur=curator dfd=defendant dgg=degree_granting_institution dgs=degree_supervisor dis=dissertant dnc=dancer
    dnr=donor dpc=depicted dpt=depositor drm=draftsman drt=director dsr=designer dst=distributor dte=dedicatee
    dto=dedicator edt=editor egr=engraver eng=engineer etr=etcher fmk=filmmaker fmo=former_owner fnd=funder
    his=host_institution hnr=honoree hst=host ill=illustrator ins=inscriber inv=inventor isb=issuing_body
    itr=instrumentalist ive=interviewee ivr=interviewer lbt=librettist len=lender lsa=landscape_architect
    ltg=lithographer lyr=lyricist mfr=manufacturer mod=moderator mus=musician nrt=narrator org=originator
    orm=organizer oth=other own=owner pan=panelist pat=patron pbl=publisher pht=photographer pre=presenter
    prf=performer prm=printmaker pro=producer prt=printer prv=provider ptf=plaintiff rcp=addressee res=researcher
    rev=reviewer rps=repository rpt=reporter scl=sculptor scr=scribe sec=secretary sgn=signer sll=seller sng=singer
    spk=speaker spn=sponsor srv=surveyor ths=thesis_advisor trc=transcriber trl=translator voc=vocalist wit=witness
"""
_WORDS = {pair[:3]: pair[4:].replace("_", " ") for pair in _CODES.split()}
_UNIMARC = {"040": "art", "070": "aut", "180": "ctg", "220": "com", "230": "cmp", "280": "dte", "320": "dnr"}
_UNIMARC |= {"340": "edt", "350": "egr", "390": "fmo", "440": "ill", "600": "pht", "610": "prt", "650": "pbl"}
_UNIMARC |= {"660": "rcp", "700": "scr", "727": "ths", "730": "trl"}

CREATING = frozenset(
    {"architect", "artist", "author", "cartographer", "collector", "compiler", "composer", "creator", "dissertant"}
    | {"draftsman", "filmmaker", "interviewee", "originator", "painter", "photographer", "sculptor", "writer"}
    | {"auteur", "auteur du texte", "photographe"}
    | {"verfasser", "verfasserin", "fotograf", "autor", "autore", "fotografo", "fotógrafo"}
)
_NEVER_CREATING = frozenset(
    {"source", "subject", "donor", "donors", "gift", "owner", "owners", "former owner", "previous owner", "depositor"}
    | {"lender", "seller", "bookseller", "vendor", "dealer", "auctioneer", "custodian", "curator", "copyright holder"}
    | {"addressee", "recipient", "dedicatee", "depicted", "honoree", "funder", "advisor", "degree supervisor"}
    | {"repository", "host institution", "holding institution"}
    | {"donateur", "donatrice", "déposant", "deposant", "versant", "vendeur", "possesseur", "ancien possesseur"}
    | {"destinataire", "donatore", "donante", "doador", "depositante", "versante", "destinatario"}
    | {"schenker", "bewaargever", "stifter", "vorbesitzer", "abgebende", "adressat", "empfänger"}
)
_NO_CREATOR = re.compile(rf"\b(?:{'|'.join(sorted(_NEVER_CREATING))})\b")
HOLDING = frozenset({"repository", "host institution", "holding institution", "contributing institution"})
KNOWN = frozenset(_WORDS.values()) | CREATING | _NEVER_CREATING | HOLDING

# What surrounds a code in its URI, and the code after a word, as in "Donor (dnr)".
_BESIDE_ROLE = re.compile(r"^\S*/relators/|\.html$| \([a-z]{3}\)$")
_AFTER_STOP = (". Auteur du texte", ". Photographe", ". Donateur", ". Ancien possesseur", ". Destinataire")


def in_words(role: str) -> str:
    """A role that is given as a word, a code or a code's URI. A mere number says nothing, and gives ""."""
    role = _BESIDE_ROLE.sub("", " ".join(role.split()).strip(" .,;:").lower())
    return _WORDS.get(_UNIMARC.get(role, role)) or ("" if role.isdigit() else role)


def is_no_creator(role: str) -> bool:
    """Whether a role in words, such as "gift of", says that its bearer did not make the material."""
    return "creator" not in role and _NO_CREATOR.search(role) is not None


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
