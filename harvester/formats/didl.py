"""MPEG-21 DIDL: a description in another format, with the files and, in Dutch repositories, the page."""

from harvester.formats import addresses, readers, unknown
from harvester.formats.draft import Draft, PageRank
from harvester.formats.fields import attribute, line
from harvester.xml.parsing import Element


def read(draft: Draft, root: Element) -> None:
    # A statement with one loose Dublin Core element says when a file was changed, or who may read it.
    records = root.iterfind(".//{*}Statement/*"), root.iterfind(".//{*}Resource/*")
    if found := readers.find([each for elements in records for each in elements if len(each)]):
        reader, record = found
        reader(draft, record)
    else:
        unknown.read(draft, root)
    for item in root.iter("{*}Item", "{*}Container"):
        said = item.findall("{*}Descriptor/{*}Statement/*")
        is_start_page = any((attribute(each, "resource") or line(each)).endswith("humanStartPage") for each in said)
        for resource in item.iterfind("{*}Component/{*}Resource"):
            url = resource.get("ref", "").strip()
            if is_start_page:
                draft.offer_page(url, PageRank.STATED)
            elif resource.get("mimeType") in ("text/html", "application/html") and addresses.is_page(url):
                draft.offer_page(url)
            elif addresses.kind_of(url) and resource.get("mimeType") not in ("application/xml", "text/xml"):
                draft.add_object(url)
