"""Keeping the former names of modules importable, without a file for each."""

import sys
from collections.abc import Mapping
from importlib import import_module
from importlib.abc import Loader
from importlib.machinery import ModuleSpec
from types import ModuleType


def keep_importable(new_names: Mapping[str, str]) -> None:
    """From now on, importing one of the keys gives the module that its value names."""
    sys.meta_path.append(_FormerNames(new_names))


class _FormerNames(Loader):
    def __init__(self, new_names: Mapping[str, str]) -> None:
        self._new_names = new_names

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in self._new_names else None

    def exec_module(self, module: ModuleType) -> None:
        # An import gives whatever stands in `sys.modules` when the loader has finished.
        sys.modules[module.__name__] = import_module(self._new_names[module.__name__])
