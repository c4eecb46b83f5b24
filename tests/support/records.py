"""Small records in formats other than EAD, and what they are mapped to."""

from harvester.formats import map_record


def described(xml, about=None):
    [unit] = map_record(xml.encode(), about=about).units
    return unit.description


def texts(description, *fields):
    return [[value["text"] for value in description.get(field, ())] for field in fields]


def notes(description):
    return {note["label"]: note["text"] for note in description.get("notes", ())}


def objects(description):
    """Every address of its digital objects, whether it is a thumbnail, a manifest or the object itself."""
    links = description.get("digital_objects", ())
    return {link[key] for link in links for key in ("url", "thumbnail", "iiif") if key in link}


def thumbnails(description):
    links = description.get("digital_objects", ())
    return [link.get("thumbnail", link["url"]) for link in links if "thumbnail" in (*link, link.get("role"))]


def mods(*parts, title="Log"):
    return (
        f'<mods xmlns="http://www.loc.gov/mods/v3"><titleInfo><title>{title}</title></titleInfo>{"".join(parts)}</mods>'
    )


def field(tag, indicators="  ", **subfields):
    """A subfield whose code is a digit is written with an underscore before it."""
    inside = "".join(f'<subfield code="{code[-1]}">{text}</subfield>' for code, text in subfields.items())
    return f'<datafield tag="{tag}" ind1="{indicators[0]}" ind2="{indicators[1:] or " "}">{inside}</datafield>'


def marc(*fields, level="m"):
    return f'<record xmlns="http://www.loc.gov/MARC21/slim"><leader>00000np{level}aa</leader>{"".join(fields)}</record>'
