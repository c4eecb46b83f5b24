"""What the header of a finding aid adds to its top unit."""

from harvester.formats import ead_holders, ead_identifiers, fields, markup, notes
from harvester.formats.units import Unit
from harvester.xml.parsing import Element, local_name
from nestor import Description
from nestor.notes import written_links

_HEADERS = ("eadheader", "control", "frontmatter")
_PASSAGES = ("{*}p", "{*}representation", "{*}citation", "{*}descrules", "{*}creation", "{*}item", "{*}addressline")


def headers_of(archdesc: Element) -> list[Element]:
    """The header and the title page, unless they were internal and are gone."""
    ead = archdesc.getparent()
    return [] if ead is None else [each for each in ead if local_name(each.tag) in _HEADERS]


def read(unit: Unit, archdesc: Element, headers: list[Element]) -> None:
    description = unit.description
    repositories = archdesc.findall("{*}did/{*}repository") + archdesc.findall("{*}repository")
    if holder := ead_holders.of_fonds(repositories, headers):
        description["holder"] = holder
    header = next((each for each in headers if local_name(each.tag) != "frontmatter"), None)
    if header is None:
        return
    _read_addresses(unit, archdesc, header)
    stated = ("{*}profiledesc/{*}langusage//{*}language", "{*}languagedeclaration/{*}language")
    for language in (each for path in stated for each in header.iterfind(path)):
        if name := language.get("langcode", "").strip() or fields.line(language):
            description.setdefault("description_language", name)
    for title in header.iterfind("{*}filedesc/{*}titlestmt/{*}titleproper"):
        if "title" not in description:
            fields.add_title(description, fields.line(title), title)
    _keep_passages_with_links(description, headers)


def _read_addresses(unit: Unit, archdesc: Element, header: Element) -> None:
    description = unit.description
    # In EAD3 `instanceurl` is the address of the XML, and a representation is made from it for people.
    for each in header.iterfind("{*}representation"):
        if each.get("localtype", "").lower() not in ("pdf", "xml", "ead"):
            ead_identifiers.offer(description, markup.target(each))
    for eadid in header.iter("{*}eadid", "{*}recordid"):
        # Ids hang on this, so it stays as it is written, with any escaped markup.
        unit.source_id = " ".join(fields.flatten(eadid).split()) or None
        url = fields.attribute(eadid, "url") or eadid.get("instanceurl") or fields.attribute(eadid, "href")
        if fields.is_uri(url):
            fields.add(description, "identifiers", url, label="finding aid")
        # EAD(DDB) has the address of the institution here.
        if archdesc.get("type") not in ("Findbuch", "Tektonik"):
            for address in (markup.as_link(url), fields.line(eadid), url, eadid.get("identifier", "").strip()):
                ead_identifiers.offer(description, address)


def _keep_passages_with_links(description: Description, headers: list[Element]) -> None:
    """The header is about the finding aid and not the material, but it may link to a licence or a printable copy."""
    known = {description.get("source_url", ""), description["holder"].get("url", "") if "holder" in description else ""}
    for passage in (each for header in headers for each in header.iter(*_PASSAGES)):
        if any(map(markup.is_decoration, passage.iter("*"))):
            continue
        note = notes.read(passage)
        urls = {link["url"] for link in (*note.get("links", ()), *written_links(note["text"]))}
        if any(map(markup.is_web, urls - known)):
            known |= urls
            fields.add_value(description, "notes", note, label="eadheader")
