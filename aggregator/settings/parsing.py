"""Parsing nestor.toml so that a fault in one provider's table spoils nothing else."""

import re
import tomllib
from collections.abc import Iterator
from dataclasses import dataclass, field
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from aggregator.errors import SettingsError
from aggregator.settings.model import GeneralSettings

_STRING = r'''"""[\s\S]*?"""|\'\'\'[\s\S]*?\'\'\'|"(?:[^"\\\n]|\\.)*"|'[^'\n]*\''''
# A line that was meant as a heading, even if it lacks a bracket: its first word, and the name after that.
_HEADING = re.compile(
    r"""^[ \t]*(?:[^#=\n]*?(?=providers\.[^=\n]*\])|\[+)[ \t]*["']?(?P<word>\w[\w-]*)["']?[ \t.:/,]*["']?"""
    r"""(?P<name>[^\]"'#\n]*?)["']?[ \t]*(?:[\]#"']|$)""",
    re.MULTILINE,
)
_INCLUDES_INTERNAL = re.compile(r"^[ \t]*include_internal[ \t]*=[ \t]*(.*?)[ \t]*(?:#.*)?$", re.MULTILINE)
_SOURCE = re.compile(r"^[ \t]*source[ \t]*=", re.MULTILINE)


@dataclass
class Contents:
    text: str
    general: dict[str, Any]
    #: Each provider's table, not yet validated, or None if it cannot be read.
    tables: dict[str, Any] = field(default_factory=dict)
    #: What is wrong with the providers whose table cannot be read, or has a wrong heading.
    broken: dict[str, str] = field(default_factory=dict)

    def includes_internal(self, name: str) -> bool:
        """Whether a provider's table says `include_internal = true` beyond doubt."""
        if name not in self.broken and isinstance(table := self.tables.get(name), dict):
            return table.get("include_internal") is True
        own = "".join(part for owner, part in sections(self.text) if owner == name)
        return set(_INCLUDES_INTERNAL.findall(own)) == {"true"}


def parse(path: Path, text: str) -> Contents:
    """Raises `SettingsError` only for a fault outside the providers' tables."""
    try:
        contents = Contents(text, _parse(path, text))
        if contents.general.keys() <= {"providers", *GeneralSettings.model_fields}:
            return _with_tables(path, contents)
    except SettingsError:
        pass
    parts = list(sections(text))
    # Blank lines in place of what is left out keep the line numbers.
    general = "".join(part if owner is None else "\n" * part.count("\n") for owner, part in parts)
    contents, line = _with_tables(path, Contents(text, _parse(path, general))), 0
    for name, part in parts:
        if name is not None:
            try:
                _add_table(path, contents, name, "\n" * line + part)
            except SettingsError as error:
                contents.tables.setdefault(name, None)
                contents.broken.setdefault(name, str(error))
        line += part.count("\n")
    return contents


def sections(text: str) -> Iterator[tuple[str | None, str]]:
    """The whole text, cut before each heading. Each part comes with its provider's name, or with None."""
    # A line within a string is no heading.
    masked = re.sub(f"({_STRING})|#.*", lambda match: match[0].replace("\n", " "), text)
    headings = list(_HEADING.finditer(masked))
    starts = [*(each.start() for each in headings), len(text)]
    yield None, text[: starts[0]]
    for heading, end in zip(headings, starts[1:], strict=True):
        part, word, name = text[heading.start() : end], heading["word"], heading["name"]
        if name and get_close_matches(word.lower(), ["providers"]):
            yield name, part
        elif _SOURCE.search(part) and word not in GeneralSettings.model_fields and not part.startswith("[[providers]]"):
            yield name or word, part
        else:
            yield None, part


def _with_tables(path: Path, contents: Contents) -> Contents:
    contents.tables = contents.general.pop("providers", {})
    if not isinstance(contents.tables, dict):
        raise SettingsError(f"In {path}, each provider is a table of its own, written [providers.NAME].")
    return contents


def _add_table(path: Path, contents: Contents, name: str, text: str) -> None:
    values = _parse(path, text)
    if "providers" not in values:
        raise SettingsError(f"In {path}, the heading of {name} must begin with 'providers', as in [providers.{name}].")
    if not isinstance(values["providers"], dict) or name not in values["providers"]:
        raise SettingsError(f"In {path}, {name!r} cannot name a provider: write [providers.NAME], with no dot in NAME.")
    if name in contents.tables:
        raise SettingsError(f"{path} has [providers.{name}] twice.")
    contents.tables[name] = values["providers"][name]


def _parse(path: Path, text: str) -> dict[str, Any]:
    if re.search("[\udc80-\udcff]", text):
        bare = re.sub(f"({_STRING})|#.*", lambda match: match[1] or "", text)
        if bad := re.search("[\udc80-\udcff]", bare):
            line = bare.count("\n", 0, bad.start()) + 1
            raise SettingsError(f"{path} is not UTF-8 at line {line}, and names no other encoding: save it as UTF-8.")
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        hint = ""
        if re.search("hex value|Unescaped|Unicode scalar", str(error)):
            hint = " Write a path with backslashes in 'single quotes'."
        elif re.search("[“”‘’]", text):
            hint = " Quotation marks must be straight ones."
        raise SettingsError(f"{path} is not valid TOML: {error}.{hint}") from error
