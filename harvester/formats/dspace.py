"""DSpace's own formats, dim and xoai, which give its qualified Dublin Core whole."""

import re
from collections.abc import Iterator

from harvester.formats import dublin_core
from harvester.formats.draft import Draft, PageRank
from harvester.formats.dublin_core import Statement, statement
from harvester.xml.parsing import Element, children

# DSpace shows these to its administrators only, or uses them for its own work.
_HIDDEN = ("dc.description.provenance", "dspace.", "relation.", "workflow.", "cris.", "eperson.")
_NO_MATERIAL = {"bundles", "others", "repository", "license"}
_BUNDLE_ROLES = {"ORIGINAL": "", "THUMBNAIL": "thumbnail"}
_LANGUAGE = re.compile(r"[a-z]{2,3}(?:[_-][A-Za-z]{2})?")


def read_dim(draft: Draft, root: Element) -> None:
    statements = (
        _statements([each.get(part, "") for part in ("mdschema", "element", "qualifier")], each, each.get("lang", ""))
        for each in children(root, "field")
    )
    dublin_core.read_statements(draft, (each for found in statements for each in found))


def read_xoai(draft: Draft, root: Element) -> None:
    groups = {each.get("name", ""): each for each in children(root, "element")}
    schemas = (each for name, each in groups.items() if name not in _NO_MATERIAL)
    dublin_core.read_statements(draft, (each for schema in schemas for each in _xoai_statements(schema)))
    for bundle in children(groups["bundles"], "element") if "bundles" in groups else ():
        if (role := _BUNDLE_ROLES.get(_field(bundle, "name"))) is not None:
            for file in bundle.iterfind("{*}element/{*}element"):
                draft.add_object(_field(file, "url"), "" if role else _field(file, "name"), role)
    if "others" in groups and (handle := _field(groups["others"], "handle")):
        draft.offer_page(f"https://hdl.handle.net/{handle}", PageRank.RESOLVED)


def _xoai_statements(schema: Element) -> Iterator[Statement]:
    """The elements nest as schema, element, qualifier if there is one, and language."""
    for element in children(schema, "element"):
        name = [schema.get("name", ""), element.get("name", "")]
        for inner in children(element, "element"):
            languages = [
                (name, inner),
                *(([*name, inner.get("name", "")], each) for each in children(inner, "element")),
            ]
            for path, language in languages:
                for value in children(language, "field"):
                    if value.get("name") == "value":
                        yield from _statements(path, value, language.get("name", ""))


def _statements(path: list[str], value: Element, language: str) -> Iterator[Statement]:
    name = ".".join(filter(None, path))
    if not name.startswith(_HIDDEN):
        lang = language.replace("_", "-") if _LANGUAGE.fullmatch(language) else None
        yield statement(name, value.text or "", lang=lang, uri=value.get("authority"))


def _field(element: Element, name: str) -> str:
    return next(((each.text or "").strip() for each in children(element, "field") if each.get("name") == name), "")
