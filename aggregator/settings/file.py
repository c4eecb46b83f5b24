"""Reading nestor.toml however it was saved, and changing it without disturbing the rest."""

import os
import re
import shutil
import tomllib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from aggregator.errors import SettingsError, UsageError
from aggregator.settings.model import GeneralSettings, Settings, validate, validate_provider
from harvester.xml.encoding import marked_encoding

if TYPE_CHECKING:
    from tomlkit import TOMLDocument

FILE_NAME = "nestor.toml"
_SECRETS = {"elasticsearch_password", "elasticsearch_api_key"}
_HEADING = re.compile(r"""^[ \t]*\[\s*providers\s*\.\s*["']?([^\]"'\n]+?)["']?\s*(?:\]|$)""", re.MULTILINE)
_STRING = r'''"""[\s\S]*?"""|\'\'\'[\s\S]*?\'\'\'|"(?:[^"\\\n]|\\.)*"|'[^'\n]*\''''


def home() -> Path:
    return Path(os.environ.get("NESTOR_HOME") or "~/.nestor").expanduser().absolute()


def load(folder: Path | None = None, environ: Mapping[str, str] = os.environ) -> Settings:
    """Raises `SettingsError`, except for a fault in one provider, which goes into `Settings.broken`."""
    folder = folder or home()
    path = folder / FILE_NAME
    values, broken = _parse_by_provider(path, _read(path))
    tables = values.pop("providers", {})
    if not isinstance(tables, dict):
        raise SettingsError(f"In {path}, each provider is a table of its own, written [providers.NAME].")
    variables = {key: f"NESTOR_{key.upper()}" for key in GeneralSettings.model_fields}
    variables = {key: variable for key, variable in variables.items() if environ.get(variable)}
    overrides = {key: environ[variable] for key, variable in variables.items()}
    secrets: dict[str, Any] = {key: environ.get(f"NESTOR_{key.upper()}") or None for key in _SECRETS}
    for key in values.keys() & _SECRETS:
        raise SettingsError(f"{key} is a secret: set NESTOR_{key.upper()} in the environment instead.")
    general = validate(GeneralSettings, values | overrides, aliases=variables)
    providers = {}
    for name, table in tables.items():
        try:
            providers[name] = validate_provider(name, table)
        except SettingsError as error:
            broken[name] = str(error)
    return Settings(**dict(general) | secrets, home=folder, providers=providers, broken=broken)


def add_provider(folder: Path, name: str, values: Mapping[str, Any]) -> None:
    import tomlkit

    with _editing(folder) as document:
        providers = document.setdefault("providers", tomlkit.table(is_super_table=True))
        if name in providers:
            raise UsageError(f"There is a provider {name!r} already.")
        providers[name] = dict(values)


def remove_provider(folder: Path, name: str) -> None:
    with _editing(folder) as document:
        document.get("providers", {}).pop(name, None)


@contextmanager
def _editing(folder: Path) -> Iterator["TOMLDocument"]:
    """The file is replaced in one step, and by one process at a time."""
    import tomlkit
    from filelock import FileLock

    path = (folder / FILE_NAME).resolve()
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with FileLock(folder / f".{FILE_NAME}.lock"):
            text = _read(path)
            _parse(path, text)
            document = tomlkit.parse(text)
            yield document
            text = tomlkit.dumps(document)
            _parse(path, text)
            draft = path.with_name(f".{path.name}.new")
            with draft.open("w", encoding="utf-8", errors="surrogateescape") as file:
                if path.exists():
                    shutil.copymode(path, draft)
                file.write(text)
                file.flush()
                os.fsync(file.fileno())
            draft.replace(path)
    except OSError as error:
        raise SettingsError(f"Cannot write {path}: {error.strerror}.") from error


def _read(path: Path) -> str:
    """Bytes of a legacy code page are kept as they are in comments, where their meaning does not matter."""
    try:
        data = path.read_bytes()
        text = data.decode(marked_encoding(data) or "utf-8", "surrogateescape")
    except FileNotFoundError:
        return ""
    except OSError as error:
        raise SettingsError(f"Cannot read {path}: {error.strerror}.") from error
    except UnicodeDecodeError as error:
        raise SettingsError(f"{path} is not valid {error.encoding}: save it as UTF-8.") from error
    text = text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x00\x1a")
    if re.search("[\udc80-\udcff]", text):
        bare = re.sub(f"({_STRING})|#.*", lambda match: match[1] or "", text)
        if bad := re.search("[\udc80-\udcff]", bare):
            line = bare.count("\n", 0, bad.start()) + 1
            raise SettingsError(f"{path} is not UTF-8 at line {line}, and names no other encoding: save it as UTF-8.")
    return text


def _parse_by_provider(path: Path, text: str) -> tuple[dict[str, Any], dict[str, str]]:
    """The values, less the tables of providers that are not valid TOML, and what is wrong with those."""
    try:
        return _parse(path, text), {}
    except SettingsError:
        headings = list(_HEADING.finditer(text))
        if not headings:
            raise
    values = _parse(path, text[: headings[0].start()])
    tables, broken = values.setdefault("providers", {}), {}
    for heading, end in zip(headings, [*(each.start() for each in headings[1:]), len(text)], strict=True):
        name = heading[1]
        try:
            # Blank lines in place of what comes before keep the line numbers.
            alone = _parse(path, "\n" * text.count("\n", 0, heading.start()) + text[heading.start() : end])
            if name in tables or name in broken:
                raise SettingsError(f"{path} has [providers.{name}] twice.")
            tables.update(alone.pop("providers"))
            values |= alone
        except SettingsError as error:
            tables.pop(name, None)
            broken[name] = str(error)
    return values, broken


def _parse(path: Path, text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        hint = ""
        if re.search("hex value|Unescaped|Unicode scalar", str(error)):
            hint = " Write a path with backslashes in 'single quotes'."
        elif re.search("[“”‘’]", text):
            hint = " Quotation marks must be straight ones."
        raise SettingsError(f"{path} is not valid TOML: {error}.{hint}") from error
