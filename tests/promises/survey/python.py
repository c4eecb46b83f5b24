"""Python names, with their public members and parameters. Each is looked up as a program would import it."""

import ast
import inspect
import re
from importlib import import_module
from pathlib import Path

import aggregator
from tests.promises import signatures

CODE = Path(aggregator.__file__).parents[1]
PACKAGES = ("nestor", "harvester", "indexer", "portal", "aggregator", "dags")
#: All public names of these, and of the modules of `dags`, are offered. Elsewhere only `__all__` and the docs count.
WHOLE_MODULES = ("nestor.nsm", "nestor.insm", "harvester.errors", "aggregator.pipeline", "aggregator.services")
_PROTOCOLS = {"__enter__", "__exit__", "__iter__", "__len__", "__contains__", "__getitem__", "__call__"}


def source_files():
    return sorted(path for package in PACKAGES for path in (CODE / package).rglob("*.py"))


def names(listed, *, with_airflow):
    """Lines for what is offered now, and for what can still be had under the names in the listed lines."""
    wanted = {line.split()[1] for line in listed if line.startswith("python ")}
    for module, name in {*_in_modules(), *_in_docs()}:
        if module.startswith(("dags", "aggregator.airflow")) == with_airflow:
            value = _look_up(f"{module}:{name}")[-1]
            wanted |= {f"{module}:{name}", *(f"{module}:{name}.{member}" for member in _members(value))}
    for name in wanted:
        try:
            yield from _describe(name, *_look_up(name)[-2:])
        except (ImportError, AttributeError):
            continue


def _in_modules():
    for path in source_files():
        module = ".".join(path.relative_to(CODE).with_suffix("").parts).removesuffix(".__init__")
        is_whole = module in WHOLE_MODULES or module.startswith("dags")
        for statement in ast.parse(path.read_bytes()).body:
            for name in _defined_by(statement):
                if name == "__all__":
                    yield from ((module, each) for each in ast.literal_eval(statement.value))
                elif is_whole and not name.startswith("_") and name != "log":
                    yield module, name


def _defined_by(statement):
    if isinstance(statement, ast.FunctionDef | ast.AsyncFunctionDef | ast.ClassDef):
        return [statement.name]
    if isinstance(statement, ast.Assign | ast.AnnAssign):
        targets = getattr(statement, "targets", None) or [statement.target]
        nodes = (node for target in targets for node in ast.walk(target))
        return [node.id for node in nodes if isinstance(node, ast.Name)]
    return []


def _in_docs():
    for page in (CODE / "README.md", *(CODE / "docs").glob("*.md")):
        for module, imported in re.findall(r"\bfrom ([\w.]+) import (\w+(?:, \w+)*)", page.read_text("utf-8")):
            if module.partition(".")[0] in PACKAGES:
                yield from ((module, name) for name in imported.split(", "))


def _is_ours(kind):
    return kind.__module__.partition(".")[0] in PACKAGES


def _fields(kind):
    return {name for base in kind.__mro__ if _is_ours(base) for name in inspect.get_annotations(base)}


def _members(value):
    """The public fields, properties and methods that a class has from our own code."""
    if not inspect.isclass(value):
        return []
    defined = {name for base in value.__mro__ if _is_ours(base) for name in vars(base)} - {"model_config"}
    return [name for name in defined | _fields(value) if not name.startswith("_") or name in _PROTOCOLS]


def _look_up(name):
    """The objects from the module down to the named one. A field that only instances have is given as None."""
    module, _, path = name.partition(":")
    top, *members = path.split(".")
    # As `from module import top` does, this also finds a submodule that has not been imported yet.
    __import__(module, fromlist=[top])
    found = [import_module(module)]
    for each in (top, *members):
        is_field = inspect.isclass(found[-1]) and each in _fields(found[-1])
        found.append(None if is_field else getattr(found[-1], each))
    return found


def _describe(name, owner, value):
    subject, parameters = f"python {name}", _parameters(owner, name.rpartition(".")[2], value)
    yield subject if parameters is None else signatures.line(subject, parameters)
    if _is_error(value):
        yield from (f"{subject} is caught as {each}" for each in _catchers(value))


def _is_error(value):
    return inspect.isclass(value) and issubclass(value, Exception)


def _parameters(owner, member, value):
    """None for what cannot be called, and for a class whose constructor is Airflow's and changes with it."""
    if inspect.isclass(value):
        if getattr(value.__init__, "__module__", "").startswith("airflow"):
            return None
    elif not callable(value) or not inspect.isroutine(inspect.unwrap(value)):
        return None
    try:
        parameters = list(inspect.signature(value).parameters.values())
    except ValueError:
        # A constructor that is built in has no signature.
        return ["message", "/"] if _is_error(value) else None
    has_self = inspect.isclass(owner) and inspect.isfunction(inspect.getattr_static(owner, member))
    return _written(parameters[has_self:])


def _catchers(error):
    """Also the old names of its bases, for as long as their modules keep those."""
    for base in error.__mro__[1 : error.__mro__.index(Exception)]:
        yield base.__name__
        if _is_ours(base):
            yield from (name for name, value in vars(import_module(base.__module__)).items() if value is base)


def _written(parameters):
    bare = [
        each.replace(annotation=each.empty, default=each.empty if each.default is each.empty else ...)
        for each in parameters
    ]
    return str(inspect.Signature(bare))[1:-1].replace("=Ellipsis", "=").split(", ")
