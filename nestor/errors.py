"""The root of the exception tree."""

from collections.abc import Hashable, Iterable


class NestorError(Exception):
    """An expected failure. Its message is a sentence that can be shown to a user."""


class ModelError(NestorError, ValueError):
    """A tree or a collection of sets breaks the model. `names` are the nodes or sets at fault."""

    def __init__(self, message: str, names: Iterable[Hashable] = ()) -> None:
        super().__init__(message)
        self.names = tuple(names)
