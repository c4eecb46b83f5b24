"""For the modules that remain in our `dags` folder."""

import sys
from importlib.machinery import PathFinder
from importlib.util import module_from_spec
from pathlib import Path


def give_way(name: str, file: str) -> None:
    """If the user's own `dags` has a module of this name too, make the import give theirs.

    A `dags` without `__init__.py` shares one namespace with ours, and Python takes whichever is first on its path.
    """
    if not name.startswith("dags."):
        return
    ours = Path(file).resolve()
    theirs = [folder for folder in sys.modules["dags"].__path__ if not ours.is_relative_to(Path(folder).resolve())]
    # A second installation of ours would give way in turn, and for ever.
    theirs = [folder for folder in theirs if not Path(folder).with_name("aggregator").joinpath("airflow").is_dir()]
    if (spec := PathFinder.find_spec(name, theirs)) and spec.loader:
        sys.modules[name] = module = module_from_spec(spec)
        spec.loader.exec_module(module)
