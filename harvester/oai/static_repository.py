"""An OAI static repository: one XML file with all of a provider's records. This answers the verbs in its name."""

from collections.abc import Mapping

from harvester.oai.messages import Header, Reply
from harvester.oai.responses import read_header
from harvester.xml.parsing import Element, child, children, parse, serialise
from nestor import setspec

_PAGE_SIZE = 500


class StaticRepository:
    """Stands in for a `Transport`. Raises `UnreadableError` unless `xml` is well-formed UTF-8."""

    def __init__(self, url: str, xml: bytes) -> None:
        self.url = url
        self._root = parse(xml)
        #: By metadata prefix, each record with its header.
        self._records: dict[str, list[tuple[Header, Element]]] = {}
        for listed in children(self._root, "ListRecords"):
            records = self._records.setdefault(listed.get("metadataPrefix", "oai_dc").strip(), [])
            for record in children(listed, "record"):
                header = child(record, "header")
                records.append((Header("") if header is None else read_header(header), record))
        self._by_identifier = {
            (prefix, header.identifier): record
            for prefix, records in self._records.items()
            for header, record in records
        }
        #: The records of the list that was asked for last. A token is an offset into them.
        self._listed: list[tuple[Header, Element]] = []

    def close(self) -> None:
        """There is no connection."""

    def get(self, arguments: Mapping[str, str]) -> Reply:
        return Reply(200, b"<OAI-PMH>%s</OAI-PMH>" % self._answer(arguments), None, None, None)

    def _answer(self, arguments: Mapping[str, str]) -> bytes:
        verb = arguments["verb"]
        if verb == "ListSets":
            return _error("noSetHierarchy")
        if verb in ("Identify", "ListMetadataFormats"):
            return _error("badVerb") if (found := child(self._root, verb)) is None else serialise(found)
        if "resumptionToken" in arguments:
            return self._page(verb, int(arguments["resumptionToken"]))
        prefix = arguments["metadataPrefix"]
        if prefix not in self._records:
            return _error("cannotDisseminateFormat")
        if verb == "GetRecord":
            record = self._by_identifier.get((prefix, arguments["identifier"]))
            return _error("idDoesNotExist") if record is None else b"<GetRecord>%s</GetRecord>" % serialise(record)
        self._listed = [each for each in self._records[prefix] if _matches(each[0], arguments)]
        return self._page(verb, 0) if self._listed else _error("noRecordsMatch")

    def _page(self, verb: str, start: int) -> bytes:
        """A list of identifiers has whole records too, whose headers are all that is used."""
        end, size = start + _PAGE_SIZE, len(self._listed)
        records = b"".join(serialise(record) for _, record in self._listed[start:end])
        token = f'<resumptionToken completeListSize="{size}">{end if end < size else ""}</resumptionToken>'
        return f"<{verb}>".encode() + records + f"{token}</{verb}>".encode()


def _matches(header: Header, arguments: Mapping[str, str]) -> bool:
    if "set" in arguments and not any(setspec.is_within(spec, arguments["set"]) for spec in header.set_specs):
        return False
    day = header.datestamp[:10]
    return arguments.get("from", day)[:10] <= day <= arguments.get("until", day)[:10]


def _error(code: str) -> bytes:
    return f'<error code="{code}"/>'.encode()
