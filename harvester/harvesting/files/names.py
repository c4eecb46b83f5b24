"""What the name of a file says about it."""

import os
import unicodedata
from pathlib import PurePosixPath

from harvester.xml.sniffing import kind_of

#: What archivers and version control leave lying about.
LITTER_FOLDERS = frozenset({".git", ".svn", ".hg", "__MACOSX"})
_LITTER_FILES = frozenset({"thumbs.db", "desktop.ini", "icon\r"})
_XML = (".xml", ".ead")
_ARCHIVES = (".zip", ".tar", ".tar.gz", ".tgz")
_SPREADSHEETS = (".csv", ".tsv", ".xls", ".xlsx", ".xlsm", ".ods", ".numbers")
SPREADSHEET = "a spreadsheet, not EAD: export the finding aid as EAD XML"


def printable(path: str) -> str:
    """The path in Unicode NFC, with undecodable bytes escaped, so that it is the same on every system."""
    return unicodedata.normalize("NFC", os.fsencode(path).decode(errors="backslashreplace"))


def is_litter(path: str) -> bool:
    """Whether this was left by a system, an archiver or an editor, and so is not worth a word."""
    *folders, name = PurePosixPath(path).parts
    is_hidden = name.startswith(".") and not (is_xml(name) or is_archive(name))
    is_leftover = name.startswith(("._", ".#", "~$")) or name.endswith("~") or name.lower() in _LITTER_FILES
    return is_hidden or is_leftover or not LITTER_FOLDERS.isdisjoint(folders)


def is_xml(name: str) -> bool:
    return name.lower().endswith(_XML)


def is_gzipped_xml(name: str) -> bool:
    """`fonds.xml.gz` or `fonds.gz`, but not `list.csv.gz`."""
    inner = name[: -len(".gz")]
    return name.lower().endswith(".gz") and (is_xml(inner) or not PurePosixPath(inner).suffix[1:].isalpha())


def is_archive(name: str) -> bool:
    return name.lower().endswith(_ARCHIVES)


def is_spreadsheet(name: str) -> bool:
    return name.lower().removesuffix(".gz").endswith(_SPREADSHEETS)


def looks_like_a_file(name: str) -> bool:
    return is_xml(name) or is_gzipped_xml(name) or is_archive(name) or is_spreadsheet(name)


def not_ead(name: str, data: bytes) -> str | None:
    """What this is, if it is something that people take for a finding aid."""
    kind = kind_of(data)
    if kind == "spreadsheet" or (is_spreadsheet(name) and kind != "ead" and not data.lstrip().startswith(b"<")):
        return SPREADSHEET
    if kind == "static repository":
        return "a static repository, which has to be the `source` of a provider of its own"
    return "a PDF document, not EAD" if data.startswith(b"%PDF-") else None
