"""The corpus's XML schemas, whose imports are resolved to the files beside them."""

from functools import cache

from lxml import etree


class _Beside(etree.Resolver):
    def __init__(self, folder):
        self._folder = folder

    def resolve(self, url, public_id, context):
        return self.resolve_filename(str(self._folder / url.rpartition("/")[2]), context)


@cache
def schema(corpus, name):
    parser = etree.XMLParser()
    parser.resolvers.add(_Beside(corpus / "schemas"))
    return etree.XMLSchema(etree.parse(corpus / "schemas" / name, parser))


def valid(corpus, name, document):
    root = etree.fromstring(document, etree.XMLParser(huge_tree=True))
    schema(corpus, name).assertValid(root)
    return root


def ead_paths(root):
    """Each unit's titles from the top, in document order."""
    units = root.iter("{*}archdesc", "{*}c")
    return [
        tuple(
            each.findtext("{*}did/{*}unittitle")
            for each in [*reversed(list(u.iterancestors("{*}archdesc", "{*}c"))), u]
        )
        for u in units
    ]
