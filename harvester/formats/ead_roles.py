"""The part that a name in EAD has played, in words, and whether that makes it a creator."""

import re

from harvester.xml.parsing import Element

# The codes of the MARC list of relators that occur in archives.
_CODES = """
    act=actor adp=adapter ann=annotator app=applicant arc=architect arr=arranger art=artist asg=assignee
    asn=associated_name att=attributed_name auc=auctioneer aut=author bnd=binder bsl=bookseller ccp=conceptor
    chr=choreographer cli=client cll=calligrapher cmm=commentator cmp=composer cnd=conductor cng=cinematographer
    col=collector com=compiler cph=copyright_holder cre=creator crp=correspondent ctb=contributor ctg=cartographer
    cur=curator dfd=defendant dgg=degree_granting_institution dnc=dancer dnr=donor dpc=depicted dpt=depositor
    drm=draftsman drt=director dsr=designer dst=distributor dte=dedicatee dto=dedicator edt=editor egr=engraver
    eng=engineer etr=etcher fmk=filmmaker fmo=former_owner fnd=funder his=host_institution hnr=honoree hst=host
    ill=illustrator ins=inscriber inv=inventor isb=issuing_body itr=instrumentalist ive=interviewee ivr=interviewer
    lbt=librettist len=lender lsa=landscape_architect ltg=lithographer lyr=lyricist mfr=manufacturer mod=moderator
    mus=musician nrt=narrator org=originator orm=organizer oth=other own=owner pan=panelist pat=patron pbl=publisher
    pht=photographer pre=presenter prf=performer prm=printmaker pro=producer prt=printer prv=provider ptf=plaintiff
    rcp=addressee res=researcher rev=reviewer rps=repository rpt=reporter scl=sculptor scr=scribe sec=secretary
    sgn=signer sll=seller sng=singer spk=speaker spn=sponsor srv=surveyor ths=thesis_advisor trc=transcriber
    trl=translator voc=vocalist wit=witness
"""
_RELATORS = {pair[:3]: pair[4:].replace("_", " ") for pair in _CODES.split()}
# These say no more than the field does in which the name stands.
_OBVIOUS = re.compile(
    r"creat(or|ors|or\(s\)|ed by)|origin(e|ation|ator)|producteurs?|productor(es)?|(soggetto )?produttore"
    r"|archiefvormers?|proven(ance|ienz)|bestandsbildner|final|other|"
)
_NO_CREATOR = re.compile(
    r"\b(source|subject|donors?|gift|owners?|depositor|lender|seller|bookseller|vendor|dealer|auctioneer|custodian"
    r"|copyright holder|addressee|recipient|dedicatee|depicted|honoree|repository|funder"
    r"|donat(eur|rice|ore)|donante|doador|d[ée]posant|depositante|versante?|vendeur|possesseur|destinata(ire|rio)"
    r"|schenker|bewaargever|stifter|vorbesitzer|abgebende|adressat|empfänger)\b"
)
# ArchivesSpace and AtoM write "Donor (dnr)".
_CODE_AFTER_WORDS = re.compile(r" \([a-z]{3}\)$")


def of_name(name: Element) -> str:
    """The role that a name gives itself, or nothing."""
    role = (name.get("role") or name.get("relator") or "").strip()
    if "/relators/" in role:
        role = role.rpartition("/")[2].removesuffix(".html")
    role = _RELATORS.get(role.lower()) or _normalised(role)
    return "" if role in ("subject", "other") else role


def in_origination(name: Element, origination: Element) -> tuple[str, bool]:
    """A name's role, and whether it is a creator. ArchivesSpace puts sources there too, and says so in the label."""
    label = _normalised(origination.get("label") or origination.get("localtype") or "")
    # EAD(DDB) has this word for an earlier creator.
    roles = [of_name(name), "earlier creator" if label == "pre" else label]
    is_creator = not any(_NO_CREATOR.search(role) and "creator" not in role for role in roles)
    return next((role for role in roles if not _OBVIOUS.fullmatch(role)), ""), is_creator


def _normalised(role: str) -> str:
    return _CODE_AFTER_WORDS.sub("", " ".join(role.split()).rstrip(" :.").lower())
